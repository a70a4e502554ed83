"""The spike response model: a neuron written with kernels instead of a differential equation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.timing import duration_steps, to_steps
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.errors import ModelError
from neuromorph.theory.event_driven import input_weights
from neuromorph.values import not_negative, numbers, positive


def spike_response(
    inputs: SpikeTimes,
    weights: ArrayLike,
    duration: float,
    *,
    kernel: Callable[[Floats], Floats] = lambda age: np.exp(-age / 10),
    threshold: float = 1.0,
    refractory: float = 2.0,
    dt: float = 0.1,
) -> tuple[Ints, Floats]:
    """Return the cell and the time (ms) of each spike, in order of time.

    A cell's potential sums ``weight kernel(age)`` over the inputs since its last spike, from the step
    in which they arrive. It fires when that reaches the threshold. Unlike in `LIF`, input that
    arrives while it is refractory still counts afterwards.

    Args:
        inputs: The spikes of the sources, as `SpikeTimes`. They arrive without delay.
        weights: In mV: a (cells, sources) matrix, or one row of it for one cell.
        duration: The time to simulate, in ms.
        kernel: The response to one spike, for an array of ages in ms; a decay over 10 ms by default.
        threshold: The firing threshold, in mV above rest.
        refractory: The time after a spike in which a cell cannot fire, in ms.
        dt: The step in ms.
    """
    matrix = input_weights(inputs, weights, "spike_response")
    dt = positive(dt, "ms", "spike_response: dt")
    steps = duration_steps(duration, dt)
    threshold = positive(threshold, "mV", "spike_response: threshold")
    what = "spike_response: refractory"
    dead = to_steps(not_negative(refractory, "ms", what), dt, what)
    ages = np.arange(steps, dtype=float) * dt
    response = numbers(kernel(ages), "", "spike_response: kernel") if callable(kernel) else None
    if response is None or response.shape != ages.shape:
        raise ModelError(
            f"spike_response: kernel is {kernel!r:.80}, but must be a function that returns a value "
            "for each of an array of ages, such as lambda age: np.exp(-age / 10)."
        )

    arrivals = to_steps(inputs.times, dt, "spike_response: inputs")
    arriving, inside = np.zeros((steps, len(matrix))), arrivals < steps
    np.add.at(arriving, arrivals[inside], matrix.T[inputs.indices[inside]])
    fired, last = np.zeros(arriving.shape, bool), np.full(len(matrix), -dead - 1)
    for step in range(steps):
        oldest = max(last.min() + 1, 0)
        potential = response[step - oldest :: -1] @ arriving[oldest : step + 1]
        fired[step] = now = (potential >= threshold) & (step - last > dead)
        arriving[oldest : step + 1, now], last[now] = 0, step
    when, cells = np.nonzero(fired)
    return cells, ages[when]
