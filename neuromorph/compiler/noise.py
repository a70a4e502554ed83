"""Counter-based noise: any cell, step and trial can be drawn without drawing the others.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). The counter is
(cell, step // 4, trial, 0), and its four output words serve four consecutive steps.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numba import njit, uint32, uint64
from scipy import special

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.jit import cached

_WORD = 2.0**32
_MAX_LEVELS = 24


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


@njit
def _fill_words(words: Array, key: int, trial: int, step: int) -> None:
    """Fill ``words[step % 4, cell]`` for the four steps that share a counter with `step`."""
    w0, w1, w2, w3 = words[0], words[1], words[2], words[3]
    for cell in range(len(w0)):
        w0[cell], w1[cell], w2[cell], w3[cell] = philox(cell, step // 4, trial, 0, key)


@njit(error_model="numpy")
def _limit(cumulative: float) -> int:
    """Return the largest word that still falls within a cumulative probability."""
    return uint32(min(max(np.floor(cumulative * _WORD + 0.5) - 1, 0), _WORD - 1))


@njit(error_model="numpy")
def _invert(word: int, mean: float) -> int:
    """Return the Poisson count at the quantile that a random word stands for."""
    count, term = 0, np.exp(-mean)
    cumulative = term
    while word > _limit(cumulative):
        count += 1
        term *= mean / count
        cumulative += term
    return count


@njit(error_model="numpy")
def _tabulate(limits: Array, means: Floats) -> int:
    """Tabulate enough of `_invert`'s limits to settle nearly every draw; return how many."""
    highest = means.max()
    levels = min(int(highest + 3 * np.sqrt(highest)) + 2, _MAX_LEVELS)
    for cell in range(len(means)):
        term = cumulative = np.exp(-means[cell])
        for level in range(levels):
            limits[level, cell] = _limit(cumulative)
            term *= means[cell] / (level + 1)
            cumulative += term
    if len(means) == 1:
        for level in range(levels):
            limits[level, :] = limits[level, 0]
    return levels


@partial(cached, error_model="numpy")
def poisson_counts(
    out: Array, first: int, size: int, means: Floats, rows: Ints, key: int, trial: int, start: int
) -> None:
    """Write the counts of steps `start` onwards into ``out[:, first:first + size]``.

    The mean count in the k-th of these steps is ``means[rows[k]]``: one value, or one per cell.
    """
    words = np.empty((4, size), np.uint32)
    limits = np.empty((_MAX_LEVELS, size), np.uint32)
    tally = np.empty(size, np.uint32)
    levels = 0
    for k in range(len(out)):
        step, mean = start + k, means[rows[k]]
        if k == 0 or rows[k] != rows[k - 1]:
            levels = _tabulate(limits, mean)
        if k == 0 or step % 4 == 0:
            _fill_words(words, key, trial, step)
        word, counts = words[step % 4], out[k, first : first + size]
        tally[:] = 0
        for level in range(levels):
            limit = limits[level]
            for cell in range(size):
                tally[cell] += word[cell] > limit[cell]
        highest = uint32(0)
        for cell in range(size):
            counts[cell] = tally[cell]
            highest = max(highest, tally[cell])
        if highest == levels:
            for cell in range(size):
                if tally[cell] == levels:
                    counts[cell] = _invert(word[cell], mean[min(cell, len(mean) - 1)])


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
            _fill_words(words, key, trial, start + k)
        word = words[(start + k) % 4]
        for cell in range(size):
            out[k, cell] = (word[cell] + 0.5) / _WORD
    return out
