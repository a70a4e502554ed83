"""The share of NMDA channels that magnesium leaves open."""

from __future__ import annotations

from functools import cache

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.describe.synapses import NMDA

from .routines import Draft

_CENTRE, _REACH, _TERMS = -57.0, 7.5, 12
"""Within this reach of this voltage, a polynomial gives the share to one part in 1e13."""


def write_block(draft: Draft, name: str, offset: int, mg: float) -> None:
    """Give the share a name. At usual voltages it needs neither `exp` nor a division."""
    draft.variable(name, offset)
    draft.constant(f"{name}_mg", mg / NMDA.BLOCK_MG)
    for k, coefficient in enumerate(_fit(mg)):
        draft.constant(f"{name}_{k}", coefficient)
    draft.let("_x", f"v - {_CENTRE}")
    even, odd = (  # Two chains, which the processor overlaps.
        " + _x*_x*(".join(f"{name}_{k}" for k in range(first, _TERMS, 2)) + ")" * (_TERMS // 2 - 1)
        for first in (0, 1)
    )
    draft.store(name, f"({even}) + _x*({odd})")
    with draft.rarely(f"abs(_x) > {_REACH}"):  # The floor keeps 0 times infinity from giving NaN.
        draft.store(name, f"1/(1 + {name}_mg*exp({-NMDA.BLOCK_SLOPE}*max(v, -3000)))")


@cache
def _fit(mg: float) -> Floats:
    """Interpolate the share at Chebyshev's points."""
    x = _REACH * np.polynomial.chebyshev.chebpts1(_TERMS)
    share = 1 / (1 + mg / NMDA.BLOCK_MG * np.exp(-NMDA.BLOCK_SLOPE * (_CENTRE + x)))
    return np.linalg.solve(np.vander(x, increasing=True), share)
