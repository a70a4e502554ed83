"""Choose the few basis vectors that code each sample (Rehn 2005).

A row of x is a sample, and a row of y its binary gates. The rows of the `basis` have unit length.
``C = basis basis^T`` holds their overlaps, and ``c = x basis^T`` their responses to the samples.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from neuromorph.arrays import Bools, Floats, Ints

Gains: TypeAlias = Callable[[Floats, Floats, Bools], Floats]
"""From C, c and y: how much lower half the squared error is with each gate open than shut."""

Coefficients: TypeAlias = Callable[[Floats, Floats, Bools], Floats]
"""From the same: the coefficients a, with 0 for the shut gates."""

_ROUNDING = 1e-9


def descend(gains: Gains, C: Floats, c: Floats, theta: float) -> Iterator[Bools]:
    """Flip the gate of each sample that lowers its energy most, until none does.

    It yields the gates: all shut at first, and then after each round of flips.
    """
    y, rows = np.zeros(c.shape, bool), np.arange(len(c))
    least = _ROUNDING * np.max(c**2, axis=1)  # A fall within rounding could be undone for ever.
    while rows.size:
        yield y.copy()
        fall = np.where(y[rows], -1, 1) * (gains(C, c[rows], y[rows]) - theta)
        best = fall.max(axis=1)
        # Falls within rounding of the best are a tie, which goes to the first gate on any machine.
        chosen = (fall >= (best - least[rows] / 2)[:, None]).argmax(axis=1)
        moving = best > least[rows]
        rows = rows[moving]
        y[rows, chosen[moving]] ^= True


def exact_gains(C: Floats, c: Floats, y: Bools) -> Floats:
    """Return the `Gains` if the coefficients are solved anew for every set S of open gates.

    Opening gate i gains ``r_i² / 2 d_i``, where r is the response to the residual, and d the squared
    distance of a vector from the span of S. An open gate is worth ``a_i² / 2 inv(C_SS)_ii``.
    """
    S, used, C_SS = _open(C, y)
    inverse, C_S = np.linalg.inv(C_SS + _identity(~used)), C[S] * used[..., None]
    a = np.einsum("bij,bj->bi", inverse, np.take_along_axis(c, S, 1) * used)
    r = c - np.einsum("bi,bij->bj", a, C_S)
    d = 1 - np.einsum("bij,bij->bj", C_S, inverse @ C_S)
    gains = r**2 / (2 * np.where(d > np.sqrt(_ROUNDING), d, np.inf))
    gains[y] = (a**2 / (2 * np.einsum("bii->bi", inverse)))[used]
    return gains


def first_order_gains(C: Floats, c: Floats, y: Bools) -> Floats:
    """Return the `Gains` if ``inv(C_SS)`` is taken for ``2 I - C_SS``: ``c_i (c_i / 2 - L_i)``."""
    return c * (c / 2 - _lateral(C, c, y))


def least_squares(C: Floats, c: Floats, y: Bools) -> Floats:
    """Return the `Coefficients` ``a_S = pinv(C_SS) c_S``."""
    S, used, C_SS = _open(C, y)
    inverse, a = np.linalg.pinv(C_SS, 1e-12, hermitian=True), np.zeros_like(c)
    a[y] = np.einsum("bij,bj->bi", inverse, np.take_along_axis(c, S, 1) * used)[used]
    return a


def first_order_coefficients(C: Floats, c: Floats, y: Bools) -> Floats:
    """Return the `Coefficients` ``a_i = c_i - L_i``."""
    return np.where(y, c - _lateral(C, c, y), 0)


def energy(x: Floats, a: Floats, basis: Floats, theta: float) -> Floats:
    """Return ``|x - a basis|² / 2 + theta sum y`` of each sample."""
    return np.sum((x - a @ basis) ** 2, axis=-1) / 2 + theta * np.count_nonzero(a, axis=-1)


def _lateral(C: Floats, c: Floats, y: Bools) -> Floats:
    """``L_i = sum_j C_ij c_j y_j`` over the others: the part of c_i that they explain away."""
    return (c * y) @ C - c * y


def _open(C: Floats, y: Bools) -> tuple[Ints, Bools, Floats]:
    """List the open gates S, padded to one length; say which places are used; and give C_SS."""
    S = np.argsort(~y, axis=1, kind="stable")[:, : max(y.sum(axis=1).max(), 1)]
    used = np.take_along_axis(y, S, 1)
    return S, used, C[S[:, :, None], S[:, None]] * (used[:, :, None] & used[:, None])


def _identity(diagonals: Bools) -> Floats:
    return diagonals[:, None] * np.eye(diagonals.shape[1])
