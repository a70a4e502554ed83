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

    The sources are cut into stretches, each a row of start, stop and whether it is a relay. In a relay
    each sender has one synapse, whose place follows that of the last, so it too is added at once.
    """

    first_place: Array
    row_starts: Array
    rows: Array
    list_starts: Array
    places: Array
    weights: Array
    stretches: Array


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
        _stretches(counts[plan.n_neurons :], first[plan.n_neurons :]),
    )


def _stretches(counts: Array, places: Array) -> Array:
    follows = (counts[1:] == 1) & (counts[:-1] == 1) & (np.diff(places) == 1)
    edges = np.flatnonzero(np.concatenate([[True], ~follows, [True]]))
    found, done = [], 0
    for k in np.flatnonzero(np.diff(edges) >= _FEWEST):
        found += [(done, edges[k], False), (edges[k], done := edges[k + 1], True)]
    return np.array(
        [x for x in [*found, (done, len(counts), False)] if x[0] < x[1]], np.int64
    ).reshape(-1, 3)


@inner
def deliver_sources(
    wiring: Wiring, first: int, counts: Array, active: Array, waiting: Array
) -> None:
    """Add the spikes of the sources, which are the senders from `first` on. `active` is room."""
    stretches = wiring.stretches
    for k in range(len(stretches)):
        start, own = first + stretches[k, 0], counts[stretches[k, 0] : stretches[k, 1]]
        if not stretches[k, 2]:
            found = uint32(0)
            for j in range(len(own)):  # Without a branch, which the processor could not predict.
                active[found] = j
                found = uint32(found + (own[j] != 0))
            deliver_listed(wiring, start, active[:found], own, waiting)
            continue
        receivers, weights = (
            waiting[wiring.first_place[start] :],
            wiring.weights[wiring.list_starts[start] :],
        )
        for i in range(len(own)):
            receivers[i] += np.int32(own[i]) * weights[i]


@inner
def deliver_listed(
    wiring: Wiring, first: int, active: Array, counts: Array | Bools, waiting: Array
) -> None:
    """Add the spikes of the `active` senders, which are numbered from `first`."""
    for j in active:
        count, sender = np.int32(counts[uint32(j)]), uint32(first + j)
        following = uint32(sender + 1)
        for k in range(wiring.list_starts[sender], wiring.list_starts[following]):
            waiting[wiring.places[k]] += count * wiring.weights[k]
        if wiring.row_starts[sender] < wiring.row_starts[following]:
            row = wiring.rows[wiring.row_starts[sender] : wiring.row_starts[following]]
            receivers = waiting[wiring.first_place[sender] :]
            for i in range(len(row)):
                receivers[i] += count * row[i]
