"""The one place where times become steps."""

from __future__ import annotations

import warnings

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import GridWarning, ModelError, frames_to_user
from neuromorph.values import SINGLE, positive, require

MAX_STEPS = 2**31 - 1
MAX_DELAY_STEPS = 100_000  # Every backend keeps that many steps of spikes.
_SLACK = 1e-6  # Steps; this close to the grid is the rounding of a decimal fraction.
_SINGLE_SLACK = 0.2  # Steps; a float32 that is coarser than this no longer tells its step.


def in_steps(times: Floats | float, dt: float) -> Floats:
    """Return `times` (ms) in steps, as whole numbers where only rounding errors keep them off the grid.

    A float32, in ms or in seconds, has the larger errors of that type. We know it by its value,
    because lists and unit libraries widen it before we see it.
    """
    exact = np.asarray(times) / dt
    nearest, single = np.rint(exact), np.zeros(exact.shape, bool)
    off = np.abs(exact - nearest)
    if not (off > _SLACK).any():
        return np.asarray(nearest)
    with np.errstate(over="ignore"):
        for given in (np.asarray(times), np.asarray(times) / 1000):
            single |= np.abs(given.astype(np.float32) - given) <= 1e-15 * given
    slack = np.clip(single * SINGLE * exact, _SLACK, _SINGLE_SLACK)
    return np.where(off <= slack, nearest, exact)


def nearest_steps(exact: Floats) -> Floats:
    """Round times that are given in steps, halves upwards."""
    return np.floor(exact + 0.5 + _SLACK)


def to_steps(times: Floats | float, dt: float, what: str) -> Ints:
    """Round `times` (ms) to the nearest step, halves upwards; warn if any was off the grid."""
    require_reachable(times, dt, what)
    exact = in_steps(times, dt)
    steps = nearest_steps(exact)
    off_grid = np.flatnonzero(exact != steps)
    if off_grid.size:
        first = off_grid[0]
        others = f" {off_grid.size - 1} more were rounded too." if off_grid.size > 1 else ""
        warnings.warn(
            f"{what}: {exact.flat[first] * dt:.10g} ms is not a multiple of dt ({dt:g} ms) and "
            f"becomes {steps.flat[first] * dt:.10g} ms.{others} Round it, or use a smaller dt.",
            GridWarning,
            stacklevel=frames_to_user(),
        )
    return steps.astype(np.int64)


def require_reachable(times: Floats | float, dt: float, what: str) -> None:
    """Raise if a time lies beyond the longest trial."""
    limit = MAX_STEPS * dt
    require(np.asarray(times) <= limit, times, what, "ms", f"at most {limit:g} ms at this dt")


def duration_steps(duration: float, dt: float) -> int:
    """Return the number of steps in a run of `duration` ms."""
    duration = positive(duration, "ms", "duration")
    if duration < dt * (1 - _SLACK):
        raise ModelError(f"duration is {duration:g} ms, but must be at least dt ({dt:g} ms).")
    if duration / dt < MAX_STEPS and abs(duration / dt - round(duration / dt)) <= _SLACK:
        return round(duration / dt)  # A closed loop asks this in every turn.
    return int(to_steps(duration, dt, "duration"))


def first_step_from(time: float, dt: float) -> int:
    """Return the first step whose time is `time` or later."""
    return int(np.ceil(in_steps(time, dt)))
