"""An example of every kind of learning rule, for any step `dt` and any typical weight `w`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from neuromorph import terms as t
from neuromorph.describe import rules
from neuromorph.describe.groups import Cells
from neuromorph.describe.plasticity import Reward, Rule
from neuromorph.describe.signals import Schedule

_CURRENTS = np.linspace(-300, 300, 13)


def _declared(dt: float, w: float) -> Rule:
    """Triplets, coincidences, a term in every step, and powers."""
    x, y, slow = t.pre_trace(5 * dt), t.post_trace(7 * dt, nearest=True), t.post_trace(30 * dt)
    de = t.pre * t.post + x * y / (20 * dt) - t.pre * t.eligibility / 50
    dw = w * t.post * x * slow - t.pre * y * t.weight**2 / w + w * t.reward**2 * t.eligibility
    return Rule(dw / 300, de, tau_eligibility=2 * dt, w_min=-6 * w, w_max=6 * w)


RULES: dict[str, Callable[[float, float], Rule]] = {
    "additive": lambda dt, w: rules.STDP(9 * dt, 14 * dt, w / 20, w / 25, -6 * w, 6 * w),
    "multiplicative": lambda dt, w: rules.STDP(
        9 * dt, 9 * dt, 0.01, 0.012, -6 * w, 6 * w, multiplicative=True
    ),
    "nearest": lambda dt, w: rules.STDP(9 * dt, 9 * dt, w / 9, w / 9, nearest=True, latency=3 * dt),
    "hebbian": lambda dt, w: rules.Hebbian(
        w * dt / 5000, 8 * dt, 90 / dt, total=3 * w, norm=2, upkeep=7 * dt
    ),
    "covariance": lambda dt, w: rules.Covariance(
        w * dt / 9000, 60 / dt, 30 / dt, 8 * dt, decay=300 * dt, upkeep=5 * dt, total=5 * w
    ),
    "rewarded": lambda dt, w: rules.RewardSTDP(9 * dt, 9 * dt, w / 90, w / 99, 40 * dt),
    "window": lambda dt, w: rules.PairingWindow(
        np.array([-12, -3, 4, 9]) * dt, np.array([0, -1, 1.3, 0]) * w / 30, latency=11 * dt
    ),
    "reinforce": lambda dt, w: rules.Reinforce(
        w * 3, _CURRENTS, 90 * np.exp(_CURRENTS / 400) / dt, 20 * dt, dt, w_min=-6 * w, w_max=6 * w
    ),
    "declared": _declared,
}


def example_rule(name: str, dt: float, w: float, rewarded: Cells) -> dict[str, Any]:
    """Return the arguments of `Network.project` for one of `RULES`."""
    rule, times = RULES[name](dt, w), np.array([0, 60, 110]) * dt
    reward = Reward(
        Schedule(times, np.array([0, 0.03, 0]) / dt), Schedule(times, [0.1, 0, -0.1]), rewarded
    )
    return {"plasticity": rule, "reward": reward if "reward" in rule.factors else None}
