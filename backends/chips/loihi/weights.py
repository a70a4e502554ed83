"""Rounding of weights that keeps each cell's sum."""

from __future__ import annotations

import numpy as np

from neuromorph.arrays import Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2


def round_keeping_sums(sizes: Floats, pre: Ints, post: Ints) -> Ints:
    """Round each size up or down, so that the sum onto each cell is off by 1/2 at most.

    The largest remainders go up. Equal ones take turns from cell to cell, so no sender is favoured.
    """
    rounded = np.floor(sizes)
    remainders = sizes - rounded
    senders, seat = np.unique(pre * _GOLDEN % 1, return_inverse=True)  # Neighbours sit apart.
    turn = (seat / len(senders) + post * _GOLDEN) % 1
    order = np.lexsort((1e-9 * turn - remainders, post))
    cells = post[order]
    rank = np.arange(len(cells)) - np.searchsorted(cells, cells)
    rounded[order] += rank < np.rint(np.bincount(post, remainders))[cells]
    return rounded.astype(np.int64)
