"""Work out each synapse's value from a `Distribution` or a `Distance`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.arrays import Array
from neuromorph.compile.wiring import Listed
from neuromorph.describe.distance import Distance
from neuromorph.describe.distributions import Distribution
from neuromorph.errors import ModelError

_BATCH = 1 << 16  # Synapses at a time, so that the working arrays stay in the cache.


def drawn_values(
    given: Distribution | Distance, listed: Listed, key: int, what: str
) -> Iterator[Array]:
    """Yield the values of some synapses, piece by piece.

    A value depends on its pair of cells, and not on which other synapses there are.
    """
    from neuromorph.compile.noise import pair_uniforms  # Numba takes a while to import.

    for senders, own in listed.pieces(_BATCH):
        pre = np.repeat(np.arange(senders.start, senders.stop), listed.fan_out(senders))
        post = listed.targets[own].astype(np.int64)
        if isinstance(given, Distribution):
            yield given.draw(pair_uniforms(pre, post, np.uint64(key)))
            continue
        if not (finite := np.isfinite(values := given.between(post, pre))).all():
            k = finite.argmin()
            raise ModelError(
                f"{what} is {values[k]} from cell {pre[k]} to cell {post[k]}, but must be finite. "
                f"Change the formula {given.formula!r}, or leave that pair out."
            )
        yield values
