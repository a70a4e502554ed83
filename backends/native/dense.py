"""Dense wiring in the forms that are faster than lists: rows of bits or weights, and convolutions."""

from __future__ import annotations

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.backend import Listed

from .tables import COLUMN

_BATCH = 1 << 20
_ROUNDING = 1e-12  # Weights that a formula gives for equal distances may differ by this share.


def density(listed: Listed, n_post: int) -> float:
    """Return the share of pairs that have a synapse; 0 unless one matrix can hold them all."""
    share = listed.n_synapses / (len(listed.offsets) - 1) / n_post
    if listed.delays.ndim or share < 1 / 16:  # Below that, even bits take more room than a list.
        return 0
    falls = np.flatnonzero(listed.targets[1:] <= listed.targets[:-1]) + 1
    return share if np.isin(falls, listed.offsets).all() else 0


def rows_of(listed: Listed, targets: range) -> Array:
    """Return a row for each sender: its weights onto some targets, or bits if those are all equal.

    A row of bits is made of columns. Target ``32 k + j`` of a column is bit k of its byte j.
    """
    equal, found = not listed.weights.ndim, []
    width = len(targets) + -len(targets) % COLUMN * equal
    for senders, own in listed.pieces(_BATCH):
        post = listed.targets[own].astype(np.intp) - targets.start
        places = np.repeat(np.arange(len(senders)) * width, listed.fan_out(senders)) + post
        inside = (post >= 0) & (post < len(targets))
        rows = np.zeros(len(senders) * width, np.uint8 if equal else float)
        rows[places[inside]] = 1 if equal else listed.weights[own][inside]
        if equal:
            planes = rows.reshape(-1, 8, COLUMN // 8)
            rows = sum(planes[:, k] << k for k in range(8))  # type: ignore[assignment]
        found.append(rows.reshape(len(senders), -1))
    return np.concatenate(found)


def profile_of(listed: Listed, n: int) -> Floats | None:
    """Return the weights as a circular convolution, if they depend only on target less sender.

    Its length is a power of two, so the senders may need zeros after them.
    """
    if len(listed.offsets) != n + 1:
        return None
    lags, profile = listed.targets - listed.senders + (n - 1), np.zeros(2 * n - 1)
    profile[lags] = listed.weights
    counts, slack = np.bincount(lags, minlength=2 * n - 1), _ROUNDING * np.abs(profile).max()
    whole = (counts == 0) | (counts == n - np.abs(np.arange(1 - n, n)))
    if not whole.all() or np.abs(profile[lags] - listed.weights).max() > slack:
        return None
    if n.bit_count() == 1 and np.abs(profile[n:] - profile[: n - 1]).max() <= slack:
        return profile[n - 1 :]
    return np.roll(np.pad(profile, (0, (1 << (2 * n - 1).bit_length()) - len(profile))), 1 - n)


def fourier_table(profile: Floats) -> Floats:
    """Return what `kernels.convolution` needs, as rows of half the profile's length."""
    size = len(profile) // 2
    k, stages = np.arange(size), size.bit_length() - 1
    turn = np.exp(-2j * np.pi * k / size)
    even, odd = np.fft.fft(profile[::2]), np.fft.fft(profile[1::2])
    a, b = even + 1j * odd, even - 1j * turn * odd
    order = sum((k >> s & 1) << (stages - 1 - s) for s in range(stages))  # Bits reversed.
    direct, mirrored = (x[order] / (2 * size) for x in (a + b, a - b))
    twiddles = (turn[k[: size // 2] >> s << s] for s in range(stages))
    factors = [direct.real, direct.imag, mirrored.real, mirrored.imag, order[-order]]  # type: ignore[index]
    return np.array([*factors, *(np.concatenate([w.real, w.imag]) for w in twiddles)])
