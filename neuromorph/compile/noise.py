"""Counter-based noise: any cell, step and trial can be drawn without drawing the others.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). The counter is
(index, step // 4, trial, stream), and its four output words serve four consecutive steps.
"""

from __future__ import annotations

import numpy as np
from numba import njit, uint32, uint64
from scipy import special

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.support.jit import cached, inner

WORD = 2.0**32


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
def fill_words(words: Array, first: int, size: int, key: int, trial: int, step: int) -> None:
    """Fill ``words[step % 4]`` for some indices, in the four steps that share a counter with `step`."""
    w0, w1, w2, w3 = words[0], words[1], words[2], words[3]
    for i in range(size):
        w0[i], w1[i], w2[i], w3[i] = philox(first + i, step // 4, trial, 0, key)


@inner
def successes(key: float, stream: int, spikes: float, probability: float) -> float:
    """Return how many of the spikes that reach a synapse it transmits. `key` is the step's."""
    count = 0.0
    for spike in range(int(spikes)):
        word = philox(uint32(stream), stream >> uint64(32), spike, 0, uint64(key))[0]
        count += word < probability * WORD
    return count


@cached
def all_successes(key: float, streams: Array, spikes: Floats, probabilities: Floats) -> Floats:
    """Return `successes` for many synapses."""
    counts = np.empty(len(streams))
    for k in range(len(streams)):
        counts[k] = successes(key, streams[k], spikes[k], probabilities[k])
    return counts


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
            fill_words(words, 0, size, key, trial, start + k)
        word = words[(start + k) % 4]
        for cell in range(size):
            out[k, cell] = (word[cell] + 0.5) / WORD
    return out


@cached
def pair_uniforms(pre: Ints, post: Ints, key: int) -> Floats:
    """Return a number between 0 and 1 for each synapse. Those of one pair must follow each other.

    The counter is (sender, receiver, rank within the pair, 0).
    """
    out, ranks = np.empty(len(pre)), np.zeros(len(pre), np.int64)
    for k in range(1, len(pre)):
        ranks[k] = (ranks[k - 1] + 1) * ((pre[k] == pre[k - 1]) & (post[k] == post[k - 1]))
    for k in range(len(pre)):
        out[k] = (philox(pre[k], post[k], ranks[k], 0, key)[0] + 0.5) / WORD
    return out
