"""Signals on the grid of steps."""

from __future__ import annotations

import math
import warnings

import numpy as np
from scipy import special

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.timing import in_steps, nearest_steps, require_reachable, to_steps
from neuromorph.describe.groups import Population
from neuromorph.describe.signals import (
    ColouredNoise,
    Fixed,
    Redrawn,
    Schedule,
    Signal,
    Sum,
    WhiteNoise,
)
from neuromorph.errors import GridWarning, frames_to_user
from neuromorph.support.seeds import stream_key
from neuromorph.values import require_resolved

# In a step in which a stochastic neuron cannot fire, its threshold is this many widths up. An infinite
# one would make NaN of the next voltage, and a much larger one would cost that voltage its precision.
_UNREACHABLE = 1e5
_CATCHING_UP, _REMEMBERED = 1 << 20, 256  # Numbers that are drawn at once, and trials.


def changes_of(schedule: Schedule, dt: float, what: str) -> tuple[Ints, Floats]:
    """Return the steps in which a schedule changes, and its values from each of them on."""
    require_reachable(schedule.times, dt, what)
    exact = in_steps(schedule.times, dt)
    if np.diff(nearest_steps(exact)).all():
        return to_steps(schedule.times, dt, what), schedule.values
    # Rounding would skip values, and with them the charge of a short pulse.
    warnings.warn(
        f"{what} are as little as {np.diff(schedule.times).min():.10g} ms apart, but dt is {dt:g} ms, "
        "so each step gets the mean over that step. Give one value for each step, or use a smaller dt.",
        GridWarning,
        stacklevel=frames_to_user(),
    )
    steps = np.union1d(np.floor(exact), np.ceil(exact))
    edges = np.union1d(steps, exact)
    values = np.pad(schedule.values, ((1, 0), (0, 0)))[np.searchsorted(exact, edges, "right")]
    shares = np.minimum(
        np.diff(edges, append=np.inf), 1
    )  # A longer piece has whole steps to itself.
    means = np.add.reduceat(values * shares[:, None], np.searchsorted(edges, steps))
    return steps.astype(np.int64), means


class Stepwise:
    """A constant or a schedule, times `scale`."""

    def __init__(self, value: Fixed, dt: float, what: str, scale: float = 1.0) -> None:
        self._changes: Ints = np.zeros(1, np.int64)
        if isinstance(value, Schedule):
            self._changes, value = changes_of(value, dt, f"{what}: times")
        values = value.reshape(len(self._changes), -1)
        self._values = np.concatenate([np.zeros((1, values.shape[1])), values * scale])
        self._latest = range(0), np.arange(0)  # Each trial asks for the same steps.

    def sample(self, steps: range, seed: int = 0, trial: int = 0) -> tuple[Floats, Ints]:
        """Return a table of values, with one column or one for each cell, and each step's row."""
        asked, rows = self._latest
        if asked != steps:
            rows = np.searchsorted(self._changes, np.arange(steps.start, steps.stop), side="right")
            self._latest = steps, rows
        return self._values, rows


class Gaussian:
    """A mean, plus noise that is drawn anew every `period` steps for `width` cells."""

    def __init__(self, mean: Stepwise, sd: Stepwise, period: int, width: int, name: str) -> None:
        self._mean, self._sd, self._period, self._width, self._name = mean, sd, period, width, name

    def sample(self, steps: range, seed: int, trial: int) -> tuple[Floats, Ints]:
        """As `Stepwise.sample`."""
        (means, mean_rows), (sds, sd_rows) = self._mean.sample(steps), self._sd.sample(steps)
        draws = np.arange(steps.start, steps.stop) // self._period
        noise = self._noise(range(draws[0], draws[-1] + 1), seed, trial)
        new = np.diff(mean_rows + sd_rows + draws, prepend=-1) > 0  # None of the three ever falls.
        values = means[mean_rows[new]] + sds[sd_rows[new]] * noise[draws[new] - draws[0]]
        return values, np.cumsum(new) - 1

    def _noise(self, draws: range, seed: int, trial: int) -> Floats:
        from neuromorph.compile.noise import gaussians  # Numba takes a while to import.

        return gaussians(self._width, draws, stream_key(seed, "gaussian", self._name), trial)


class Coloured(Gaussian):
    """The same with noise of which a share `decay` remains from step to step.

    It depends on all earlier draws, so we remember where the latest trials have got to.
    """

    def __init__(self, mean: Stepwise, sd: Stepwise, decay: float, width: int, name: str) -> None:
        super().__init__(mean, sd, 1, width, name)
        self.decay = decay
        self.reached: dict[tuple[int, int], tuple[int, Floats]] = {}

    def _noise(self, draws: range, seed: int, trial: int) -> Floats:
        done, last = self.reached.pop((seed, trial), (0, np.empty(0)))
        stride = max(_CATCHING_UP // self._width, 1)
        for start in range(done if done <= draws.start else 0, draws.start, stride):
            earlier = range(start, min(start + stride, draws.start))
            last = self._filtered(earlier, last, seed, trial)[-1]
        values = self._filtered(draws, last, seed, trial)
        self.reached[seed, trial] = draws.stop, values[-1].copy()
        for old in list(self.reached)[:-_REMEMBERED]:
            self.reached.pop(old, None)
        return values

    def _filtered(self, draws: range, last: Floats, seed: int, trial: int) -> Floats:
        values, fresh = super()._noise(draws, seed, trial), math.sqrt(1 - self.decay**2)
        for draw, row in zip(draws, values, strict=True):
            last = row[:] = self.decay * last + fresh * row if draw else row
        return values


def on_grid(
    value: Signal, name: str, size: int, dt: float, what: str, scale: float = 1.0
) -> Stepwise | Gaussian:
    """Compile a signal of the group `name`, times `scale`."""
    if isinstance(value, WhiteNoise):
        sd = Stepwise(value.sigma, dt, what, scale / np.sqrt(dt))
        return Gaussian(Stepwise(value.mean, dt, what, scale), sd, 1, size, name)
    if isinstance(value, ColouredNoise):
        mean, sd = (Stepwise(part, dt, what, scale) for part in (value.mean, value.sd))
        return Coloured(mean, sd, math.exp(-dt / value.tau), size, name)
    if isinstance(value, Redrawn):
        require_resolved(value.every, dt, f"{what}: every")
        period = int(to_steps(value.every, dt, f"{what}: every"))
        mean, sd = (Stepwise(part, dt, what, scale) for part in (value.mean, value.sd))
        return Gaussian(mean, sd, period, 1 if value.shared else size, name)
    assert not isinstance(value, Sum), "Each term is compiled on its own."
    return Stepwise(value, dt, what, scale)


def random_thresholds(
    population: Population, dt: float, steps: range, seed: int, trial: int
) -> Floats:
    """Return the current above which each stochastic neuron fires in each step.

    It inverts the neuron's rate at a uniform number, so the cell fires with the right probability.
    """
    from neuromorph.compile.noise import uniforms

    neuron = population.stochastic
    assert neuron is not None
    drawn = uniforms(population.size, steps, stream_key(seed, "threshold", population.name), trial)
    share = drawn * 1000 / (neuron.max_rate * dt)
    widths = np.minimum(special.logit(np.minimum(share, 1)), _UNREACHABLE)
    return neuron.threshold + neuron.width * widths
