"""Voltages, thresholds and resets."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Floats
from neuromorph.compile.plan import MAX_BURST
from neuromorph.support.jit import at

from ..tables import FUSED, FUSED_ONLY, JUMPS_ONLY, ONE_FUSED, UNIFORM, Layout, Log, State
from .compiling import kernel
from .currents import adapt, add_tap, watch_conductances
from .vectors import clear, count_above, scale

_STRETCH = 32


@kernel
def update_tile(
    layout: Layout, state: State, log: Log, tile: Any, step: int, slot: int, last: bool
) -> None:
    """Take the neurons of one tile through a step, which may be the `last` of its block."""
    a, b, cells = tile.start, tile.stop, layout.cells
    taps, synaptic, v = layout.taps[tile.first_tap : tile.last_tap], state.synaptic, state.v[a:b]
    watch_conductances(taps, synaptic, tile.g_notable, log.g_peak[a:b])
    if last or tile.keeps_i_syn:
        clear(log.i_syn[a:b])
        for tap in taps:
            add_tap(log.i_syn[a:b], v, synaptic, tap)
    pull, shunt = 0.0, 0.0
    for tap in taps[tile.n_passes + FUSED :]:
        pull += synaptic[tap.offset] * tap.pull
        shunt += synaptic[tap.offset] * tap.shunt
    passed = state.scratch[: b - a]  # Left at 0 by `_integrate`.
    for tap in taps[: tile.n_passes]:
        add_tap(passed, v, synaptic, tap)
        if not tap.shared:
            scale(synaptic[tap.offset : tap.offset + b - a], tap.decay)
    for layer in range(tile.adaptations):
        adapt(layout, state, layer, a, b, passed)
    jumps = state.zeros if tile.jumps < 0 else synaptic[tile.jumps : tile.jumps + b - a]
    first, second = taps[tile.n_passes], taps[tile.n_passes + 1]
    x = (synaptic[first.offset :], first.pull, first.shunt, first.decay)
    y = (synaptic[second.offset :], second.pull, second.shunt, second.decay)
    own = (v, state.free_from[a:b], step, pull, shunt)
    leak, gain, rest, threshold = cells.leak, cells.gain, cells.v_rest, cells.v_threshold
    same = (leak[a], gain[a], rest[a], threshold[a], state.current[a])
    # Each None is decided as Numba compiles, so that a simpler tile gets a shorter loop.
    if tile.shape == JUMPS_ONLY:
        above = _integrate(own, same, None, None, None, jumps)
    elif tile.shape == FUSED_ONLY:
        above = _integrate(own, same, x, y, None, None)
    elif tile.shape == ONE_FUSED:
        above = _integrate(own, same, x, None, passed, None)
    elif tile.shape == UNIFORM:
        above = _integrate(own, same, x, y, passed, jumps)
    else:
        each = (leak[a:b], gain[a:b], rest[a:b], threshold[a:b], state.current[a:b])
        above = _integrate(own, each, x, y, passed, jumps)
    if above:
        _fire(layout, state, tile, step, slot, above)
    if len(cells.v_min):
        for cell in range(a, b):
            if state.v[cell] < cells.v_min[cell]:
                state.v[cell] = cells.v_min[cell]


@kernel
def _integrate(own: Any, constants: Any, x: Any, y: Any, passed: Any, jumps: Any) -> int:
    """Move the voltages and the fused taps on by a step; return how many cells end above threshold."""
    v, free_from, step, shared_pull, shared_shunt = own
    leak, gain, v_rest, threshold, current = constants
    above = 0
    for i in range(len(v)):
        old, pull, shunt = v[i], at(current, i) + shared_pull, shared_shunt
        if x is not None:
            pull, shunt = _use(x, i, pull, shunt)
        if y is not None:
            pull, shunt = _use(y, i, pull, shunt)
        if passed is not None:
            pull += passed[i]
            passed[i] = 0.0
        change = at(leak, i) * (at(v_rest, i) - old) + at(gain, i) * (pull - shunt * old)
        if jumps is not None:
            change += jumps[i]
            jumps[i] = 0.0
        # Choosing the change, and not the voltage, keeps LLVM from a masked store, which is slow.
        new = old + (change if free_from[i] <= step else 0.0)
        v[i] = new
        above += new > at(threshold, i)
    return above


@kernel
def _use(fused: tuple[Floats, float, float, float], i: int, pull: float, shunt: float) -> Any:
    values, own_pull, own_shunt, decay = fused
    s = values[i]
    values[i] = s * decay
    return pull + s * own_pull, shunt + s * own_shunt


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
    gap, count = cells.v_threshold[cell] - reset, 1
    if state.bursts.shape[1]:
        if cells.multiple[cell]:
            count = max(int(min((state.v[cell] - reset) / gap, MAX_BURST)), 1)
        state.bursts[slot, cell] = count
    state.v[cell] = state.v[cell] - count * gap if cells.subtract[cell] else reset
    state.free_from[cell] = step + 1 + cells.refractory[cell]
    for layer in range(tile.adaptations):
        state.adaptation[layer, cell] += layout.adaptations.increment[layer, cell]
    state.fired[slot, layout.groups[tile.group].start + state.n_fired[slot, tile.group]] = cell
    state.n_fired[slot, tile.group] += 1
