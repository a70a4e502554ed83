"""The point neuron of Hodgkin and Huxley (1952), with the squid axon's constants and rest at -65 mV."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, exprel

from neuromorph.arrays import Floats
from neuromorph.describe.signals import Schedule
from neuromorph.theory.integration import Trajectory, integrate, over_time
from neuromorph.values import not_negative, positive

_REST, _V_NA, _V_K, _V_LEAK = -65.0, 50.0, -77.0, -54.387


def hodgkin_huxley(
    current: ArrayLike | Schedule,
    duration: float,
    *,
    c_m: float = 100.0,
    g_na: float = 12000.0,
    g_k: float = 3600.0,
    g_leak: float = 30.0,
    dt: float = 0.01,
    every: float | None = None,
) -> Trajectory:
    """Return the voltage (mV) of cells that start at rest, with a column for each current.

    ``c_m dv/dt = g_leak (v_leak - v) + g_na m^3 h (v_na - v) + g_k n^4 (v_k - v) + current``. The
    defaults are those of 10^-4 cm^2 of membrane, so 100 pA is 1 uA/cm^2.

    Args:
        current: The injected current in pA; one number, one for each cell, or a `Schedule`.
        duration: The time to simulate, in ms.
        c_m: Capacitance in pF.
        g_na: The sodium conductance with all gates open, in nS.
        g_k: The potassium conductance with all gates open, in nS.
        g_leak: The leak conductance in nS.
        dt: The step in ms.
        every: The time between samples in ms; every step by default.
    """
    injected = over_time(current, dt, "pA", "hodgkin_huxley: current")
    c_m = positive(c_m, "pF", "hodgkin_huxley: c_m")
    g_na = not_negative(g_na, "nS", "hodgkin_huxley: g_na")
    g_k = not_negative(g_k, "nS", "hodgkin_huxley: g_k")
    g_leak = not_negative(g_leak, "nS", "hodgkin_huxley: g_leak")

    def derivative(t: float, state: Floats) -> Floats:
        v, m, h, n = state
        ionic = g_leak * (_V_LEAK - v) + g_na * m**3 * h * (_V_NA - v) + g_k * n**4 * (_V_K - v)
        opening, closing = _gate_rates(v)
        return np.array([(ionic + injected(t)) / c_m, *(opening - (opening + closing) * state[1:])])

    v = np.full(np.atleast_1d(injected(0)).shape, _REST)
    opening, closing = _gate_rates(v)
    start = np.array([v, *(opening / (opening + closing))])
    times, states = integrate(derivative, start, duration, dt, every=every)
    return Trajectory(times, states[:, 0].copy())


def _gate_rates(v: Floats) -> tuple[Floats, Floats]:
    """Return the rates per ms at which the gates m, h and n open, and at which they close."""
    u = v - _REST
    opening = [1 / exprel(2.5 - u / 10), 0.07 * np.exp(-u / 20), 0.1 / exprel(1 - u / 10)]
    closing = [4 * np.exp(-u / 18), expit(u / 10 - 3), 0.125 * np.exp(-u / 80)]
    return np.array(opening), np.array(closing)
