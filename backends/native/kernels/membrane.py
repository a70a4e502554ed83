"""Voltages, thresholds and resets."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Floats, Ints
from neuromorph.jit import at

from ..tables import Layout, Log, State
from .compiling import kernel
from .currents import adapt, sum_currents
from .vectors import count_above

_STRETCH = 32


@kernel
def update_tile(
    layout: Layout, state: State, log: Log, tile: Any, step: int, slot: int, last: bool
) -> None:
    """Take the neurons of one tile through a step, which may be the `last` of its block."""
    a, b, cells = tile.start, tile.stop, layout.cells
    v, total, taps = (
        state.v[a:b],
        state.scratch[: b - a],
        layout.taps[tile.first_tap : tile.last_tap],
    )
    sum_currents(taps, state.synaptic, v, total, tile.g_notable, log.g_peak[a:b])
    if last or tile.keeps_i_syn:
        for i in range(len(total)):
            log.i_syn[a + i] = total[i]
    for layer in range(tile.adaptations):
        adapt(layout, state, layer, a, b, total)
    jumps = state.zeros if tile.jumps < 0 else state.synaptic[tile.jumps : tile.jumps + b - a]
    moving = (v, state.free_from[a:b], total, jumps, step)
    leak, gain, rest, threshold = cells.leak, cells.gain, cells.v_rest, cells.v_threshold
    if tile.uniform:
        above = _integrate(*moving, leak[a], gain[a], rest[a], threshold[a], state.current[a])
    else:
        above = _integrate(
            *moving, leak[a:b], gain[a:b], rest[a:b], threshold[a:b], state.current[a:b]
        )
    if tile.jumps >= 0:
        for i in range(len(jumps)):
            jumps[i] = 0.0
    if above:
        _fire(layout, state, tile, step, slot, above)


@kernel
def _integrate(
    v: Floats,
    free_from: Ints,
    i_syn: Floats,
    jumps: Floats,
    step: int,
    leak: Any,
    gain: Any,
    v_rest: Any,
    threshold: Any,
    current: Any,
) -> int:
    """Move the voltages on by a step; return how many of them end above threshold."""
    above = 0
    for i in range(len(v)):
        old = v[i]
        change = at(leak, i) * (at(v_rest, i) - old) + at(gain, i) * (at(current, i) + i_syn[i])
        # Choosing the change, and not the voltage, keeps LLVM from a masked store, which is slow.
        change += jumps[i]
        new = old + (change if free_from[i] <= step else 0.0)
        v[i] = new
        above += new > at(threshold, i)
    return above


@kernel
def _fire(layout: Layout, state: State, tile: Any, step: int, slot: int, above: int) -> None:
    """Find the `above` cells of a tile that are above threshold, passing over the rest in stretches."""
    for first in range(tile.start, tile.stop, _STRETCH):
        last = min(first + _STRETCH, tile.stop)
        v, threshold = state.v[first:last], layout.cells.v_threshold[first:last]
        found = count_above(v, threshold)
        if found:
            for i in range(len(v)):
                if v[i] > threshold[i] and state.free_from[first + i] <= step:
                    _spike(layout, state, tile, first + i, step, slot)
            above -= found
            if not above:
                return


@kernel
def _spike(layout: Layout, state: State, tile: Any, cell: int, step: int, slot: int) -> None:
    cells, reset = layout.cells, layout.cells.v_reset[cell]
    state.v[cell] = (
        state.v[cell] - (cells.v_threshold[cell] - reset) if cells.subtract[cell] else reset
    )
    state.free_from[cell] = step + 1 + cells.refractory[cell]
    for layer in range(tile.adaptations):
        state.adaptation[layer, cell] += layout.adaptations.increment[layer, cell]
    state.fired[slot, layout.groups[tile.group].start + state.n_fired[slot, tile.group]] = cell
    state.n_fired[slot, tile.group] += 1
