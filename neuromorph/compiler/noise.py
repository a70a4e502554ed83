"""Counter-based noise: any cell, step and trial can be drawn without drawing the others.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). The counter is
(cell, step // 4, trial, 0), and its four output words serve four consecutive steps.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numba import njit, uint16, uint32, uint64
from scipy import special

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.jit import at, cached, inner

_WORD = 2.0**32
_TILE = 512  # Cells drawn together, so that their words stay in the first-level cache.
_MAX_LEVELS = 32


@njit(inline="always")
def philox(c0: int, c1: int, c2: int, c3: int, key: int) -> tuple[int, int, int, int]:
    """Map a counter of four 32-bit words to four random ones, under a 64-bit key."""
    # Words sit in 64-bit lanes, where a vector unit multiplies 32 x 32 -> 64 bits directly.
    low, half = uint64(0xFFFFFFFF), uint64(32)
    x0, x1, x2, x3 = uint64(c0), uint64(c1), uint64(c2), uint64(c3)
    k0, k1 = uint64(key), uint64(key) >> half
    for _ in range(10):
        p0, p1 = uint64(0xD2511F53) * (x0 & low), uint64(0xCD9E8D57) * (x2 & low)
        x0, x1, x2, x3 = (p1 >> half) ^ x1 ^ k0, p1, (p0 >> half) ^ x3 ^ k1, p0
        k0, k1 = k0 + uint64(0x9E3779B9), k1 + uint64(0xBB67AE85)
    return uint32(x0), uint32(x1), uint32(x2), uint32(x3)


@inner
def _fill_words(words: Array, first: int, size: int, key: int, trial: int, step: int) -> None:
    """Fill ``words[step % 4]`` for some cells, in the four steps that share a counter with `step`."""
    w0, w1, w2, w3 = words[0], words[1], words[2], words[3]
    for i in range(size):
        w0[i], w1[i], w2[i], w3[i] = philox(first + i, step // 4, trial, 0, key)


@inner
def _limit(cumulative: float) -> int:
    """Return the largest word that still falls within a cumulative probability."""
    return uint32(min(max(np.floor(cumulative * _WORD + 0.5) - 1, 0), _WORD - 1))


@inner
def _invert(word: int, mean: float) -> int:
    """Return the Poisson count at the quantile that a random word stands for."""
    count, term = 0, np.exp(-mean)
    cumulative = term
    while word > _limit(cumulative):
        count += 1
        term *= mean / count
        cumulative += term
    return count


@inner
def _tabulate(limits: Array, means: Floats) -> int:
    """Tabulate enough of `_invert`'s limits to settle nearly every draw; return how many."""
    highest = 0.0
    for mean in means:
        highest = max(highest, mean)
    levels = min(int(highest + 4 * np.sqrt(highest)) // 4 * 4 + 4, _MAX_LEVELS)
    for cell in range(len(means)):
        term = cumulative = np.exp(-means[cell])
        for level in range(levels):
            limits[level, cell] = _limit(cumulative)
            term *= means[cell] / (level + 1)
            cumulative += term
    return levels


@inner
def _count_passed(counts: Array, words: Array, a: Any, b: Any, c: Any, d: Any) -> int:
    """Add to each count how many of four limits its word passes; return 0 unless one passes them all."""
    beyond = uint32(0)
    for i in range(len(counts)):
        word, passed = words[i], uint32(0)
        for limit in (at(a, i), at(b, i), at(c, i), at(d, i)):
            passed = uint32(passed + (word > limit))  # The casts keep Numba from 64-bit lanes.
        counts[i] = uint16(counts[i] + passed)
        beyond = uint32(beyond | passed)
    return beyond & 4


@inner
def _look_up(counts: Array, words: Array, means: Floats, limits: Array, levels: int) -> None:
    """Turn words into counts, which start at 0, without a branch for all but the rarest."""
    for k in range(0, levels, 4):
        a, b, c, d = limits[k], limits[k + 1], limits[k + 2], limits[k + 3]
        if len(means) == 1:
            beyond = _count_passed(counts, words, a[0], b[0], c[0], d[0])
        else:
            beyond = _count_passed(counts, words, a, b, c, d)
        if not beyond:
            return
    for i in range(len(counts)):
        if counts[i] == levels:
            counts[i] = _invert(words[i], means[min(i, len(means) - 1)])


@partial(cached, error_model="numpy")
def poisson_counts(
    out: Array, first: int, size: int, means: Floats, rows: Ints, key: int, trial: int, start: int
) -> None:
    """Write the counts of steps `start` onwards into the zeros ``out[:, first:first + size]``.

    The mean count in the k-th of these steps is ``means[rows[k]]``: one value, or one per cell.
    """
    words, limits = np.empty((4, _TILE), np.uint32), np.empty((_MAX_LEVELS, _TILE), np.uint32)
    for a in range(0, size, _TILE):
        _fill_tile(
            out, first, a, min(a + _TILE, size), means, rows, key, trial, start, words, limits
        )


@inner
def _fill_tile(
    out: Array,
    first: int,
    a: int,
    b: int,
    means: Floats,
    rows: Ints,
    key: int,
    trial: int,
    start: int,
    words: Array,
    limits: Array,
) -> None:
    levels = 0
    for k in range(len(out)):
        step = start + k
        mean = means[rows[k], :] if means.shape[1] == 1 else means[rows[k], a:b]
        if k == 0 or rows[k] != rows[k - 1]:
            levels = _tabulate(limits, mean)
        if k == 0 or step % 4 == 0:
            _fill_words(words, a, b - a, key, trial, step)
        _look_up(out[k, first + a : first + b], words[step % 4], mean, limits, levels)


def gaussians(size: int, draws: range, key: int, trial: int) -> Floats:
    """Return standard normal numbers, with a row for each of `draws` and a column for each cell.

    Each is the quantile of one word, so none lies beyond 6.3 standard deviations.
    """
    return special.ndtri(uniforms(size, draws, key, trial))


def uniforms(size: int, draws: range, key: int, trial: int) -> Floats:
    """Return numbers between 0 and 1, with a row for each of `draws` and a column for each cell."""
    return _uniforms(size, draws.start, len(draws), np.uint64(key), trial)


@cached
def _uniforms(size: int, start: int, n: int, key: int, trial: int) -> Floats:
    out, words = np.empty((n, size)), np.empty((4, size), np.uint32)
    for k in range(n):
        if k == 0 or (start + k) % 4 == 0:
            _fill_words(words, 0, size, key, trial, start + k)
        word = words[(start + k) % 4]
        for cell in range(size):
            out[k, cell] = (word[cell] + 0.5) / _WORD
    return out
