"""The neuron model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.describe.signals import Signal, require_signal_size, signal
from neuromorph.errors import ModelError, unknown_name
from neuromorph.values import (
    per_cell,
    reals,
    require,
    require_resolved,
    require_size,
    several,
    store,
)

_UNITS = {
    "c_m": "pF",
    "tau_m": "ms",
    "v_rest": "mV",
    "v_reset": "mV",
    "v_threshold": "mV",
    "refractory": "ms",
}


@dataclass(frozen=True, eq=False)
class Adaptation:
    """A slow variable w that a cell's own activity builds up, and that holds the cell back.

    ``tau dw/dt = coupling (v - v_rest) - w``, and each spike adds `increment`. Without `reversal`, w
    is a current in pA that is taken from the input. With it, w is a conductance in nS that gives the
    current ``w (reversal - v)``. Every number may also be an array with one value for each cell.

    Args:
        tau: Time constant in ms.
        increment: Spike-triggered adaptation, in pA, or in nS for a conductance.
        coupling: Subthreshold adaptation in nS; for a current only.
        reversal: The reversal potential in mV, if w is a conductance.
    """

    tau: Any
    increment: Any = 0.0
    coupling: Any = 0.0
    reversal: Any = None

    def __post_init__(self) -> None:
        units = {"tau": "ms", "increment": "pA", "coupling": "nS"}
        if self.reversal is not None:
            units |= {"increment": "nS", "reversal": "mV"}
        store(
            self, **{n: per_cell(getattr(self, n), u, f"Adaptation: {n}") for n, u in units.items()}
        )
        require(self.tau > 0, self.tau, "Adaptation: tau", "ms", "above 0")
        if self.reversal is not None:
            rule = "0 or more for a conductance"
            require(self.increment >= 0, self.increment, "Adaptation: increment", "nS", rule)
            rule = "0 for a conductance. Give the cell a second Adaptation without reversal"
            require(self.coupling == 0, self.coupling, "Adaptation: coupling", "nS", rule)

    def check(self, owner: str, size: int, dt: float) -> None:
        """Raise unless this suits a population of `size` cells at the step `dt`."""
        for name, value in vars(self).items():
            require_size(np.asarray(value), size, f"{owner}: adaptation {name}")
        require_resolved(self.tau, dt, f"{owner}: adaptation tau")


@dataclass(frozen=True, eq=False, init=False)
class LIF:
    """A leaky integrate-and-fire neuron: ``dv/dt = (v_rest - v)/tau_m + I/c_m``.

    Every number may also be an array with one value for each cell.

    Args:
        c_m: Capacitance in pF.
        tau_m: Membrane time constant in ms.
        v_rest: Resting voltage in mV.
        v_reset: Voltage after a spike in mV; `v_rest` by default.
        v_threshold: The cell spikes when its voltage is strictly above this, in mV.
        refractory: Time after a spike for which the voltage is frozen, in ms.
        current: Injected current in pA; may be a `Schedule`, `WhiteNoise` or `Redrawn`.
        reset: ``"value"`` sets the voltage to `v_reset`. ``"subtract"`` lowers it by
            ``v_threshold - v_reset``, which keeps the overshoot. ``"multiple"`` subtracts that as
            often as it fits, and emits as many spikes in the step, as Sinabs and Rockpool do.
        adaptation: An `Adaptation`, or several.
        v_min: If given, the voltage never ends a step below this, in mV.
    """

    c_m: Floats
    tau_m: Floats
    v_rest: Floats
    v_reset: Floats
    v_threshold: Floats
    refractory: Floats
    current: Signal
    reset: Literal["value", "subtract", "multiple"]
    adaptation: tuple[Adaptation, ...]
    v_min: Floats | None

    def __init__(
        self,
        *,
        c_m: ArrayLike = 200.0,
        tau_m: ArrayLike = 20.0,
        v_rest: ArrayLike = -70.0,
        v_reset: ArrayLike | None = None,
        v_threshold: ArrayLike = -50.0,
        refractory: ArrayLike = 0.0,
        current: ArrayLike | Signal = 0.0,
        reset: Literal["value", "subtract", "multiple"] = "value",
        adaptation: Adaptation | Sequence[Adaptation] | None = None,
        v_min: ArrayLike | None = None,
    ) -> None:
        slow = (
            ()
            if adaptation is None or adaptation is False
            else several(adaptation, Adaptation, "LIF: adaptation")
        )
        if reset not in (resets := ("value", "subtract", "multiple")):
            raise unknown_name("LIF reset", reset, resets)
        given = (
            c_m,
            tau_m,
            v_rest,
            v_rest if v_reset is None else v_reset,
            v_threshold,
            refractory,
        )
        fields = {
            name: per_cell(value, unit, f"LIF: {name}")
            for (name, unit), value in zip(_UNITS.items(), given, strict=True)
        }
        if v_min is not None:
            fields["v_min"] = per_cell(v_min, "mV", "LIF: v_min")
        lengths = {name: len(value) for name, value in fields.items() if value.ndim}
        if len(set(lengths.values())) > 1:
            raise ModelError(
                f"LIF: the parameters have different lengths, {lengths}. "
                "Give each as one number, or one for each cell."
            )
        store(
            self,
            **{"v_min": None, **fields},
            current=signal(current, "pA", "LIF: current"),
            reset=reset,
            adaptation=slow,
        )
        require(self.c_m > 0, self.c_m, "LIF: c_m", "pF", "above 0")
        require(self.tau_m > 0, self.tau_m, "LIF: tau_m", "ms", "above 0")
        require(self.refractory >= 0, self.refractory, "LIF: refractory", "ms", "0 or more")
        below = self.v_reset < self.v_threshold
        threshold = np.broadcast_to(self.v_threshold, below.shape).flat[np.argmin(below)]
        rule = f"below v_threshold ({threshold:g} mV). Lower the reset, or raise the threshold"
        require(below, self.v_reset, "LIF: v_reset", "mV", rule)
        if self.v_min is not None:
            require(self.v_min <= self.v_reset, self.v_min, "LIF: v_min", "mV", "at most v_reset")
        if reset == "multiple" and (slow or self.refractory.any()):
            raise ModelError(
                'LIF: cells with reset="multiple" can have no refractory period and no adaptation. '
                'Remove those, or use reset="subtract".'
            )

    def check(self, owner: str, size: int, dt: float) -> None:
        """Raise unless this suits a population of `size` cells at the step `dt`."""
        for name in (*_UNITS, "v_min"):
            require_size(np.asarray(getattr(self, name)), size, f"{owner}: {name}")
        require_signal_size(self.current, size, f"{owner}: current")
        require_resolved(self.tau_m, dt, f"{owner}: tau_m")
        for adaptation in self.adaptation:
            adaptation.check(owner, size, dt)


@dataclass(frozen=True, eq=False)
class PoissonNeuron:
    """A stochastic neuron without memory, which fires in a step with the probability ``rate(I) dt``.

    ``rate(I) = max_rate / (1 + exp((threshold - I)/width))``, where I is `current` plus the synaptic
    current. It takes `Current` synapses only. Every number may be an array with a value for each cell.

    Args:
        max_rate: In Hz; at most one spike a step.
        threshold: The current in pA that gives half that rate.
        width: How gradually the rate rises, in pA.
        current: Injected current in pA; may be a `Schedule`.
    """

    max_rate: Any = 200.0
    threshold: Any = 0.0
    width: Any = 1.0
    current: Any = 0.0

    def __post_init__(self) -> None:
        units = {"max_rate": "Hz", "threshold": "pA", "width": "pA"}
        store(
            self,
            **{n: per_cell(getattr(self, n), u, f"PoissonNeuron: {n}") for n, u in units.items()},
        )
        store(self, current=signal(self.current, "pA", "PoissonNeuron: current"))
        require(self.max_rate > 0, self.max_rate, "PoissonNeuron: max_rate", "Hz", "above 0")
        require(self.width > 0, self.width, "PoissonNeuron: width", "pA", "above 0")

    def rate(self, current: ArrayLike) -> Floats:
        """Return the rate in Hz under a total current in pA."""
        total = reals(current, "pA", "PoissonNeuron.rate: current")
        return self.max_rate * special.expit((total - self.threshold) / self.width)

    def check(self, owner: str, size: int, dt: float) -> None:
        """Raise unless this suits a population of `size` cells at the step `dt`."""
        for name in ("max_rate", "threshold", "width"):
            require_size(getattr(self, name), size, f"{owner}: {name}")
        require_signal_size(self.current, size, f"{owner}: current")
        rule = f"at most one spike a step, {1000 / dt:g} Hz. Use a smaller dt"
        require(self.max_rate * dt <= 1000, self.max_rate, f"{owner}: max_rate", "Hz", rule)

    def membrane(self, dt: float) -> LIF:
        """Return a cell whose voltage is just its input, and which fires if that is positive.

        The compiler takes a random threshold from the input, so that backends need no model of their own.
        """
        return LIF(c_m=dt, tau_m=dt, v_rest=0, v_reset=-1, v_threshold=0, current=self.current)
