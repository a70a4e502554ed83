"""What a spike does to the cell that receives it.

Synapses compare by value: projections onto a cell with equal synapses share one state variable.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from neuromorph.values import not_negative, positive, require, require_resolved, scalar, store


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
    """A spike adds the weight, in pA, to a current that decays with `tau` (ms)."""

    tau: float
    weight_unit = "pA"

    def __post_init__(self) -> None:
        store(self, tau=positive(self.tau, "ms", "Current: tau"))

    def check(self, owner: str, dt: float) -> None:
        require_resolved(self.tau, dt, f"{owner}: tau")


@dataclass(frozen=True)
class Conductance(Synapse):
    """A spike adds the weight, in nS, to a conductance that decays with `tau` (ms).

    The conductance s gives the current ``s (reversal - v)``, with `reversal` in mV.
    """

    tau: float
    reversal: float
    weight_unit = "nS"

    def __post_init__(self) -> None:
        store(
            self,
            tau=positive(self.tau, "ms", "Conductance: tau"),
            reversal=scalar(self.reversal, "mV", "Conductance: reversal"),
        )

    def check(self, owner: str, dt: float) -> None:
        require_resolved(self.tau, dt, f"{owner}: tau")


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
