"""A neural field on a circle, driven by a stimulus that moves. Time is in units of tau."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, optimize

import neuromorph as nm
from neuromorph.arrays import Array, Floats
from neuromorph.theory.activation import sigmoid
from neuromorph.theory.integration import Trajectory, integrate
from neuromorph.values import per_cell, positive, require, require_size, scalar, whole

Profile = Callable[[Floats], ArrayLike]


class FieldPulse(NamedTuple):
    """A pulse that moves with the stimulus: u at the field's positions, and its stability."""

    profile: Floats
    stable: bool


def shifted_kernel(x: Floats) -> Floats:
    """Return local excitation less broad inhibition, both centred 3 units ahead of the sender."""
    return np.exp(-0.42 * np.abs(x - 3)) - 0.5 * np.exp(-0.1 * np.abs(x - 3))


def bar(x: Floats) -> Floats:
    """Return a bar of width 10 and height 2."""
    return 2 * np.heaviside(5 - np.abs(x), 0.5)


class NeuralField:
    """``du/dt = -u + integral of w(x - y) f(u(y)) dy + B(x - v t)``, for a stimulus of speed v.

    Args:
        kernel: w, as a function of positions from ``-length/2`` to ``length/2``.
        stimulus: B, as a function of the same positions.
        length: The circumference of the ring on which the field lies.
        points: The number of `positions` on it.
        steepness: s in ``f(u) = 1/(1 + exp(-s u))``. By default f is a step at 0.
    """

    def __init__(
        self,
        kernel: Profile = shifted_kernel,
        stimulus: Profile = bar,
        *,
        length: float = 100.0,
        points: int = 1000,
        steepness: float | None = None,
    ) -> None:
        self._length = positive(length, "", "NeuralField: length")
        self._dx = self._length / whole(points, "NeuralField: points", 8)
        self.positions = (np.arange(points) - points // 2) * self._length / points
        self._steepness = (
            None if steepness is None else positive(steepness, "", "NeuralField: steepness")
        )
        self._stimulus = self._sample(stimulus, "stimulus")
        self._kernel = self._dx * fft.rfft(fft.ifftshift(self._sample(kernel, "kernel")))
        self._k = 2 * np.pi * fft.rfftfreq(points, self._dx)

    def run(self, speeds: ArrayLike, duration: float = 40.0, dt: float = 0.01) -> Trajectory:
        """Start from u = 0, and return u every tenth step, as (times, speeds, positions)."""
        v = np.atleast_1d(per_cell(speeds, "", "NeuralField.run: speeds"))[:, None]
        whole(len(v), "NeuralField.run: the number of speeds", 1)
        dt = positive(dt, "", "NeuralField.run: dt")
        require(dt <= 1, dt, "NeuralField.run: dt", "", "at most 1, the time constant")

        def derivative(t: float, u: Floats) -> Floats:
            feedback = fft.irfft(self._kernel * fft.rfft(self._activation(u)), u.shape[-1])
            return -u + feedback + self._at(self.positions - v * t, self._stimulus)

        start = np.zeros((len(v), len(self.positions)))
        return integrate(derivative, start, duration, dt, every=10 * dt)

    def pulse(self, speed: float) -> FieldPulse | None:
        """Solve for a pulse that is active on one interval and moves with the stimulus.

        The two edges, where u = 0, are followed from those of a slow stimulus up to `speed`. If
        that leads to no such pulse, the answer is None.
        """
        speed = scalar(speed, "", "NeuralField.pulse: speed")
        if self._steepness is not None:
            raise nm.ModelError(
                "NeuralField.pulse needs a step function as f. Leave out steepness, or use run()."
            )
        driven = self.positions[self._stimulus > self._stimulus.max() / 2]
        if not driven.size:
            return None
        edges = driven[[0, -1]]
        for v in np.linspace(0, speed, 41)[1:]:
            found = optimize.least_squares(
                lambda z, v: self._at(z, self._profile(z, v)), edges, args=(v,)
            )
            edges = found.x
        u = self._profile(edges, speed)
        misplaced = np.count_nonzero((u > 0) != (self._interval(edges) > 0.5))
        if np.abs(found.fun).max() > 1e-6 or misplaced > 2 or not np.any(u > 0):
            return None
        return FieldPulse(u, self._is_stable(edges, u, speed))

    def _profile(self, edges: Floats, v: float) -> Floats:
        """Solve ``-v U' = -U + w * (the active interval) + B``."""
        drive = self._kernel * fft.rfft(self._interval(edges)) + fft.rfft(self._stimulus)
        return fft.irfft(drive / (1 - 1j * self._k * v), len(self.positions))

    def _is_stable(self, edges: Floats, u: Floats, v: float) -> bool:
        """Count the growing shifts of the two edges, as the turns of a determinant about 0."""
        slopes = np.abs(self._at(edges, np.gradient(u, self._dx)))
        k = np.concatenate([self._k, -self._k[1:]])
        kernel = np.concatenate([self._kernel, self._kernel[1:].conj()]) / self._length
        growth = 1j * np.concatenate([[0], np.geomspace(1e-3, 1e3, 600)])
        waves = np.exp(1j * k[:, None, None] * (edges[:, None] - edges))
        gain = np.tensordot(kernel / (1 + growth[:, None] - 1j * k * v), waves, 1) / slopes
        phase = np.unwrap(np.angle(np.linalg.det(np.eye(2) - gain)))
        return bool(abs(phase[-1] - phase[0]) < np.pi / 2)

    def _activation(self, u: Floats) -> Floats:
        if self._steepness is not None:
            return sigmoid(u, slope=self._steepness)
        # The share of each grid cell in which u > 0, so that the edges do not stick to the grid.
        rise = np.abs(np.roll(u, -1, -1) - np.roll(u, 1, -1)) / 2 + 1e-12
        return np.clip(0.5 + u / rise, 0, 1) * (u != 0)

    def _interval(self, edges: Floats) -> Floats:
        half = self._length / 2
        distance = np.abs((self.positions - edges.mean() + half) % self._length - half)
        return np.clip(0.5 + ((edges[1] - edges[0]) / 2 - distance) / self._dx, 0, 1)

    def _at(self, x: Floats, values: Floats) -> Array:
        index = (x - self.positions[0]) / self._dx % len(values)
        return np.interp(index, np.arange(len(values) + 1), np.append(values, values[0]))

    def _sample(self, profile: Profile, name: str) -> Floats:
        what = f"NeuralField: {name}"
        if not callable(profile):
            raise nm.ModelError(f"{what} is {profile!r:.60}. Give a function of the positions.")
        values = per_cell(profile(self.positions), "", what)
        require_size(values, len(self.positions), what)
        return np.broadcast_to(values, self.positions.shape)
