"""A passive dendrite: a chain of equal, leaky compartments with sealed ends."""

from __future__ import annotations

import numpy as np
from scipy import fft, special

from neuromorph.arrays import Floats
from neuromorph.describe.signals import Schedule
from neuromorph.errors import ModelError
from neuromorph.theory.integration import Trajectory, integrate, over_time
from neuromorph.values import not_negative, positive, whole


def passive_cable(
    current: float | Schedule,
    duration: float,
    *,
    compartments: int = 20,
    site: int = 0,
    c_m: float = 10.0,
    tau_m: float = 20.0,
    g_axial: float = 50.0,
    dt: float = 0.1,
) -> Trajectory:
    """Return the voltage above rest (mV), with a column for each compartment. It is exact at any dt.

    Args:
        current: The injected current in pA.
        duration: The time to simulate, in ms.
        compartments: The number of compartments.
        site: The compartment that receives the current.
        c_m: The capacitance of each compartment in pF.
        tau_m: The membrane time constant in ms.
        g_axial: The conductance between neighbours in nS.
        dt: The step in ms.
    """
    dt = positive(dt, "ms", "passive_cable: dt")
    injected = over_time(current, dt, "pA", "passive_cable: current")
    if injected(0).size != 1:
        raise ModelError(
            f"passive_cable: current has {injected(0).size} values at a time, but must have one. "
            "For several sites, add the voltages of separate runs."
        )
    size = whole(compartments, "passive_cable: compartments", 1)
    site = whole(site, "passive_cable: site", 0, size - 1)
    c_m = positive(c_m, "pF", "passive_cable: c_m")
    leak = 1 / positive(tau_m, "ms", "passive_cable: tau_m")
    spread = not_negative(g_axial, "nS", "passive_cable: g_axial") / c_m

    # Cosines along the chain decay independently, so the mean slope over a step has a closed form.
    decay = leak + 2 * spread * (1 - np.cos(np.pi * np.arange(size) / size))
    share = fft.dct(np.arange(size) == site, norm="ortho") / c_m
    slowing = special.exprel(-decay * dt)

    def slope(t: float, modes: Floats) -> Floats:
        return slowing * (share * injected(t).item() - decay * modes)

    times, modes = integrate(slope, np.zeros(size), duration, dt)
    return Trajectory(times, fft.idct(modes, norm="ortho"))
