"""Poisson counts: each is the quantile of a 32-bit random number.

The upper 16 bits settle nearly every count, so only they are drawn for every cell: cells 2i and 2i + 1
take the low and the high half of word i in stream 0. The lower 16 bits are the low half of the cell's
own word in stream 1, and are drawn only where they matter.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numba import uint16, uint32

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compile.noise import WORD, fill_words, philox
from neuromorph.support.jit import at, cached, inner, prefetch

_TILE = 2048  # Cells drawn together, so that their words stay in the first-level cache.
_MAX_LEVELS = 32
_UNSETTLED = 0x8000


@partial(cached, error_model="numpy")
def poisson_counts(
    out: Array, first: int, size: int, means: Floats, rows: Ints, key: int, trial: int, start: int
) -> None:
    """Write the counts of steps `start` onwards into ``out[:, first:first + size]``.

    The mean count in the k-th of these steps is ``means[rows[k]]``: one value, or one per cell.
    """
    words, limits = np.empty((4, _TILE // 2), np.uint32), np.empty((_MAX_LEVELS, _TILE), np.uint16)
    for a in range(0, size, _TILE):
        b = min(a + _TILE, size)
        tile = (a, b, means, rows, words, words.view(np.uint16), limits)
        _fill_tile(out, first, tile, key, trial, start)


@inner
def _fill_tile(out: Array, first: int, tile: Any, key: int, trial: int, start: int) -> None:
    a, b, means, rows, words, halves, limits = tile
    levels = 0
    for k in range(len(out)):
        step, counts = start + k, out[k, first + a : first + b]
        mean = means[rows[k], :] if means.shape[1] == 1 else means[rows[k], a:b]
        if k == 0 or rows[k] != rows[k - 1]:
            levels = _tabulate(limits, mean)
        if k == 0 or step % 4 == 0:
            fill_words(words, a // 2, (b - a + 1) // 2, key, trial, step)
        for i in range(0, len(counts), 32):  # Rows lie too far apart for the processor to foresee.
            prefetch(counts, i + 2 * out.shape[1])
        upper = halves[step % 4]
        if not _look_up(counts, upper, limits, levels, len(mean) == 1):
            continue
        for near in range(0, len(counts), 64):
            for i in range(near, near + _length_to_search(counts[near : near + 64], levels)):
                if counts[i] >= levels:
                    lower = philox(a + i, step // 4, trial, 1, key)[step % 4] & 0xFFFF
                    counts[i] = _invert(uint32(upper[i] << 16 | lower), mean[min(i, len(mean) - 1)])


@inner
def _length_to_search(counts: Array, levels: int) -> int:
    """Return 0 if no count is `levels` or more, which a vector unit finds out quickly."""
    highest = uint16(0)
    for i in range(len(counts)):
        highest = max(highest, counts[i])
    return len(counts) if highest >= levels else 0


@inner
def _limit(cumulative: float) -> int:
    """Return the largest number that still falls within a cumulative probability."""
    return uint32(min(max(np.floor(cumulative * WORD + 0.5) - 1, 0), WORD - 1))


@inner
def _invert(number: int, mean: float) -> int:
    """Return the count at the quantile that a random number stands for."""
    count, term = 0, np.exp(-mean)
    cumulative = term
    while number > _limit(cumulative):
        count += 1
        term *= mean / count
        cumulative += term
    return count


@inner
def _tabulate(limits: Array, means: Floats) -> int:
    """Tabulate the upper halves of enough limits to settle nearly every draw; return how many."""
    highest = 0.0
    for mean in means:
        highest = max(highest, mean)
    levels = min(int(highest + 5 * np.sqrt(highest)) // 4 * 4 + 4, _MAX_LEVELS)
    for cell in range(len(means)):
        term = cumulative = np.exp(-means[cell])
        for level in range(levels):
            limits[level, cell] = _limit(cumulative) >> 16
            term *= means[cell] / (level + 1)
            cumulative += term
    return levels


@inner
def _look_up(counts: Array, upper: Array, limits: Array, levels: int, same_mean: bool) -> bool:
    """Count the limits that each number passes. Return whether any count is `levels` or more."""
    flags = 0
    for k in range(0, levels, 4):
        a, b, c, d = limits[k], limits[k + 1], limits[k + 2], limits[k + 3]
        keep = uint16(0xFFFF if k else 0)  # The first pass overwrites what was there.
        if same_mean:
            found = _count_passed(counts, upper, keep, a[0], b[0], c[0], d[0])
        else:
            found = _count_passed(counts, upper, keep, a, b, c, d)
        flags = flags & _UNSETTLED | found
        if not found & 4:  # None passed all four.
            break
    return flags & (_UNSETTLED | 4) != 0


@inner
def _count_passed(counts: Array, upper: Array, keep: int, a: Any, b: Any, c: Any, d: Any) -> int:
    """Add to each count how many of four limits are passed, and mark ties; return all bits added."""
    found = uint16(0)
    for i in range(len(counts)):
        passed, tied = uint16(0), False
        for limit in (at(a, i), at(b, i), at(c, i), at(d, i)):
            passed = uint16(passed + (upper[i] > limit))  # The casts keep Numba from 64-bit lanes.
            tied |= upper[i] == limit
        mark = uint16(_UNSETTLED if tied else 0)
        counts[i] = uint16((counts[i] & keep) + passed) | mark
        found = uint16(found | passed | mark)
    return found
