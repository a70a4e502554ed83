"""The traces and other quantities that a rule keeps for each axon or each neuron."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Floats

from ..tables import INPUT, NEAREST, RESPONSE, TRACE, WINDOW, Plastic
from .compiling import kernel


@kernel
def refresh_locals(plastic: Plastic, values: Floats, p: Any, step: int, i_syn: Floats) -> None:
    """Look up this step's value of each window and each function of the input."""
    for local in plastic.locals[p.first_local : p.last_local]:
        own, n = values[local.offset : local.offset + local.size], local.n_points
        if local.kind == WINDOW:
            due = values[local.ring + step % n * local.size :]
            for cell in range(len(own)):
                own[cell], due[cell] = due[cell], 0.0
        elif local.kind == INPUT:
            points = plastic.points[local.points : local.points + 2 * n]
            for cell in range(len(own)):
                own[cell] = _interpolate(i_syn[cell], points[n:], points[:n])


@kernel
def note_spike(
    plastic: Plastic, values: Floats, p: Any, is_pre: bool, index: int, count: float, step: int
) -> None:
    """Let the spikes of one axon or neuron into its traces, and into the coming steps of its windows."""
    for local in plastic.locals[p.first_local : p.last_local]:
        if local.is_pre != is_pre:
            continue
        if local.kind == TRACE:
            values[local.offset + index] += count
        elif local.kind == NEAREST:
            values[local.offset + index] = 1.0
        elif local.kind == WINDOW:
            for age in range(1, local.n_points):
                row = (step + age) % local.n_points
                values[local.ring + row * local.size + index] += plastic.points[local.points + age]


@kernel
def advance_locals(plastic: Plastic, values: Floats, p: Any) -> None:
    """Decay the traces for the next step."""
    for local in plastic.locals[p.first_local : p.last_local]:
        own, decay = values[local.offset : local.offset + local.size], local.decay
        if local.kind in (TRACE, NEAREST):
            for i in range(len(own)):
                own[i] *= decay
        elif local.kind == RESPONSE:
            seen = values[p.seen : p.seen + p.n_axons]
            for i in range(len(own)):
                own[i] = own[i] * decay + seen[i]


@kernel
def _interpolate(at: float, x: Floats, y: Floats) -> float:
    if not x[0] < at < x[-1]:
        return y[0] if at <= x[0] else y[-1]
    low, high = 0, len(x) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if x[middle] <= at else (low, middle)
    return y[low] + (y[high] - y[low]) * (at - x[low]) / (x[high] - x[low])
