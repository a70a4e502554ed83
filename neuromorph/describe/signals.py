"""Rates and currents that change over time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import (
    numbers,
    owned,
    per_cell,
    positive,
    require,
    require_size,
    scalar,
    store,
)


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """A rate (Hz) or current (pA) that takes ``values[k]`` from ``times[k]`` (ms) until the next time.

    Each value is one number, or one for each cell. Before the first time the value is 0, and the
    last value holds for ever. If several times round to one step of a network, each step gets
    the mean of the signal over that step.
    """

    times: Floats
    values: Any  # As given, until a rate or current tells us the unit; then (times, 1 or cells).

    def __init__(self, times: ArrayLike, values: Any) -> None:
        times = numbers(times, "ms", "Schedule: times")
        if times.ndim != 1 or not times.size:
            raise ModelError(f"Schedule: times has shape {times.shape}; give a list of times.")
        require(times >= 0, times, "Schedule: times", "ms", "0 or more")
        rising = np.diff(times, prepend=-1) > 0
        require(rising, times, "Schedule: times", "ms", "later than the time before it")
        count = len(values) if isinstance(values, Sequence) or np.ndim(values) else "no list of"
        if count != len(times):
            raise ModelError(
                f"Schedule has {len(times)} times but {count} values. Give one value for each time."
            )
        store(self, times=times, values=owned(values))

    @classmethod
    def pulse(cls, start: float, stop: float, value: Any, baseline: Any = 0.0) -> Schedule:
        """Make a schedule that is `value` from `start` to `stop` (ms) and `baseline` otherwise."""
        if scalar(start, "ms", "Schedule.pulse: start") == 0:
            return cls([start, stop], [value, baseline])
        return cls([0, start, stop], [baseline, value, baseline])


Fixed: TypeAlias = Floats | Schedule


@dataclass(frozen=True, eq=False)
class Redrawn:
    """A rate (Hz) or current (pA) drawn anew from a Gaussian at intervals of `every` ms from time 0.

    `mean` and `sd` are each one number, one for each cell, or a `Schedule`. If `shared`, all cells
    of the group get the same draw. A rate that comes out negative is 0.
    """

    mean: Any
    sd: Any
    every: float
    shared: bool = True

    def __post_init__(self) -> None:
        every = positive(self.every, "ms", "Redrawn: every")
        store(self, mean=owned(self.mean), sd=owned(self.sd), every=every)


@dataclass(frozen=True, eq=False)
class WhiteNoise:
    """The current ``mean + sigma xi(t)``, where xi is Gaussian white noise, independent for each cell.

    `sigma` is in pA ms^0.5, so the effect does not depend on dt: below threshold, the voltage has the
    standard deviation ``sigma sqrt(tau_m/2) / c_m``. Both may be given for each cell, or as a
    `Schedule`.
    """

    mean: Any
    sigma: Any

    def __post_init__(self) -> None:
        store(self, mean=owned(self.mean), sigma=owned(self.sigma))


Signal: TypeAlias = Fixed | Redrawn | WhiteNoise


def signal(value: Any, unit: str, what: str) -> Signal:
    """Read a constant, scheduled or random value, in `unit`."""
    if isinstance(value, Redrawn):
        spread = _spread(value.sd, unit, f"{what}: sd")
        return replace(value, mean=_fixed(value.mean, unit, what), sd=spread)
    if isinstance(value, WhiteNoise):
        if unit != "pA":
            raise ModelError(f"{what} is WhiteNoise, which is a current. Use nm.Redrawn instead.")
        spread = _spread(value.sigma, "pA*ms**0.5", f"{what}: sigma")
        return WhiteNoise(_fixed(value.mean, unit, what), spread)
    return _fixed(value, unit, what)


def _spread(value: Any, unit: str, what: str) -> Fixed:
    spread = _fixed(value, unit, what)
    require(levels(spread) >= 0, levels(spread), what, unit, "0 or more")
    return spread


def _fixed(value: Any, unit: str, what: str) -> Fixed:
    if callable(value):
        raise ModelError(
            f"{what} is a function. Sample it instead: nm.Schedule(times, [f(t) for t in times])."
        )
    if not isinstance(value, Schedule):
        return per_cell(value, unit, what)
    given = value.values
    if not isinstance(given, Sequence) and (given := numbers(given, unit, what)).ndim <= 2:
        return Schedule(value.times, given.reshape(len(value.times), -1))
    rows = [np.atleast_1d(per_cell(row, unit, what)) for row in given]
    if len(widths := {len(row) for row in rows} - {1}) > 1:
        raise ModelError(
            f"{what} has values of lengths {sorted(widths)}. "
            "Each must be one number, or one for each cell."
        )
    return Schedule(value.times, numbers(np.stack(np.broadcast_arrays(*rows)), unit, what))


def levels(value: Signal) -> Floats:
    """Return every value that a signal takes, or that its mean does if it is random."""
    if isinstance(value, Redrawn | WhiteNoise):
        return levels(value.mean)
    return value.values if isinstance(value, Schedule) else value


def is_random(value: Signal) -> bool:
    """Say whether a signal differs from trial to trial."""
    if isinstance(value, Redrawn | WhiteNoise):
        return bool(levels(value.sd if isinstance(value, Redrawn) else value.sigma).any())
    return False


def require_signal_size(value: Signal, size: int, what: str) -> None:
    """Raise unless a signal suits `size` cells."""
    if isinstance(value, Redrawn | WhiteNoise):
        require_signal_size(value.mean, size, what)
        require_signal_size(value.sd if isinstance(value, Redrawn) else value.sigma, size, what)
    else:
        require_size(
            value.values[0].squeeze() if isinstance(value, Schedule) else value, size, what
        )
