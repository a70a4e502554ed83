"""Recognise the plasticity that PyNN has, however a rule was written."""

from __future__ import annotations

import math
from typing import NamedTuple

from neuromorph.backend import Learning


class PairRule(NamedTuple):
    """The arguments of `STDP`."""

    tau_pre: float
    tau_post: float
    potentiation: float
    depression: float
    w_min: float
    w_max: float
    multiplicative: bool


def time_constant(decay: float, dt: float) -> float:
    """Return the time constant of an exact decay in one step, without the rounding on the way."""
    return float(f"{-dt / math.log(min(decay, 1 - 1e-16)):.10g}") if decay else 0.0


def pair_rule(learning: Learning, dt: float) -> PairRule | None:
    """Return a rule as STDP of all pairs, if it is that and nothing more."""
    if learning.total is not None or learning.latency:
        return None
    taus: dict[str, float] = {}
    factors = {"pre": [0.0, 0.0], "post": [0.0, 0.0]}  # Of a side's trace, and of it times w.
    for term in learning.terms:
        found = sorted((learning.locals[k] for k in term.locals), key=lambda local: local.kind)
        paired = [x.kind for x in found] == ["spikes", "trace"] and found[0].side != found[1].side
        if (
            not paired
            or term.target != "weight"
            or term.weight > 1
            or term.eligibility
            or term.reward
        ):
            return None
        side, tau = found[1].side, time_constant(found[1].decay, dt)
        if taus.setdefault(side, tau) != tau or not tau:
            return None
        factors[side][term.weight] = term.coefficient
    (up, up_slope), (down, down_slope) = factors.values()
    if multiplicative := bool(up_slope or down_slope):
        ends = ((up, -up_slope * learning.w_max), (down, -down_slope * learning.w_min))
        if not all(math.isclose(*pair) for pair in ends):
            return None
        up, down = -up_slope, down_slope
    if not taus or up < 0 or down > 0:
        return None
    tau_pre, tau_post = (taus.get(side, max(taus.values())) for side in factors)
    return PairRule(
        tau_pre, tau_post, up, abs(down), learning.w_min, learning.w_max, multiplicative
    )
