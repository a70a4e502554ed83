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


class _Summable:
    """A current that ``+`` joins with numbers, arrays and other currents."""

    __array_ufunc__ = None  # An array then leaves the addition to us.

    def __add__(self, other: Any) -> Sum:
        return Sum((self, other))

    def __radd__(self, other: Any) -> Sum:
        return Sum((other, self))


@dataclass(frozen=True, eq=False, init=False)
class Schedule(_Summable):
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
class Redrawn(_Summable):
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
class WhiteNoise(_Summable):
    """The current ``mean + sigma xi(t)``, where xi is Gaussian white noise, independent for each cell.

    `sigma` is in pA ms^0.5, so the effect does not depend on dt: below threshold, the voltage has the
    standard deviation ``sigma sqrt(tau_m/2) / c_m``. Both may be given for each cell, or as a
    `Schedule`.
    """

    mean: Any
    sigma: Any

    def __post_init__(self) -> None:
        store(self, mean=owned(self.mean), sigma=owned(self.sigma))


@dataclass(frozen=True, eq=False)
class ColouredNoise(_Summable):
    """A Gaussian current (pA) whose correlation decays with `tau` (ms), independent for each cell.

    It is an Ornstein-Uhlenbeck process, which is stationary from the start. `mean` and `sd` are each
    one number, one for each cell, or a `Schedule`.
    """

    mean: Any
    sd: Any
    tau: float

    def __post_init__(self) -> None:
        tau = positive(self.tau, "ms", "ColouredNoise: tau")
        store(self, mean=owned(self.mean), sd=owned(self.sd), tau=tau)


@dataclass(frozen=True, eq=False)
class Sum(_Summable):
    """Several currents at once; made by ``+``. Each random one has its own random numbers."""

    terms: tuple[Any, ...]

    def __post_init__(self) -> None:
        store(self, terms=tuple(owned(x) for term in self.terms for x in terms_of(term)))


Noisy: TypeAlias = Redrawn | WhiteNoise | ColouredNoise
Signal: TypeAlias = Fixed | Noisy | Sum


def signal(value: Any, unit: str, what: str) -> Signal:
    """Read a constant, scheduled or random value, in `unit`. A list of currents is their sum."""
    if isinstance(value, list | tuple) and any(isinstance(x, _Summable) for x in value):
        if not all(isinstance(x, _Summable) for x in value):
            raise ModelError(
                f"{what} lists both numbers and signals, so it could mean one for each cell or their "
                "sum. Join currents with +, or give one signal with a value for each cell."
            )
        value = Sum(tuple(value))
    if unit != "pA" and isinstance(value, WhiteNoise | ColouredNoise | Sum):
        remedy = (
            "Give each part its own source" if isinstance(value, Sum) else "Use nm.Redrawn instead"
        )
        raise ModelError(f"{what} is {type(value).__name__}, which is a current. {remedy}.")
    if isinstance(value, Sum):
        return Sum(tuple(signal(term, unit, what) for term in value.terms))
    if isinstance(value, Redrawn | ColouredNoise):
        spread = _spread(value.sd, unit, f"{what}: sd")
        return replace(value, mean=_fixed(value.mean, unit, what), sd=spread)
    if isinstance(value, WhiteNoise):
        spread = _spread(value.sigma, "pA*ms**0.5", f"{what}: sigma")
        return WhiteNoise(_fixed(value.mean, unit, what), spread)
    return _fixed(value, unit, what)


def terms_of(value: Any) -> tuple[Any, ...]:
    """Return the terms of a sum, or any other signal as its only term."""
    return value.terms if isinstance(value, Sum) else (value,)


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
    """Return every value that a signal or its terms take, or that the mean does if it is random."""
    if isinstance(value, Sum):
        return np.concatenate([levels(term).ravel() for term in value.terms])
    if isinstance(value, Noisy):
        return levels(value.mean)
    return value.values if isinstance(value, Schedule) else value


def is_random(value: Signal) -> bool:
    """Say whether a signal differs from trial to trial."""
    return any(levels(_spread_of(x)).any() for x in terms_of(value) if isinstance(x, Noisy))


def require_signal_size(value: Signal, size: int, what: str) -> None:
    """Raise unless a signal suits `size` cells."""
    for term in terms_of(value):
        for x in (term.mean, _spread_of(term)) if isinstance(term, Noisy) else (term,):
            require_size(x.values[0].squeeze() if isinstance(x, Schedule) else x, size, what)


def _spread_of(noise: Noisy) -> Fixed:
    return noise.sigma if isinstance(noise, WhiteNoise) else noise.sd
