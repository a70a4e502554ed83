"""The step rule as Numba kernels.

Neurons are updated a tile at a time, in short branch-free passes that LLVM vectorises. Synapses are
touched only when a spike arrives: spikes wait in a ring of past steps, and each route looks back by
its own delay. A synaptic variable is decayed right after its use, so arrivals simply add to it.

Numba checks only this file when it decides whether its cache is fresh, so all that the kernels call
lives here.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from numba import njit, types, uint64
from numba.extending import overload

from neuromorph.arrays import Array, Floats, Ints

from .layout import DIAGONAL, POOL, SCATTER_EQUAL, Layout

# The kernels allocate nothing. Without the runtime, taking a slice costs no reference counting.
kernel = njit(error_model="numpy", _nrt=False)

_FLUSH_EVERY = 64
_NEGLIGIBLE = 1e-100


class State(NamedTuple):
    """All that changes during a run. Step t uses row ``t % len(fired)`` of the rings."""

    v: Floats
    current: Floats
    i_syn: Floats  # Kept up to date only in steps where someone looks.
    free_from: Ints  # The first step in which the neuron is not refractory.
    synaptic: Floats
    fired: Ints  # Ring: the cells of a group that fired, listed from the group's own start.
    n_fired: Ints  # Ring: the length of each group's list.
    counts: Array  # Ring: the spikes of each source cell.
    scratch: Floats
    zeros: Floats


class Log(NamedTuple):
    """Where the kernels write what happens in a block."""

    spikes: Ints
    n_spikes: Ints
    v_cells: Ints
    v: Floats
    i_syn_cells: Ints
    i_syn: Floats


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
def advance(
    layout: Layout, state: State, log: Log, start: int, counts: Array, currents: Floats
) -> None:
    """Run one step for each row of `counts`."""
    logged = 0
    for k in range(len(counts)):
        step = start + k
        slot = step % len(state.fired)
        for route in layout.routes:
            if step > route.delay:
                _deliver(layout, state, route, (step - 1 - route.delay) % len(state.fired))
        for column, cell in enumerate(layout.driven):
            state.current[cell] = currents[k, column]
        for group in range(len(layout.groups)):
            state.n_fired[slot, group] = 0
        watched = len(log.i_syn_cells) > 0 or k == len(counts) - 1
        for tile in layout.tiles:
            _update(layout, state, tile, step, slot, watched)
        _emit_sources(layout, state, counts[k], slot)
        _decay_shared(layout, state, step)
        logged = _write_log(layout, state, log, k, slot, logged)


@kernel
def _deliver(layout: Layout, state: State, route: Any, slot: int) -> None:
    """Add the spikes that were sent in the step of `slot` to their targets."""
    out = state.synaptic[route.offset : route.offset + route.width]
    n_neurons, weight = len(state.v), route.weight
    if route.kind == DIAGONAL:
        counts = state.counts[slot, route.first - n_neurons : route.last - n_neurons]
        for i in range(len(counts)):
            out[i] += weight * counts[i]
        return
    first, pooled = layout.groups[route.group].start, 0
    for cell in state.fired[slot, first : first + state.n_fired[slot, route.group]]:
        if not route.first <= cell < route.last:
            continue
        count = 1 if cell < n_neurons else state.counts[slot, cell - n_neurons]
        if route.kind == POOL:
            pooled += count
            continue
        row = route.rows + cell - route.first
        begin, end = layout.synapses.offsets[row], layout.synapses.offsets[row + 1]
        targets = layout.synapses.targets[route.targets + begin : route.targets + end]
        if route.kind == SCATTER_EQUAL:
            amount = weight * count
            for i in range(len(targets)):
                out[targets[i]] += amount
        else:
            weights = layout.synapses.weights[route.weights + begin : route.weights + end]
            for i in range(len(targets)):
                out[targets[i]] += weights[i] * count
    if pooled:
        for i in range(len(out)):
            out[i] += weight * pooled


@kernel
def _update(layout: Layout, state: State, tile: Any, step: int, slot: int, watched: bool) -> None:
    """Take the neurons of one tile through a step."""
    a, b, cells = tile.start, tile.stop, layout.cells
    i_syn = state.i_syn[a:b] if watched else state.scratch[: b - a]
    _sum_currents(layout.taps[tile.first_tap : tile.last_tap], state.synaptic, i_syn)
    jumps = state.zeros if tile.jumps < 0 else state.synaptic[tile.jumps : tile.jumps + b - a]
    moving = (state.v[a:b], state.free_from[a:b], i_syn, jumps, step)
    constants = (cells.leak, cells.gain, cells.v_rest, cells.v_threshold, state.current)
    leak, gain, v_rest, threshold, current = constants
    if tile.uniform:
        above = _integrate(*moving, leak[a], gain[a], v_rest[a], threshold[a], current[a])
    else:
        above = _integrate(*moving, leak[a:b], gain[a:b], v_rest[a:b], threshold[a:b], current[a:b])
    if tile.jumps >= 0:
        for i in range(len(jumps)):
            jumps[i] = 0.0
    if above:
        _fire(layout, state, tile, step, slot, above)


@kernel
def _sum_currents(taps: Array, synaptic: Floats, i_syn: Floats) -> None:
    """Sum a tile's synaptic currents, and decay the variables that are its own."""
    shared = 0.0
    for tap in taps:
        if tap.shared:
            shared += synaptic[tap.offset]
    for i in range(len(i_syn)):
        i_syn[i] = shared
    for tap in taps:
        if not tap.shared:
            s, decay = synaptic[tap.offset : tap.offset + len(i_syn)], tap.decay
            for i in range(len(s)):
                value = s[i]
                i_syn[i] += value
                s[i] = value * decay


