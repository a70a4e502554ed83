"""The threshold-linear rate network, ``tau dx/dt = -x + [W x + b + B u]+``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.describe.signals import Schedule
from neuromorph.errors import ModelError
from neuromorph.theory.integration import Trajectory, integrate, over_time
from neuromorph.theory.updating import square_weights
from neuromorph.values import numbers, per_cell, positive, require_resolved, require_size, store


@dataclass(frozen=True, eq=False, init=False)
class ThresholdLinear:
    """Units with the rates ``[W x + b + B u]+``, where x is those rates filtered by a synapse.

    Args:
        weights: W, of shape (units, units), as (post, pre).
        bias: b; one number, or one for each unit.
        input_weights: B, of shape (units, inputs). By default each unit has an input of its own.
        tau: The synapse's time constant in ms.
    """

    weights: Floats
    bias: Floats
    input_weights: Floats
    tau: float

    def __init__(
        self,
        weights: ArrayLike,
        bias: ArrayLike = 0.0,
        input_weights: ArrayLike | None = None,
        tau: float = 50.0,
    ) -> None:
        w = square_weights(weights, "ThresholdLinear")
        given = np.eye(len(w)) if input_weights is None else input_weights
        w_in = numbers(given, "", "ThresholdLinear: input_weights")
        if w_in.ndim != 2 or len(w_in) != len(w) or not w_in.size:
            raise ModelError(
                f"ThresholdLinear: input_weights has shape {w_in.shape}. "
                f"Give a row for each of the {len(w)} units, and a column for each input."
            )
        b = per_cell(bias, "", "ThresholdLinear: bias")
        require_size(b, len(w), "ThresholdLinear: bias")
        tau = positive(tau, "ms", "ThresholdLinear: tau")
        store(self, weights=w, bias=np.broadcast_to(b, len(w)), input_weights=w_in, tau=tau)

    @property
    def units(self) -> int:
        """The number of units."""
        return len(self.weights)

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return self.input_weights.shape[1]

    def rates(self, state: ArrayLike, inputs: ArrayLike = 0.0) -> Floats:
        """Return ``[W x + b + B u]+``. Leading axes of either argument are a batch."""
        x, u = _rows(state, self.units, "state"), _rows(inputs, self.inputs, "inputs")
        return self._rates(x, u)

    def run(
        self,
        duration: float,
        inputs: ArrayLike | Schedule = 0.0,
        *,
        start: ArrayLike = 0.0,
        dt: float | None = None,
        every: float | None = None,
        filtered: bool = False,
    ) -> Trajectory:
        """Return x over `duration` ms.

        Args:
            duration: In ms.
            inputs: u; one number, one for each input, a batch of such rows, or a `Schedule`.
            start: x at time 0; one number, one for each unit, or a batch of such rows.
            dt: The step in ms; a hundredth of `tau` by default.
            every: The time between samples in ms; every step by default.
            filtered: Whether the inputs pass through the synapse too, as in the spiking form.
        """
        dt = self.tau / 100 if dt is None else positive(dt, "ms", "dt")
        require_resolved(self.tau, dt, "ThresholdLinear: tau")
        given, n = over_time(inputs, dt, "", "inputs"), self.units
        x = _rows(start, n, "start")
        u = _rows(given(0) if given(0).size != 1 else 0.0, self.inputs, "inputs")
        try:
            batch = np.broadcast_shapes(x.shape[:-1], u.shape[:-1])
        except ValueError:
            raise ModelError(
                f"start has shape {x.shape} and inputs {u.shape}. Give both as many rows."
            ) from None
        first = np.zeros((*batch, n + self.inputs * filtered))  # x, then any filtered inputs.
        first[..., :n] = x

        def derivative(t: float, state: Floats) -> Floats:
            now = np.broadcast_to(given(t), (*batch, self.inputs))
            if not filtered:
                return (self._rates(state, now) - state) / self.tau
            rates = self._rates(state[..., :n], state[..., n:])
            return (np.concatenate([rates, now], axis=-1) - state) / self.tau

        times, values = integrate(derivative, first, duration, dt, every=every)
        return Trajectory(times, values[..., :n])

    def _rates(self, x: Floats, u: Floats) -> Floats:
        return np.maximum(x @ self.weights.T + self.bias + u @ self.input_weights.T, 0)


def _rows(value: ArrayLike, width: int, what: str) -> Floats:
    array = numbers(value, "", what)
    if array.ndim and array.shape[-1] != width:
        raise ModelError(
            f"{what} has shape {array.shape}. Give one number, or rows of {width} numbers."
        )
    return np.broadcast_to(array, (*array.shape[:-1], width))
