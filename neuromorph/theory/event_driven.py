"""Integrate-and-fire cells without a clock: each is updated only when a spike reaches it."""

from __future__ import annotations

import heapq

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.errors import ModelError
from neuromorph.values import numbers, positive, require

_TIE = 1e-9  # Times this many ms apart differ only by rounding.


def event_driven_lif(
    inputs: SpikeTimes,
    weights: ArrayLike,
    duration: float,
    *,
    recurrent: ArrayLike | None = None,
    delay: float = 1.0,
    tau_m: float = 10.0,
    threshold: float = 1.0,
) -> tuple[Ints, Floats]:
    """Return the cell and the time (ms) of each spike, in order of time.

    At each arrival ``v = v exp(-elapsed/tau_m) + weight``. Above the threshold the cell fires and
    v returns to 0. Spikes that arrive together are summed first.

    Args:
        inputs: The spikes of the sources, as `SpikeTimes`. They arrive without delay.
        weights: Jumps in mV: a (cells, sources) matrix, or one row of it for one cell.
        duration: The time to simulate, in ms.
        recurrent: Jumps between the cells in mV, as a (post, pre) matrix.
        delay: The time that a cell's spike takes to reach the others, in ms.
        tau_m: The membrane time constant in ms.
        threshold: The firing threshold, in mV above rest.
    """
    forward = input_weights(inputs, weights, "event_driven_lif")
    size, sources = forward.shape
    duration = positive(duration, "ms", "event_driven_lif: duration")
    delay = positive(delay, "ms", "event_driven_lif: delay")
    require(delay >= 1e-6, delay, "event_driven_lif: delay", "ms", "at least 1e-6 ms")
    tau_m = positive(tau_m, "ms", "event_driven_lif: tau_m")
    threshold = positive(threshold, "mV", "event_driven_lif: threshold")
    jumps = forward
    if recurrent is not None:
        lateral = numbers(recurrent, "mV", "event_driven_lif: recurrent")
        if lateral.shape != (size, size):
            raise ModelError(
                f"event_driven_lif: recurrent has shape {lateral.shape}, but must have a row and "
                f"a column for each of the {size} cells."
            )
        jumps = np.hstack([forward, lateral])

    queue = sorted(zip(inputs.times.tolist(), inputs.indices.tolist(), strict=True))
    v, updated = np.zeros(size), np.zeros(size)
    cells: list[int] = []
    times: list[float] = []
    while queue and (now := queue[0][0]) < duration - _TIE:
        arriving = np.zeros(size)
        while queue and queue[0][0] <= now + _TIE:
            arriving += jumps[:, heapq.heappop(queue)[1]]
        hit = np.flatnonzero(arriving)
        v[hit] = v[hit] * np.exp((updated[hit] - now) / tau_m) + arriving[hit]
        updated[hit] = now
        for cell in hit[v[hit] > threshold]:
            v[cell] = 0
            cells.append(cell)
            times.append(now)
            if recurrent is not None:
                heapq.heappush(queue, (now + delay, sources + cell))
    return np.array(cells, int), np.array(times, float)


def input_weights(inputs: SpikeTimes, weights: ArrayLike, owner: str) -> Floats:
    """Return `weights` as a (cells, sources) matrix that has a column for each source of `inputs`."""
    if not isinstance(inputs, SpikeTimes):
        raise ModelError(f"{owner}: inputs is {inputs!r:.80}. Use nm.SpikeTimes(indices, times).")
    matrix = np.atleast_2d(numbers(weights, "mV", f"{owner}: weights"))
    if matrix.ndim != 2 or not matrix.size:
        raise ModelError(f"{owner}: weights has shape {matrix.shape}. Give it as (cells, sources).")
    rule = f"below {matrix.shape[1]}. Give the weights a column for each source"
    require(inputs.indices < matrix.shape[1], inputs.indices, f"{owner}: a source", "", rule)
    return matrix
