"""The share of NMDA channels that magnesium leaves open."""

from __future__ import annotations

from functools import cache

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.describe.synapses import NMDA

from .lanes import polynomial
from .routines import Draft

_CENTRE, _REACH, _DEGREE = -57.0, 7.5, 4
"""Within this reach of this voltage, a ratio of polynomials gives the share to two parts in 1e13."""


def write_block(draft: Draft, name: str, mg: float) -> None:
    """Give the share a name. At usual voltages it needs no `exp`."""
    draft.constant(f"{name}_mg", mg / NMDA.BLOCK_MG)
    names = [f"{name}_{k}" for k in range(2 * _DEGREE + 1)]
    for each, coefficient in zip(names, _fit(mg), strict=True):
        draft.constant(each, coefficient)
    above, below = polynomial(names[: _DEGREE + 1], "_x"), [*names[_DEGREE + 1 :], 1.0]
    with draft.ahead():
        draft.let("_x", f"v - {_CENTRE}")
        draft.carry(name, "above/below", above=above, below=polynomial(below, "_x"))
        with draft.rarely(f"_x*_x > {_REACH**2}"):  # The floor keeps 0 times infinity from NaN.
            draft.store(name, f"1/(1 + {name}_mg*exp({-NMDA.BLOCK_SLOPE}*max(v, -3000)))")


@cache
def _fit(mg: float) -> Floats:
    """Return the coefficients above the line, and those below it but for the last, which is 1.

    The share is 1/(1 + m exp(-k x)). We interpolate exp(k x) as p(x)/p(-x), at Chebyshev's points.
    """
    x = _REACH * np.polynomial.chebyshev.chebpts1(2 * _DEGREE + 1)[-_DEGREE:]
    signs, powers = (-1.0) ** np.arange(_DEGREE + 1), np.vander(x, _DEGREE + 1, increasing=True)
    rows = powers * (1 - np.exp(NMDA.BLOCK_SLOPE * x)[:, None] * signs)
    p = np.append(np.linalg.solve(rows[:, :-1], -rows[:, -1]), 1)
    below = p * (1 + mg / NMDA.BLOCK_MG * np.exp(-NMDA.BLOCK_SLOPE * _CENTRE) * signs)
    return np.concatenate([p, below[:-1]]) / below[-1]
