"""The share of NMDA channels that magnesium leaves open."""

from __future__ import annotations

from functools import cache

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.describe.synapses import NMDA

from .routines import Draft

_CENTRE, _REACH = -57.0, 7.5
"""Within this reach of this voltage, a ratio of polynomials gives the share to two parts in 1e13."""


def write_block(draft: Draft, name: str, mg: float) -> None:
    """Give a name to the share over that at the centre, and ``{name}_scale`` to the latter.

    The share is 1/(1 + m exp(-k x)), and at usual voltages exp(k x) is (even + odd)/(even - odd).
    """
    m = mg / NMDA.BLOCK_MG * np.exp(-NMDA.BLOCK_SLOPE * _CENTRE)
    constants = {"m": m, "scale": 1 / (1 + m), "ratio": (1 - m) / (1 + m)}
    names = {key: f"{name}_{key}" for key in constants}
    for key, value in constants.items():
        draft.constant(names[key], value)
    p = _fit()
    with draft.ahead():
        draft.let("_x", f"v - {_CENTRE}")
        draft.let("_xx", "_x*_x")
        draft.let("_even", f"(_xx + {p[2]})*_xx + {p[0]}")
        draft.let("_odd", f"(_xx*{p[3]} + {p[1]})*_x")
        draft.carry(name, "(_even + _odd)/(_even + ratio*_odd)", **names)
        with draft.rarely(f"_xx > {_REACH**2}"):  # The floor keeps 0 times infinity from NaN.
            closed = f"m*exp({-NMDA.BLOCK_SLOPE}*max(_x, -3000))"
            draft.store(name, f"(1 + m)/(1 + {closed})", **names)


@cache
def _fit() -> Floats:
    """Interpolate exp(k x) as p(x)/p(-x) at Chebyshev's points, for a p that ends in x^4."""
    x = _REACH * np.polynomial.chebyshev.chebpts1(9)[-4:]
    powers, signs = np.vander(x, 5, increasing=True), (-1.0) ** np.arange(5)
    rows = powers * (1 - np.exp(NMDA.BLOCK_SLOPE * x)[:, None] * signs)
    return np.linalg.solve(rows[:, :-1], -rows[:, -1])
