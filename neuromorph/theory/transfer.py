"""The rate of a pool, given those of all pools (Brunel and Wang 2001). Rates are in 1/ms.

The last axis of every array runs over pools; any axes before it hold separate states.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from neuromorph.arrays import Bools, Floats
from neuromorph.describe.synapses import NMDA, Conductance
from neuromorph.theory.pools import Pools


class Response(NamedTuple):
    """What the cells of each pool do."""

    rate: Floats
    v: Floats
    """The mean voltage in mV."""
    tau: Floats
    """The effective membrane time constant in ms."""
    valid: Bools
    """False where the formulas break down, and the other values only continue them."""


def nmda_gate(rate: Floats, synapse: NMDA) -> Floats:
    """Return psi, the mean opening of an NMDA gate under a Poisson train."""
    opening = synapse.alpha * synapse.tau_rise
    q = 1 + rate * opening * synapse.tau_decay
    a = q * synapse.tau_rise / synapse.tau_decay
    # The source's alternating sum T_n equals n!/((a + 1) ... (a + n)).
    term, series = np.ones_like(q), np.zeros_like(q)
    for n in range(1, 12 + int(3 * opening)):
        term = term * -opening / (a + n)
        series = series + term / (n + 1)
    return (1 - 1 / q) * (1 + series / q)


def passage_integral(low: Floats, high: Floats) -> Floats:
    """Return the integral of exp(u^2) (1 + erf u). Where it would overflow, it is just huge."""

    def from_zero(u: Floats) -> Floats:
        above = np.maximum(u, 0)
        return 2 * np.exp(above**2) * special.dawsn(above) - _erfcx_integral()(np.arcsinh(abs(u)))

    return from_zero(np.minimum(high, 25)) - from_zero(np.minimum(low, 24))


@cache
def _erfcx_integral() -> Callable[[Floats], Floats]:
    """The integral of erfcx from 0 to sinh(t), which is smooth in t and soon a straight line."""
    from scipy.interpolate import CubicSpline

    t = np.linspace(0, 40, 8001)
    return CubicSpline(t, special.erfcx(np.sinh(t)) * np.cosh(t)).antiderivative()


def respond(pools: Pools, rates: Floats) -> Response:
    """Return phi, the rate at which each pool would fire if all pools fired at `rates`."""
    leak = pools.c_m / pools.tau_m
    # Without NMDA, the mean current into a cell is ``offset - conductance v``.
    conductance, offset = leak, leak * pools.v_rest + pools.current
    blocked = []
    for synapse, afferents in pools.afferents.items():
        if isinstance(synapse, NMDA):
            blocked.append((synapse, nmda_gate(rates, synapse) @ afferents.weights.T))
            continue
        mean = synapse.tau * (afferents.drive + rates @ afferents.weights.T)
        if isinstance(synapse, Conductance):
            conductance, offset = conductance + mean, offset + mean * synapse.reversal
        else:
            offset = offset + mean

    # At the mean voltage, the current restores the charge that the resets take. Newton's method
    # finds it, and its slope is the source's linearisation of the magnesium block.
    resets = pools.c_m * (pools.v_threshold - pools.v_reset) * rates
    v = np.broadcast_to(pools.v_reset, rates.shape)
    for _ in range(30):
        current, slope = offset - conductance * v, conductance
        for synapse, g in blocked:
            share = _unblocked(v, synapse)
            force = synapse.reversal - v
            current = current + g * share * force
            slope = slope + g * share * (1 - NMDA.BLOCK_SLOPE * (1 - share) * force)
        slope = np.maximum(slope, 0.1 * leak)
        change = (current - resets) / slope
        v = v + np.clip(change, -20, 20) if blocked else v + change
        if (settled := np.abs(change) < 1e-9).all():
            break

    tau = pools.c_m / slope
    mu = v + resets / slope
    power = sum(
        afferents.noise * ((synapse.reversal - v) ** 2 if isinstance(synapse, Conductance) else 1)
        for synapse, afferents in pools.afferents.items()
    )
    sigma = np.maximum(np.sqrt(power * tau) * pools.tau_noise / pools.c_m, 1e-9)
    k = pools.tau_noise / tau
    low = (pools.v_reset - mu) / sigma
    high = (pools.v_threshold - mu) / sigma * (1 + k / 2) + 1.03 * np.sqrt(k) - k / 2
    climb = tau * np.sqrt(np.pi) * passage_integral(low, high)
    valid = settled & (slope > 0.1 * leak) & (climb > pools.dt)
    return Response(1 / (pools.refractory + np.maximum(climb, pools.dt)), v, tau, valid)


def _unblocked(v: Floats, synapse: NMDA) -> Floats:
    return 1 / (1 + synapse.mg / NMDA.BLOCK_MG * np.exp(-NMDA.BLOCK_SLOPE * v))
