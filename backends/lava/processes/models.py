"""Populations that follow equations, which are evaluated with NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from neuromorph.arrays import Bools, Floats
from neuromorph.backend import Model, span
from neuromorph.describe.equations.evaluation import evaluate

_NUDGE = 2.0**-100  # An imaginary step, which gives a derivative without any cancellation.


class Equations:
    """One population. `values` has its state variables and noises, which change in place."""

    def __init__(self, model: Model, values: Mapping[str, Floats], dt: float) -> None:
        self.model, self.values, self.dt, self.cells = model, values, dt, span(model.cells)
        self._held = np.zeros(len(model.cells), bool)

    def step(self, step: int, drive: Floats, shunt: Floats, jumps: Floats, free: Bools) -> Bools:
        """Move on by a step, and return which cells fire. `drive` is the input at the old voltage."""
        dynamics, values = self.model.dynamics, self.values
        self._time, self._input = step * self.dt, (drive, shunt, values["v"].copy())
        if dynamics.refractory is not None:
            self._held &= self.value(dynamics.refractory) != 0
            free = ~self._held
        self._moving = {x: free | (x not in dynamics.frozen) for x in dynamics.derivatives}
        for name, rate in getattr(self, f"_{dynamics.method}")().items():
            values[name][:] += self.dt * rate
        values["v"][:] += np.where(self._moving["v"], jumps, 0)
        fired = free & (dynamics.threshold is not None and self.value(dynamics.threshold) != 0)
        for name, value in dynamics.reset if fired.any() else ():
            values[name][:] = np.where(fired, self.value(value), values[name])
        self._held |= fired
        return fired

    def value(self, tree: Any, later: float = 0.0, instead: Mapping[str, Any] | None = None) -> Any:
        """Evaluate a tree so many ms after the start of the step, with some values replaced."""
        names = {**self.model.parameters, **self.values, **(instead or {}), "t": self._time + later}
        drive, shunt, before = self._input
        with np.errstate(all="ignore"):  # The simulator reports a blow-up.
            return evaluate(tree, names | {"I": drive - shunt * (names["v"] - before)})

    def _euler(
        self, later: float = 0.0, rates: Mapping[str, Floats] | None = None
    ) -> dict[str, Floats]:
        """Return the derivatives after following some `rates` for a while."""
        moved = {name: self.values[name] + later * rate for name, rate in (rates or {}).items()}
        return {
            name: np.where(self._moving[name], self.value(tree, later, moved), 0)
            for name, tree in self.model.dynamics.derivatives.items()
        }

    def _rk4(self) -> dict[str, Floats]:
        a = self._euler()
        b = self._euler(self.dt / 2, a)
        c = self._euler(self.dt / 2, b)
        d = self._euler(self.dt, c)
        return {name: (a[name] + 2 * b[name] + 2 * c[name] + d[name]) / 6 for name in a}

    def _exponential_euler(self) -> dict[str, Floats]:
        found = {}
        for name, tree in self.model.dynamics.derivatives.items():
            rate = self.value(tree, 0, {name: self.values[name] + _NUDGE * 1j})
            mean = np.real(rate) * special.exprel(np.imag(rate) / _NUDGE * self.dt)
            found[name] = np.where(self._moving[name], mean, 0)
        return found
