"""Signals on the grid of steps."""

from __future__ import annotations

import warnings

import numpy as np
from scipy import special

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.timing import in_steps, nearest_steps, require_reachable, to_steps
from neuromorph.describe.groups import Population
from neuromorph.describe.signals import Fixed, Redrawn, Schedule, Signal, WhiteNoise
from neuromorph.errors import GridWarning, frames_to_user
from neuromorph.support.seeds import stream_key
from neuromorph.values import require_resolved

# In a step in which a stochastic neuron cannot fire, its threshold is this many widths up. An infinite
# one would make NaN of the next voltage, and a much larger one would cost that voltage its precision.
_UNREACHABLE = 1e5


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
        if not isinstance(value, Schedule):
            value = Schedule([0], value.reshape(1, -1))
        self._changes, values = changes_of(value, dt, f"{what}: times")
        self._values = np.vstack([np.zeros_like(values[0]), values * scale])

    def sample(self, steps: range, seed: int = 0, trial: int = 0) -> tuple[Floats, Ints]:
        """Return a table of values, with one column or one for each cell, and each step's row."""
        numbers = np.arange(steps.start, steps.stop)
        return self._values, np.searchsorted(self._changes, numbers, side="right")


class Gaussian:
    """A mean, plus noise that is drawn anew every `period` steps for `width` cells."""

    def __init__(self, mean: Stepwise, sd: Stepwise, period: int, width: int, name: str) -> None:
        self._mean, self._sd, self._period, self._width, self._name = mean, sd, period, width, name

    def sample(self, steps: range, seed: int, trial: int) -> tuple[Floats, Ints]:
        """As `Stepwise.sample`."""
        from neuromorph.compile.noise import gaussians  # Numba takes a while to import.

        (means, mean_rows), (sds, sd_rows) = self._mean.sample(steps), self._sd.sample(steps)
        draws = np.arange(steps.start, steps.stop) // self._period
        key = stream_key(seed, "gaussian", self._name)
        noise = gaussians(self._width, range(draws[0], draws[-1] + 1), key, trial)
        new = np.diff(mean_rows + sd_rows + draws, prepend=-1) > 0  # None of the three ever falls.
        values = means[mean_rows[new]] + sds[sd_rows[new]] * noise[draws[new] - draws[0]]
        return values, np.cumsum(new) - 1


def on_grid(
    value: Signal, name: str, size: int, dt: float, what: str, scale: float = 1.0
) -> Stepwise | Gaussian:
    """Compile a signal of the group `name`, times `scale`."""
    if isinstance(value, WhiteNoise):
        sd = Stepwise(value.sigma, dt, what, scale / np.sqrt(dt))
        return Gaussian(Stepwise(value.mean, dt, what, scale), sd, 1, size, name)
    if isinstance(value, Redrawn):
        require_resolved(value.every, dt, f"{what}: every")
        period = int(to_steps(value.every, dt, f"{what}: every"))
        mean, sd = (Stepwise(part, dt, what, scale) for part in (value.mean, value.sd))
        return Gaussian(mean, sd, period, 1 if value.shared else size, name)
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
