"""A continuous attractor with sigmoid rates and learned weights (Stringer and others 2002)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.theory.activation import sigmoid
from neuromorph.theory.integration import Trajectory, integrate, over_time
from neuromorph.values import not_negative, numbers, positive, require, scalar, store


def traced(rates: Floats, trace: float) -> Floats:
    """Return ``rbar = (1 - trace) r + trace rbar`` along the rows of a tour that is made for ever."""
    require(0 <= scalar(trace, "", "trace") < 1, trace, "trace", "", "from 0 to below 1")
    steps = np.arange(len(rates))
    kernel = trace**steps
    return kernel[(steps[:, None] - steps) % len(steps)] @ rates / kernel.sum()


def associate(
    rates: ArrayLike, *, trace: float = 0.0, gate: float = 0.0, depression: bool = False
) -> Floats:
    """Return Hebbian weights, scaled to a largest of 1, from the rates in a tour of positions.

    Args:
        rates: A row for each step of the tour, as from `tuning`.
        trace: The share of its last value that each cell's trace keeps in a step.
        gate: A cell learns only while its trace is at least this.
        depression: Whether a cell's synapses also shrink as it learns, ``dw = r_i (r_j - w)``, which
            settles where each weight is the sender's mean rate while the receiver fires.
    """
    rates = numbers(rates, "", "associate: rates")
    if rates.ndim != 2 or not rates.size:
        raise nm.ModelError(f"associate: rates has shape {rates.shape}. Give a row for each step.")
    pre = traced(rates, trace)
    post = pre * (pre >= not_negative(gate, "", "associate: gate"))
    weights = post.T @ pre
    rule = "above 0. Lower the gate, or give rates above 0"
    require(weights.max() > 0, weights.max(), "associate: the largest weight", "", rule)
    if depression:
        weights /= np.where(post.any(axis=0), post.sum(axis=0), 1)[:, None]
    return weights / weights.max()


@dataclass(frozen=True, eq=False)
class ContinuousAttractor:
    """``tau dh/dt = -h + recurrent_gain mean_j((w_ij - inhibition) r_j) + I``, with sigmoid rates.

    Args:
        weights: w, as from `associate`.
        inhibition: Subtracted from every weight. A larger value narrows the packet.
        recurrent_gain: Scales the recurrent input.
        slope: The rate is ``1 / (1 + exp(-2 slope (h - threshold)))``.
        threshold: The value of h at which the rate is 0.5.
        stabiliser: How much lower the threshold is for a cell whose rate was 0.5 or more.
        tau: The time constant in ms. The step is a fifth of it.
    """

    weights: Floats
    inhibition: float = 0.5
    recurrent_gain: float = 400.0
    slope: float = 0.1
    threshold: float = 0.0
    stabiliser: float = 0.0
    tau: float = 5.0

    def __post_init__(self) -> None:
        store(self, weights=numbers(self.weights, "", "ContinuousAttractor: weights"))
        if self.weights.ndim != 2 or len(self.weights) != len(self.weights.T):
            raise nm.ModelError(
                f"ContinuousAttractor: weights has shape {self.weights.shape}. Give a square matrix."
            )
        for name in ("inhibition", "recurrent_gain", "slope", "stabiliser"):
            not_negative(getattr(self, name), "", f"ContinuousAttractor: {name}")
        scalar(self.threshold, "", "ContinuousAttractor: threshold")
        store(self, tau=positive(self.tau, "ms", "ContinuousAttractor: tau"))

    def run(
        self,
        cue: ArrayLike,
        duration: float,
        steering: Callable[[float, Floats], Floats] | None = None,
    ) -> Trajectory:
        """Show a cue for 10 tau, wait as long, and return the rates in the next `duration` ms.

        Args:
            cue: From 0 to 1 for each cell, or a batch of such rows. The input I is 50 times this.
            duration: In ms.
            steering: Gives further input from the time (ms) and the rates, once the wait is over.
        """
        cue, cells = numbers(cue, "", "cue"), len(self.weights)
        if cue.shape[-1:] != (cells,):
            raise nm.ModelError(f"cue has shape {cue.shape}. Give rows of {cells} numbers.")
        dt, onset = self.tau / 5, 20 * self.tau
        recurrent = self.recurrent_gain * (self.weights - self.inhibition).T / cells
        light = over_time(nm.Schedule.pulse(0, onset / 2, 50), dt, "", "cue")

        def derivative(t: float, state: Floats) -> Floats:
            h, r = state[0], self._rates(state)
            drive = r @ recurrent + light(t) * cue
            if steering and t > onset - dt / 2:
                drive += steering(max(t - onset, 0), r)
            return np.stack([(drive - h) / self.tau, (r - state[1]) / dt])

        total = onset + positive(duration, "ms", "duration")
        times, states = integrate(derivative, np.zeros((2, *cue.shape)), total, dt)
        dark = times > onset - dt / 2
        return Trajectory(times[dark] - onset, self._rates(states[dark].swapaxes(0, 1)))

    def _rates(self, state: Floats) -> Floats:
        """Return the rates, from h and the rates of the step before."""
        threshold = self.threshold - self.stabiliser * (state[1] >= 0.5)
        return sigmoid(state[0], threshold, 2 * self.slope)
