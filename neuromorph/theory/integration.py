"""Forward Euler for rate models, with noise and batches of trials."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.compile.timing import duration_steps, first_step_from, to_steps
from neuromorph.describe.signals import Schedule, levels, signal
from neuromorph.errors import BlowUpError, ModelError
from neuromorph.values import numbers, positive, require, require_resolved, whole

_MAX_RECORDED = 2**28


class Trajectory(NamedTuple):
    """The times of the samples in ms, and the values, whose first axis runs over those times."""

    times: Floats
    values: Floats


def integrate(
    derivative: Callable[[float, Floats], Floats],
    start: ArrayLike,
    duration: float,
    dt: float,
    *,
    noise: ArrayLike = 0.0,
    trials: int | None = None,
    every: float | None = None,
    seed: int = 0,
) -> Trajectory:
    """Solve ``dx/dt = derivative(t, x) + noise xi(t)``, where xi is Gaussian white noise.

    Args:
        derivative: The change of x per ms. It gets all trials at once, so write ``x[..., k]``.
        start: x at time 0, of any shape.
        duration: The time to simulate, in ms.
        dt: The step in ms.
        noise: The strength of the noise per ms^0.5, so that its effect does not depend on dt; one number,
            or one for each variable.
        trials: If given, x gains a first axis of this length, with independent noise along it.
        every: The time between samples in ms; every step by default. Samples run from time 0 up to
            and including `duration`.
        seed: The seed of the noise. The draws also depend on the shape of x.
    """
    dt = positive(dt, "ms", "dt")
    steps = duration_steps(duration, dt)
    every = dt if every is None else positive(every, "ms", "every")
    require_resolved(every, dt, "every")
    stride = int(to_steps(every, dt, "every"))
    require(stride <= steps, every, "every", "ms", f"at most the duration, {steps * dt:g} ms")
    x = numbers(start, "", "start")
    if trials is not None:
        x = np.broadcast_to(x, (whole(trials, "trials", 1), *x.shape))
    sigma = numbers(noise, "", "noise")
    require(sigma >= 0, sigma, "noise", "", "0 or more")
    _require_shape(sigma, x, "noise")
    _require_shape(derivative(0.0, x), x, "The derivative")
    samples = steps // stride + 1
    rule = f"at most {_MAX_RECORDED:,}. Raise `every`, or run fewer trials"
    size = samples * x.size
    require(size <= _MAX_RECORDED, size, "The number of values to record", "", rule)

    rng, kick = np.random.default_rng(whole(seed, "seed")), sigma * np.sqrt(dt)
    values, noisy = np.empty((samples, *x.shape)), kick.any()
    values[0] = x
    with np.errstate(over="ignore", invalid="ignore"):  # Reported below, with the time.
        for step in range(1, steps + 1):
            x = x + dt * derivative((step - 1) * dt, x)
            if noisy:
                x += kick * rng.standard_normal(x.shape)
            if not np.isfinite(x).all():
                raise BlowUpError(
                    f"The state is no longer finite at {step * dt:g} ms. "
                    f"Use a dt below {dt:g} ms, or weaker input and feedback."
                )
            if step % stride == 0:
                values[step // stride] = x
    return Trajectory(np.arange(samples, dtype=float) * stride * dt, values)


def over_time(
    value: ArrayLike | Schedule, dt: float, unit: str, what: str
) -> Callable[[float], Floats]:
    """Turn a constant array or a `Schedule` into a function of the time of a step, in ms."""
    if not isinstance(value, Schedule):
        constant = numbers(value, unit, what)
        return lambda t: constant
    rows = np.pad(levels(signal(value, unit, what)), ((1, 0), (0, 0)))  # 0 before the first time.
    changes = to_steps(value.times, positive(dt, "ms", "dt"), what)
    return lambda t: rows[changes.searchsorted(first_step_from(t, dt), "right")]


def _require_shape(values: Floats, x: Floats, what: str) -> None:
    try:
        np.broadcast_to(values, x.shape)
    except ValueError:
        raise ModelError(
            f"{what} has shape {np.shape(values)}, but the state has shape {x.shape}. "
            "Give one number, or one for each variable."
        ) from None
