"""A ring whose connections are turned by an angle, so that it prefers one direction of motion."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

import neuromorph as nm
from neuromorph.arrays import Array, Floats
from neuromorph.theory.conversion import to_spikes
from neuromorph.theory.integration import Trajectory
from neuromorph.theory.threshold_linear import ThresholdLinear
from neuromorph.values import per_cell, positive, require, scalar, store, whole

_STEP = 0.02  # In tau: how often the stimulus is moved.


class RingPulse(NamedTuple):
    """A pulse locked to the stimulus: its half-width (rad), ``<m>`` and ``|<m exp(i theta)>|``."""

    half_width: float
    mean: float
    amplitude: float
    stable: bool


@dataclass(frozen=True)
class DirectionRing:
    """``tau dm/dt = -m + [<w m> + b]+``, where ``<>`` is the mean over the ring.

    The weights are ``w = j0 + j1 cos(theta_post - theta_pre + beta)``, and the input is
    ``b = baseline + modulation cos(theta - v t)``. Speeds v are in radians per `tau`, which is in ms.
    """

    j0: float = -9.8
    j1: float = 13.5
    beta: float = 0.46
    baseline: float = 0.05
    modulation: float = 0.05
    tau: float = 100.0
    units: int = 64

    def __post_init__(self) -> None:
        whole(self.units, "DirectionRing: units", 3)
        for name in (field.name for field in fields(self) if field.name != "units"):
            read = positive if name in ("modulation", "tau") else scalar
            unit = "ms" if name == "tau" else ""
            store(self, **{name: read(getattr(self, name), unit, f"DirectionRing: {name}")})

    @property
    def angles(self) -> Floats:
        """Each unit's theta."""
        return np.linspace(0, 2 * np.pi, self.units, endpoint=False)

    @property
    def model(self) -> ThresholdLinear:
        """The rate network. Its inputs are the `stimulus`."""
        weights = self.j0 + self.j1 * np.cos(self.angles[:, None] - self.angles + self.beta)
        return ThresholdLinear(weights / self.units, self.baseline, tau=self.tau)

    def stimulus(self, speed: float, duration: float, *, lead: bool = False) -> nm.Schedule:
        """Return ``modulation cos(theta - v t)`` for `duration` ms.

        With `lead`, add tau times its derivative, which undoes the lag of a synapse on the way.
        """
        v = scalar(speed, "", "DirectionRing: speed")
        require(abs(v) <= 10, v, "DirectionRing: speed", "rad per tau", "from -10 to 10")
        t = np.arange(0, positive(duration, "ms", "DirectionRing: duration") / self.tau, _STEP)
        phase = self.angles - v * t[:, None]
        wave = np.cos(phase) + lead * v * np.sin(phase)
        return nm.Schedule(self.tau * t, self.modulation * wave)

    def run(self, speed: float, duration: float) -> Trajectory:
        """Return m over `duration` ms, from 0."""
        return self.model.run(duration, self.stimulus(speed, duration), every=self.tau / 10)

    def pulse(self, speed: float) -> RingPulse | None:
        """Solve for the locked pulse of a ring with many units; a stable one if there are several.

        The answer is None if there is none, as when the whole ring is active.
        """
        v, turn = scalar(speed, "", "DirectionRing: speed"), self.j1 * np.exp(-1j * self.beta)

        def loop(c: Array) -> Array:  # The input's first harmonic is modulation / loop.
            return 1 - turn * _f1(c) / (1 + 1j * v)

        def at_edge(c: Array) -> Array:
            return self.baseline * abs(loop(c)) + self.modulation * (self.j0 * _f0(c) + np.cos(c))

        def change(state: Floats) -> list[float]:  # Of both harmonics, in the stimulus's frame.
            r0, r1 = state[0], state[1] + 1j * state[2]
            i0, i1 = self.baseline + self.j0 * r0, self.modulation + turn * r1
            c = np.arccos(np.clip(-i0 / abs(i1), -1, 1))
            first = i1 * _f1(c) - (1 + 1j * v) * r1
            return [abs(i1) * _f0(c) - r0, first.real, first.imag]

        pulses, grid = [], np.linspace(0, np.pi, 2001)
        for k in np.flatnonzero(np.diff(at_edge(grid) > 0)):
            c = optimize.brentq(at_edge, grid[k], grid[k + 1])
            i1 = self.modulation / loop(c)
            r0, r1 = abs(i1) * _f0(c), i1 * _f1(c) / (1 + 1j * v)
            jacobian = optimize.approx_fprime([r0, r1.real, r1.imag], change, 1e-7 * r0)
            stable = bool(np.linalg.eigvals(jacobian).real.max() < 0)
            pulses.append(RingPulse(c, float(r0), float(np.abs(r1)), stable))
        return max(pulses, key=lambda pulse: pulse.stable, default=None)


