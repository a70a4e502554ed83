"""The cell that the portable circuits share.

They are designed in units of the threshold: an input of 1 holds the voltage exactly there.
"""

from __future__ import annotations

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats

DT = 1.0
"""The time step in ms."""

TAU_M = 20.0
"""The membrane time constant in ms."""

THRESHOLD_CURRENT = 200.0
"""The input of 1, in pA: 200 pF times 20 mV in 20 ms."""


def portable_cell(bias: float) -> nm.LIF:
    """Return a neuron with a constant input of `bias` thresholds, that any chip can run."""
    return nm.LIF(
        c_m=200, tau_m=TAU_M, v_rest=-70, v_threshold=-50, current=bias * THRESHOLD_CURRENT
    )


def portable_rate(current: Floats) -> Floats:
    """Return that neuron's rate in Hz, in continuous time, at steady inputs in thresholds."""
    rates, firing = np.zeros_like(current), current > 1
    rates[firing] = -1000 / TAU_M / np.log1p(-1 / current[firing])
    return rates
