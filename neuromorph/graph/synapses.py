"""What a spike does to the cell that receives it.

Synapses compare by value: projections onto a cell with equal synapses share one state variable.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from neuromorph.graph.values import positive, require_resolved, store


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
