"""What a spike does to the cell that receives it.

Synapses compare by value: projections onto a cell with equal synapses share one state variable.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from neuromorph.values import (
    not_negative,
    per_cell,
    positive,
    require,
    require_resolved,
    scalar,
    store,
)


class PerCell(tuple[float, ...]):
    """A time constant for each cell of a population. Unlike an array, it compares by value."""

    def __repr__(self) -> str:
        return f"<{len(self)} values from {min(self):g} to {max(self):g}>"


def _time_constant(value: Any, what: str) -> float | PerCell:
    values = per_cell(value, "ms", what)
    require(values > 0, values, what, "ms", "above 0")
    return PerCell(values.tolist()) if values.ndim else float(values)


@dataclass(frozen=True)
class Synapse:
    """Base of the synapse types."""

    weight_unit: ClassVar[str]

    def check(self, owner: str, dt: float) -> None:
        """Raise unless the step `dt` resolves this synapse."""


@dataclass(frozen=True)
class Jump(Synapse):
    """A spike moves the voltage at once by the weight, in mV."""

    weight_unit = "mV"


@dataclass(frozen=True)
class Current(Synapse):
    """A spike adds the weight, in pA, to a current that decays with `tau` (ms).

    `tau` is one number, or one for each cell of the whole receiving population.
    """

    tau: Any
    weight_unit = "pA"

    def __post_init__(self) -> None:
        store(self, tau=_time_constant(self.tau, "Current: tau"))

    def check(self, owner: str, dt: float) -> None:
        require_resolved(np.asarray(self.tau), dt, f"{owner}: tau")


@dataclass(frozen=True)
class Conductance(Synapse):
    """A spike adds the weight, in nS, to a conductance that decays with `tau` (ms).

    The conductance s gives the current ``s (reversal - v)``, with `reversal` in mV. `tau` is one
    number, or one for each cell of the whole receiving population.
    """

    tau: Any
    reversal: float
    weight_unit = "nS"

    def __post_init__(self) -> None:
        store(
            self,
            tau=_time_constant(self.tau, "Conductance: tau"),
            reversal=scalar(self.reversal, "mV", "Conductance: reversal"),
        )

    def check(self, owner: str, dt: float) -> None:
        require_resolved(np.asarray(self.tau), dt, f"{owner}: tau")


@dataclass(frozen=True)
class NMDA(Synapse):
    """A slow conductance that saturates, and that magnesium blocks at low voltages.

    A spike adds 1 to x, which decays with `tau_rise` (ms) and opens the synapse's gate:
    ``ds/dt = -s/tau_decay + alpha x (1 - s)``, with `alpha` in 1/ms. The weight is the conductance
    of a fully open gate, in nS. The current is ``weight s (reversal - v)`` divided by
    ``1 + mg exp(-0.062 v)/3.57``, with `mg` in mM (Jahr and Stevens 1990; Wang 2002).
    """

    tau_rise: float = 2.0
    tau_decay: float = 100.0
    alpha: float = 0.5
    mg: float = 1.0
    reversal: float = 0.0
    weight_unit = "nS"

    BLOCK_SLOPE: ClassVar[float] = 0.062
    """Per mV."""
    BLOCK_MG: ClassVar[float] = 3.57
    """The concentration in mM that blocks half the current at 0 mV."""

    def __post_init__(self) -> None:
        store(
            self,
            tau_rise=positive(self.tau_rise, "ms", "NMDA: tau_rise"),
            tau_decay=positive(self.tau_decay, "ms", "NMDA: tau_decay"),
            alpha=positive(self.alpha, "kHz", "NMDA: alpha"),
            mg=not_negative(self.mg, "mM", "NMDA: mg"),
            reversal=scalar(self.reversal, "mV", "NMDA: reversal"),
        )

    def check(self, owner: str, dt: float) -> None:
        require_resolved(self.tau_rise, dt, f"{owner}: tau_rise")
        require_resolved(self.tau_decay, dt, f"{owner}: tau_decay")
        rule = f"at most 1/dt ({1 / dt:g}), or one spike opens the gate past 1. Use a smaller dt"
        require(self.alpha * dt <= 1, self.alpha, f"{owner}: alpha", "per ms", rule)


@dataclass(frozen=True)
class DoubleExponential(Synapse):
    """A spike causes a pulse that rises with `tau_rise` and decays with `tau_decay` (ms).

    The weight is the peak of the pulse. Without `reversal`, the pulse is a current in pA. With it, it
    is a conductance s in nS, which gives the current ``s (reversal - v)``.
    """

    tau_rise: float
    tau_decay: float
    reversal: float | None = None

    def __post_init__(self) -> None:
        owner = type(self).__name__
        for name in ("tau_rise", "tau_decay"):
            store(self, **{name: positive(getattr(self, name), "ms", f"{owner}: {name}")})
        rule = f"at most tau_decay ({self.tau_decay:g} ms). Swap them"
        require(self.tau_rise <= self.tau_decay, self.tau_rise, f"{owner}: tau_rise", "ms", rule)
        if self.reversal is not None:
            store(self, reversal=scalar(self.reversal, "mV", f"{owner}: reversal"))

    @property
    def weight_unit(self) -> str:  # type: ignore[override]
        """The unit of the weights."""
        return "pA" if self.reversal is None else "nS"

    def check(self, owner: str, dt: float) -> None:
        require_resolved(self.tau_rise, dt, f"{owner}: tau_rise")


class Alpha(DoubleExponential):
    """A spike causes the pulse ``weight (t/tau) exp(1 - t/tau)``, which peaks after `tau` (ms).

    It is a current in pA or, with `reversal` (mV), a conductance in nS.
    """

    def __init__(self, tau: float, reversal: float | None = None) -> None:
        tau = positive(tau, "ms", "Alpha: tau")
        super().__init__(tau, tau, reversal)

    @property
    def tau(self) -> float:
        """The time to the peak in ms."""
        return self.tau_rise

    def __repr__(self) -> str:
        return f"Alpha(tau={self.tau}, reversal={self.reversal})"


@dataclass(frozen=True)
class GapJunction(Synapse):
    """An electrical synapse, whose weight is a conductance in nS. It conducts in both directions.

    Each of its cells gets the current ``weight (v_other - v)``. A pair of cells that one projection
    lists in both directions has one junction.
    """

    weight_unit = "nS"
