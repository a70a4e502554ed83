"""How the emulator adds spikes to the inputs that wait for later steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import uint32

from neuromorph.arrays import Array, Bools
from neuromorph.support.jit import inner

from .image import Image

_FEWEST = 16  # Synapses of a sender, below which a row does not pay.
_SPARSEST = 8  # Places of a row for each of its synapses.


class Wiring(NamedTuple):
    """The static synapses by sender. A place is ``delay * n_neurons + receiver``.

    A sender whose places lie close together has a row of weights, with zeros in the gaps, which a
    vector unit adds at once. The others have a list of places and weights.
    """

    first_place: Array
    row_starts: Array
    rows: Array
    list_starts: Array
    places: Array
    weights: Array


def wiring(image: Image) -> Wiring:
    """Sort an image's static synapses into rows and lists."""
    plan, pre, weights = image.plan, image.synapses.pre, image.synapses.weights
    n = plan.n_neurons + plan.n_sources
    places = image.synapses.delay * plan.n_neurons + image.synapses.post
    first, last = np.full(n, places.max(initial=0)), np.zeros(n, int)
    np.minimum.at(first, pre, places)
    np.maximum.at(last, pre, places)
    counts, lengths = np.bincount(pre, minlength=n), last + 1 - first
    dense = (counts >= _FEWEST) & (lengths <= _SPARSEST * counts)
    row_starts, list_starts = (
        np.append(0, np.cumsum(x)) for x in (lengths * dense, counts * ~dense)
    )
    own = dense[pre]
    rows = np.bincount(((row_starts[:-1] - first)[pre] + places)[own], weights[own], row_starts[-1])
    listed = np.flatnonzero(~own)[np.argsort(pre[~own], kind="stable")]
    return Wiring(
        first.astype(np.uint32),
        row_starts.astype(np.uint64),
        rows.astype(np.int32),
        list_starts.astype(np.uint64),
        places[listed].astype(np.uint32),
        weights[listed].astype(np.int32),
    )


@inner
def deliver(
    wiring: Wiring, first: int, counts: Array | Bools, active: Array, waiting: Array
) -> None:
    """Add the spikes of the senders from `first` on. `active` is room to list them in."""
    found = uint32(0)
    for j in range(len(counts)):  # Without a branch, which the processor could not predict.
        active[found] = j
        found = uint32(found + (counts[j] != 0))
    for j in active[:found]:
        count, sender = np.int32(counts[j]), uint32(first + j)
        following = uint32(sender + 1)
        for k in range(wiring.list_starts[sender], wiring.list_starts[following]):
            waiting[wiring.places[k]] += count * wiring.weights[k]
        if wiring.row_starts[sender] < wiring.row_starts[following]:
            row = wiring.rows[wiring.row_starts[sender] : wiring.row_starts[following]]
            receivers = waiting[wiring.first_place[sender] :]
            for i in range(len(row)):
                receivers[i] += count * row[i]
