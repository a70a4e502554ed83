"""Rates and currents that change over time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.graph.values import numbers, per_cell, require, require_size, scalar, store


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """A rate or current that takes ``values[k]`` from ``times[k]`` (ms) until the next time.

    Each value is one number, or one for each cell. Before the first time the value is 0, and the
    last value holds for ever. For a smooth signal, give one time for each step.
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
        count = len(values) if isinstance(values, list | tuple) or np.ndim(values) else "no list of"
        if count != len(times):
            raise ModelError(
                f"Schedule has {len(times)} times but {count} values. Give one value for each time."
            )
        store(self, times=times, values=values)

    @classmethod
    def pulse(cls, start: float, stop: float, value: Any, baseline: Any = 0.0) -> Schedule:
        """Make a schedule that is `value` from `start` to `stop` (ms) and `baseline` otherwise."""
        if scalar(start, "ms", "Schedule.pulse: start") == 0:
            return cls([start, stop], [value, baseline])
        return cls([0, start, stop], [baseline, value, baseline])


Signal: TypeAlias = Floats | Schedule


def signal(value: Any, unit: str, what: str) -> Signal:
    """Read a constant or scheduled value, in `unit`."""
    if callable(value):
        raise ModelError(
            f"{what} is a function. Sample it instead: nm.Schedule(times, [f(t) for t in times])."
        )
    if not isinstance(value, Schedule):
        return per_cell(value, unit, what)
    if isinstance(value.values, np.ndarray) and value.values.ndim <= 2:
        return Schedule(
            value.times, numbers(value.values, unit, what).reshape(len(value.times), -1)
        )
    rows = [np.atleast_1d(per_cell(row, unit, what)) for row in value.values]
    if len(widths := {len(row) for row in rows} - {1}) > 1:
        raise ModelError(
            f"{what} has values of lengths {sorted(widths)}. "
            "Each must be one number, or one for each cell."
        )
    return Schedule(value.times, numbers(np.stack(np.broadcast_arrays(*rows)), unit, what))


def levels(value: Signal) -> Floats:
    """Return every value that a signal takes."""
    return value.values if isinstance(value, Schedule) else value


def require_signal_size(value: Signal, size: int, what: str) -> None:
    """Raise unless a signal suits `size` cells."""
    require_size(value.values[0].squeeze() if isinstance(value, Schedule) else value, size, what)
