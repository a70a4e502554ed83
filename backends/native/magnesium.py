"""The share of NMDA channels that magnesium leaves open."""

from __future__ import annotations

from functools import cache

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.describe.synapses import NMDA

from .lanes import polynomial
from .routines import Draft

_CENTRE, _REACH, _TERMS = -57.0, 7.5, 12
"""Within this reach of this voltage, a polynomial gives the share to one part in 1e13."""


def write_block(draft: Draft, name: str, mg: float) -> None:
    """Give the share a name. At usual voltages it needs neither `exp` nor a division."""
    draft.constant(f"{name}_mg", mg / NMDA.BLOCK_MG)
    for k, coefficient in enumerate(_fit(mg)):
        draft.constant(f"{name}_{k}", coefficient)
    draft.let("_x", f"v - {_CENTRE}")
    draft.let(name, polynomial((f"{name}_{k}" for k in range(_TERMS)), "_x"))
    with draft.rarely(f"abs(_x) > {_REACH}"):  # The floor keeps 0 times infinity from giving NaN.
        draft.let(name, f"1/(1 + {name}_mg*exp({-NMDA.BLOCK_SLOPE}*max(v, -3000)))")


@cache
def _fit(mg: float) -> Floats:
    """Interpolate the share at Chebyshev's points."""
    x = _REACH * np.polynomial.chebyshev.chebpts1(_TERMS)
    share = 1 / (1 + mg / NMDA.BLOCK_MG * np.exp(-NMDA.BLOCK_SLOPE * (_CENTRE + x)))
    return np.linalg.solve(np.vander(x, increasing=True), share)