def _f0(c: Array) -> Array:
    return (np.sin(c) - c * np.cos(c)) / np.pi


def _f1(c: Array) -> Array:
    return (c - np.sin(2 * c) / 2) / (2 * np.pi)


def direction_selectivity(
    speed: ArrayLike = (-0.5, 0.5),
    ring: DirectionRing | None = None,
    *,
    duration: float = 3000.0,
    repeats: int = 8,
    cells_per_unit: int = 1,
) -> nm.Task:
    """Move a stimulus round a portable spiking ring, ``"ring"``, and read the trial's second half.

    The measures are ``response``, the mean of m; ``ripple``, its standard deviation over time as a
    share of that; and ``error``, how far the response is from the rate form's, as a share of that.

    Args:
        speed: In radians per tau; trials take several in turn.
        ring: The rate form; by default that of Xie (2002).
        duration: The length of a trial in ms.
        repeats: The number of trials for each speed. They differ in the phases of the input spikes.
        cells_per_unit: The number of cells for each unit.
    """
    ring = DirectionRing() if ring is None else ring
    if not isinstance(ring, DirectionRing):
        raise nm.ModelError(f"direction_selectivity: ring is {ring!r:.60}. Give a DirectionRing.")
    values = np.atleast_1d(per_cell(speed, "", "direction_selectivity: speed"))
    whole(len(values), "direction_selectivity: the number of speeds", 1)
    expected = [ring.run(v, duration).values for v in values]
    inputs = [ring.stimulus(v, duration, lead=True) for v in values]
    peak = float(np.max(expected))
    rule = "above 0. Raise the ring's baseline"
    require(peak > 0, peak, "direction_selectivity: the largest rate", "", rule)
    largest = ring.modulation * np.hypot(1, np.abs(values).max())
    spiking = to_spikes(
        ring.model,
        peak,
        cells_per_unit=cells_per_unit,
        input_scale=largest,
        input_rate=1000,
        signed=True,
        name="ring",
    )

    def read_out(trial: nm.Trial) -> dict[str, float | None]:
        mean = late_mean(spiking.states(trial, ring.tau / 10).values)
        return {
            "response": mean.mean(),
            "ripple": mean.std() / mean.mean() if mean.any() else None,
            "error": abs(mean.mean() / trial.condition.labels["response"] - 1),
        }

    conditions = [
        nm.Condition(
            f"speed {v:+g}, repeat {seed}",
            spiking.stimuli(u, duration, seed),
            {"speed": v, "response": late_mean(m).mean()},
        )
        for seed in range(whole(repeats, "direction_selectivity: repeats", 1))
        for v, u, m in zip(values, inputs, expected, strict=True)
    ]
    return nm.Task(
        spiking.network,
        duration,
        conditions=conditions,
        readout=read_out,
        margins={"response": nm.Margin(relative=0.1), "ripple": 0.05},
        goals=[nm.Goal("error", at_most=0.15)],
        trials=len(values),
    )


def late_mean(m: Floats) -> Floats:
    """Return the mean of m over the ring, at each time in the second half of a run."""
    return m[len(m) // 2 :].mean(axis=1)
