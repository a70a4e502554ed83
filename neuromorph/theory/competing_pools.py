"""The rates of pools of integrate-and-fire cells that compete through inhibition (Rolls 2016, B.8)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.describe.signals import Schedule
from neuromorph.errors import ModelError
from neuromorph.theory.integration import Trajectory, integrate, over_time
from neuromorph.values import (
    not_negative,
    numbers,
    per_cell,
    positive,
    require_resolved,
    scalar,
    store,
)


@dataclass(frozen=True, kw_only=True)
class CompetingPools:
    """Excitatory pools in modules, each module with one inhibitory pool. The defaults are our own.

    With the activities A and all inputs per ms, and F the rate curve::

        tau dA_i/dt = -A_i + excitation F(A_i) - inhibition F(A_I) + background + input_i + noise
        tau_inhibitory dA_I/dt = -A_I + recruitment sum_i F(A_i) - self_inhibition F(A_I)

    `tau`, `tau_inhibitory` and `refractory` are in ms. `noise` is the standard deviation of the noise
    term's mean over 1 ms.
    """

    tau: float = 7.0
    tau_inhibitory: float = 7.0
    refractory: float = 1.0
    excitation: float = 0.95
    inhibition: float = 0.8
    recruitment: float = 2.0
    self_inhibition: float = 0.1
    background: float = 0.025
    noise: float = 0.02

    def __post_init__(self) -> None:
        for name in ("tau", "tau_inhibitory", "refractory"):
            store(self, **{name: positive(getattr(self, name), "ms", f"CompetingPools: {name}")})
        for name in ("excitation", "inhibition", "recruitment", "self_inhibition", "noise"):
            store(self, **{name: not_negative(getattr(self, name), "", f"CompetingPools: {name}")})
        store(self, background=scalar(self.background, "kHz", "CompetingPools: background"))

    def rate(self, activity: ArrayLike) -> Floats:
        """Return F, in spikes per ms: 0 up to an activity of 1/tau, and never above 1/refractory."""
        drive = self.tau * np.asarray(activity, float)
        with np.errstate(divide="ignore"):  # Below threshold the interval is infinite.
            return 1 / (self.refractory - self.tau * np.log1p(-1 / np.maximum(drive, 1)))

    def run(
        self,
        inputs: ArrayLike | Schedule,
        duration: float = 500.0,
        *,
        modules: ArrayLike | None = None,
        coupling: ArrayLike | None = None,
        trials: int = 1,
        dt: float = 1.0,
        every: float | None = None,
        seed: int = 0,
    ) -> Trajectory:
        """Return the excitatory pools' rates in Hz from a silent start, as (time, trial, ..., pool).

        Args:
            inputs: Sensory input plus bias, per ms, for each pool. Leading axes are separate
                experiments. A `Schedule` changes it over time.
            duration: In ms.
            modules: The number of each pool's module; all are in one by default.
            coupling: A (post, pre) matrix: pool i also gets ``sum_l coupling[i, l] F(A_l)``.
            trials: How many to run, each with its own noise.
            dt: The step in ms.
            every: The time between samples in ms; every step by default.
            seed: The seed of the noise.
        """
        dt = positive(dt, "ms", "CompetingPools: dt")
        require_resolved(self.tau, dt, "CompetingPools: tau")
        require_resolved(self.tau_inhibitory, dt, "CompetingPools: tau_inhibitory")
        external = over_time(inputs, dt, "kHz", "CompetingPools: inputs")
        *experiments, n = np.atleast_1d(external(0)).shape
        weights = self._weights(n, modules, coupling)
        excitatory = np.arange(len(weights)) < n
        tau = np.where(excitatory, self.tau, self.tau_inhibitory)

        def derivative(t: float, activity: Floats) -> Floats:
            change = self.rate(activity) @ weights.T - activity
            change[..., :n] += self.background + external(t)
            return change / tau

        start, noise = np.zeros((*experiments, len(weights))), excitatory * self.noise / self.tau
        times, activity = integrate(
            derivative, start, duration, dt, noise=noise, trials=trials, every=every, seed=seed
        )
        return Trajectory(times, 1000 * self.rate(activity[..., :n]))

    def _weights(self, n: int, modules: ArrayLike | None, coupling: ArrayLike | None) -> Floats:
        """Return the (post, pre) weights among the n excitatory pools and then the inhibitory ones."""
        if not n:
            raise ModelError("CompetingPools: inputs is empty. Give one input for each pool.")
        labels = (
            np.zeros(n) if modules is None else per_cell(modules, "", "CompetingPools: modules")
        )
        links = (
            np.zeros((n, n))
            if coupling is None
            else numbers(coupling, "", "CompetingPools: coupling")
        )
        for name, given, shape in (("modules", labels, (n,)), ("coupling", links, (n, n))):
            if given.shape != shape:
                raise ModelError(
                    f"CompetingPools: {name} has shape {given.shape}, but the inputs are for {n} pools. "
                    f"Give it the shape {shape}."
                )
        member = np.unique(labels)[:, None] == labels
        return np.block(
            [
                [self.excitation * np.eye(n) + links, -self.inhibition * member.T],
                [self.recruitment * member, -self.self_inhibition * np.eye(len(member))],
            ]
        )
