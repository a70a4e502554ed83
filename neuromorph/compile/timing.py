"""The one place where times become steps."""

from __future__ import annotations

import inspect
import warnings
from types import FrameType

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import GridWarning, ModelError
from neuromorph.values import positive, require

MAX_STEPS = 2**31 - 1
MAX_DELAY_STEPS = 100_000  # Every backend keeps that many steps of spikes.
_SLACK = 1e-6  # Steps; this close to the grid is the rounding of a decimal fraction.


def to_steps(times: Floats | float, dt: float, what: str) -> Ints:
    """Round `times` (ms) to the nearest step, halves upwards; warn if any was off the grid."""
    exact = np.asarray(times) / dt
    require(exact <= MAX_STEPS, times, what, "ms", f"at most {MAX_STEPS * dt:g} ms at this dt")
    steps = np.floor(exact + 0.5 + _SLACK)
    off_grid = np.flatnonzero(np.abs(exact - steps) > _SLACK)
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


def duration_steps(duration: float, dt: float) -> int:
    """Return the number of steps in a run of `duration` ms."""
    duration = positive(duration, "ms", "duration")
    if duration < dt * (1 - _SLACK):
        raise ModelError(f"duration is {duration:g} ms, but must be at least dt ({dt:g} ms).")
    return int(to_steps(duration, dt, "duration"))


def first_step_from(time: float, dt: float) -> int:
    """Return the first step whose time is `time` or later."""
    return int(np.ceil(time / dt - _SLACK))


def frames_to_user() -> int:
    """Return the stack level at which our caller's warning points at the user's own line."""
    level = 0
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("neuromorph."):
        level, frame = level + 1, frame.f_back
    return level