def _at(values: Any, i: int) -> float:
    """Return ``values[i]``, or `values` if it is one number. Numba decides which as it compiles."""
    raise NotImplementedError


@overload(_at, strict=False)
def _compile_at(values: Any, i: Any) -> Any:
    if isinstance(values, types.Array):
        return lambda values, i: values[i]
    return lambda values, i: values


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
        change = _at(leak, i) * (_at(v_rest, i) - old) + _at(gain, i) * (_at(current, i) + i_syn[i])
        moved = old + change + jumps[i]
        new = moved if free_from[i] <= step else old
        v[i] = new
        above += new > _at(threshold, i)
    return above


@kernel
def _fire(layout: Layout, state: State, tile: Any, step: int, slot: int, above: int) -> None:
    """Find the `above` cells of a tile that are above threshold; list and reset the free ones."""
    cells, fired = layout.cells, state.fired[slot, layout.groups[tile.group].start :]
    v, threshold = state.v[tile.start : tile.stop], cells.v_threshold[tile.start : tile.stop]
    for i in range(len(v)):
        if not v[i] > threshold[i]:
            continue
        cell = tile.start + i
        if state.free_from[cell] <= step:
            reset = cells.v_reset[cell]
            v[i] = v[i] - (threshold[i] - reset) if cells.subtract[cell] else reset
            state.free_from[cell] = step + 1 + cells.refractory[cell]
            fired[state.n_fired[slot, tile.group]] = cell
            state.n_fired[slot, tile.group] += 1
        above -= 1
        if not above:
            return


@kernel
def _emit_sources(layout: Layout, state: State, counts: Array, slot: int) -> None:
    """Put this step's source spikes into the rings."""
    kept, n_neurons = state.counts[slot], len(state.v)
    for i in range(len(counts)):
        kept[i] = counts[i]
    for number in range(layout.n_populations, len(layout.groups)):
        group = layout.groups[number]
        if group.listed:
            own = counts[group.start - n_neurons : group.stop - n_neurons]
            fired, n = state.fired[slot, group.start : group.stop], uint64(0)
            for i in range(len(own)):
                fired[n] = group.start + i  # Overwritten unless it fired; this avoids a branch.
                n += uint64(own[i] > 0)
            state.n_fired[slot, number] = n


@kernel
def _decay_shared(layout: Layout, state: State, step: int) -> None:
    """Decay the pools' variables, and clear any that would soon be subnormal, and so slow."""
    for i, decay in enumerate(layout.shared_decay):
        state.synaptic[i] *= decay
    if step % _FLUSH_EVERY == 0:
        for values in (state.synaptic, state.v):
            for i in range(len(values)):
                values[i] = 0.0 if abs(values[i]) < _NEGLIGIBLE else values[i]


@kernel
def _write_log(layout: Layout, state: State, log: Log, k: int, slot: int, logged: int) -> int:
    """Log step `k` of the block; return the number of spikes logged so far."""
    for number in range(layout.n_populations):
        first, n = layout.groups[number].start, state.n_fired[slot, number]
        for cell in state.fired[slot, first : first + n]:
            log.spikes[logged] = cell
            logged += 1
        log.n_spikes[k] += n
    for column, cell in enumerate(log.v_cells):
        log.v[k, column] = state.v[cell]
    for column, cell in enumerate(log.i_syn_cells):
        log.i_syn[k, column] = state.i_syn[cell]
    return logged
