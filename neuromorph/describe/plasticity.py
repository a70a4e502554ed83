"""Synapses that change: the general learning rule, its third factor, and short-term plasticity."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from neuromorph.describe.groups import Cells
from neuromorph.describe.signals import Fixed, Schedule, levels, signal
from neuromorph.errors import ModelError
from neuromorph.terms import Factor, Polynomial, common_unit, weight, weight_unit
from neuromorph.values import not_negative, owned, positive, reals, require, scalar, store, whole


@dataclass(frozen=True, eq=False, init=False)
class Rule:
    """A learning rule, declared with the quantities of `neuromorph.terms`.

    A term with `pre`, `post` or `reward` in it is the change for each such event. Any other term is a
    change per ms.

    Args:
        dw: The change of the weight.
        de: The change of the eligibility trace.
        tau_eligibility: The time constant in ms with which that trace decays. By default it does not
            decay.
        w_min: The least weight. A conductance never goes below 0 in any case.
        w_max: The greatest weight.
        decay: The time constant in ms with which weights decay towards 0. By default they do not decay.
        total: If given, each cell's weights in this projection are scaled to have this norm.
        norm: 1 for the sum of the magnitudes, 2 for the Euclidean length.
        upkeep: The time in ms between applications of the normalisation, and of the terms that depend on
            nothing but the weight, such as decay. These visit every synapse, so they are slow.
        latency: Learning sees each presynaptic spike this many ms after the synapse has passed it on.
    """

    dw: Polynomial
    de: Polynomial
    tau_eligibility: float
    w_min: float
    w_max: float
    total: float | None
    norm: int
    upkeep: float
    latency: float

    def __init__(
        self,
        dw: Polynomial | float = 0.0,
        de: Polynomial | float = 0.0,
        *,
        tau_eligibility: float | None = None,
        w_min: float | None = None,
        w_max: float | None = None,
        decay: float | None = None,
        total: float | None = None,
        norm: int = 1,
        upkeep: float = 10.0,
        latency: float = 0.0,
    ) -> None:
        name = type(self).__name__
        dw, upkeep = Polynomial.of(dw), positive(upkeep, "ms", f"{name}: upkeep")
        if decay is not None:
            decay = scalar(decay, "ms", f"{name}: decay")
            rule = f"at least upkeep ({upkeep:g} ms). Lengthen decay, or shorten upkeep"
            require(decay >= upkeep, decay, f"{name}: decay", "ms", rule)
            dw -= weight / decay
        lasting, de = tau_eligibility is None, Polynomial.of(de)
        limits = {"w_min": w_min, "w_max": w_max, "total": total}
        units = {n: weight_unit(x, f"{name}: {n}")[0] for n, x in limits.items() if x is not None}
        unit = common_unit(dw.unit, de.unit, *units.values())

        def bound(value: Any, what: str, none: float) -> float:
            if value is None or np.array_equal(reals(value, units[what], what), none):
                return none
            return scalar(value, units[what], f"{name}: {what}")

        store(
            self,
            dw=replace(dw, unit=unit),
            de=de,
            tau_eligibility=math.inf
            if lasting
            else positive(tau_eligibility, "ms", f"{name}: tau"),
            w_min=bound(w_min, "w_min", -math.inf),
            w_max=bound(w_max, "w_max", math.inf),
            total=None if total is None else positive(total, units["total"], f"{name}: total"),
            norm=whole(norm, f"{name}: norm", 1, 2),
            upkeep=upkeep,
            latency=not_negative(latency, "ms", f"{name}: latency"),
        )
        rule = f"below w_max ({self.w_max:g})"
        require(self.w_min < self.w_max, self.w_min, f"{name}: w_min", "", rule)
        if ("eligibility" in dw.factors) != bool(self.de.terms):
            raise ModelError(
                f"{name}: `de` and the use of `eligibility` in `dw` need each other. Give both, or "
                "neither."
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.dw.terms) + len(self.de.terms)} terms>"

    @property
    def factors(self) -> list[Factor]:
        """The different factors in use."""
        return list(dict.fromkeys(self.dw.factors + self.de.factors))


@dataclass(frozen=True, eq=False)
class Reward:
    """The reward that a learning rule gets in each step: ``rate dt + per_spike (spikes of cells)``.

    Args:
        rate: Reward per ms; one number or a `Schedule`.
        per_spike: Reward for each spike of `cells`, given in the spike's own step; a number or a
            `Schedule`.
        cells: The neurons whose output is rewarded.
    """

    rate: Any = 0.0
    per_spike: Any = 0.0
    cells: Cells | None = None

    def __post_init__(self) -> None:
        store(
            self,
            rate=common_signal(self.rate, "Reward: rate"),
            per_spike=common_signal(self.per_spike, "Reward: per_spike"),
        )


@dataclass(frozen=True, eq=False)
class ShortTerm:
    """Depression and facilitation (Tsodyks and Markram 1997; Mongillo, Barak and Tsodyks 2008).

    A spike raises the release fraction u by ``release (1 - u)``, then transmits ``weight u r`` and
    takes ``u r`` from the resources r. Between spikes r recovers towards 1, and u falls towards 0.

    Args:
        release: The share of resources that a first spike uses, 0 to 1; one number, or a (post, pre)
            matrix.
        tau_recovery: The time constant of r in ms.
        tau_facilitation: The time constant of u in ms. With 0, u is always `release`.
    """

    release: Any
    tau_recovery: float
    tau_facilitation: float = 0.0

    def __post_init__(self) -> None:
        store(
            self,
            release=owned(self.release),
            tau_recovery=positive(self.tau_recovery, "ms", "ShortTerm: tau_recovery"),
            tau_facilitation=not_negative(
                self.tau_facilitation, "ms", "ShortTerm: tau_facilitation"
            ),
        )


def common_signal(value: Any, what: str) -> Fixed:
    """Read one number, or a schedule of single numbers."""
    read = signal(value, "", what)
    if not isinstance(read, np.ndarray | Schedule) or levels(read).shape[-1:] not in ((), (1,)):
        raise ModelError(
            f"{what} is {value!r:.80}. Give one number, or a Schedule of single numbers."
        )
    return read
