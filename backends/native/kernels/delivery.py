"""From senders to synaptic variables."""

from __future__ import annotations

from typing import Any

from numba import uint64

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import (
    BITS,
    CONVOLUTION,
    LIST,
    MATRIX,
    POOL,
    RELAY,
    RELAY_COUNTS,
    Block,
    Layout,
    Room,
    State,
    Synapses,
)
from .bits import add_bits
from .compiling import kernel, large_kernel, step_part, summing_kernel
from .convolution import add_convolved
from .lists import add_segments
from .vectors import ring_row, view


@kernel
def deliver(layout: Layout, state: State, route: Any, step: int, block: Block) -> None:
    """Add the spikes that were sent `route.delay` before a step, for a route without synapses."""
    sent = step - route.delay
    if sent < 0:
        return
    out, weight = view(state.values, route.offset, route.width), _weight(state, route)
    counts, n_neurons = _counts(state, block, sent), layout.n_neurons
    if route.kind == RELAY_COUNTS:
        _add_scaled(out, view(counts, route.first - n_neurons, route.width), weight)
        return
    slot, group = ring_row(state.fired, sent), layout.groups[uint64(route.group)]
    fired = _fired(layout, state, route, slot)
    single = route.last <= n_neurons and not state.bursts.shape[1]
    counted = route.kind == POOL and single and route.last - route.first == group.stop - group.start
    pooled = len(fired) if counted else 0
    for cell in view(fired, 0, len(fired) - pooled):
        if route.first <= cell < route.last:
            count = _count(state, counts, n_neurons, slot, cell)
            if route.kind == POOL:
                pooled += count
            else:
                out[uint64(cell - route.first)] += weight * count
    if len(out) == 1 or pooled:  # For one sum, a branch would cost more than the addition.
        for i in range(len(out)):
            out[i] += weight * pooled


@kernel
def transmit(
    layout: Layout, state: State, route: Any, step: int, block: Block, room: Room, part: int
) -> None:
    """Do the same along synapses. Their rows are listed first, so that they can be fetched early."""
    synapses, weight, n = layout.synapses, _weight(state, route), 0
    out = view(state.values, route.offset, route.width)
    rows, amounts, tally = room.rows[part], room.amounts[part], room.counts[part]
    for rank in range(route.n_delays):
        sent = step - (synapses.delays[route.delay + rank] if route.kind == LIST else route.delay)
        if sent < 0:
            break
        counts, slot = _counts(state, block, sent), ring_row(state.fired, sent)
        for cell in _fired(layout, state, route, slot):
            if not route.first <= cell < route.last:
                continue
            count = _count(state, counts, layout.n_neurons, slot, cell)
            row = route.rows + (cell - route.first) * route.stride + rank
            if route.kind == BITS:
                for byte in range(0, route.stride, 64):
                    prefetch(synapses.bits, row + byte)
            elif route.kind == LIST:
                prefetch(synapses.offsets, row)
            for _ in range(count if route.kind == BITS else 1):
                rows[n], amounts[n] = row, weight * (1 if route.kind == BITS else count)
                n += 1
                if n == len(rows):
                    _add_rows(out, synapses, route, rows, amounts, n, tally)
                    n = 0
    if n:
        _add_rows(out, synapses, route, rows, amounts, n, tally)


@large_kernel
def _add_rows(
    out: Floats, synapses: Synapses, route: Any, rows: Ints, amounts: Floats, n: int, tally: Array
) -> None:
    if route.kind == BITS:
        add_bits(out, synapses.bits, rows, n, amounts[0], tally)
    elif route.kind == MATRIX:
        for k in range(n):
            _add_scaled(out, view(synapses.matrices, rows[k], len(out)), amounts[k])
    else:
        add_segments(out, synapses, route, view(rows, 0, n), amounts)


@kernel
def _weight(state: State, route: Any) -> float:
    return route.weight if route.decayed < 0 else route.weight / state.values[route.decayed]


@step_part
def _fired(layout: Layout, state: State, route: Any, slot: int) -> Ints:
    group = uint64(route.group)
    first = slot * state.fired.shape[1] + layout.groups[group].start
    return view(state.fired, first, state.n_fired[slot, group])


@step_part
def _counts(state: State, block: Block, sent: int) -> Array:
    """Return the spikes of every source cell in a step."""
    if sent >= block.start:
        return block.counts[uint64(sent - block.start)]
    return state.counts[ring_row(state.counts, sent)]


@kernel
def _count(state: State, counts: Array, n_neurons: int, slot: int, cell: int) -> int:
    if cell >= n_neurons:
        return counts[uint64(cell - n_neurons)]
    return state.bursts[slot, cell] if state.bursts.shape[1] else 1


@summing_kernel
def open_gates(synaptic: Floats, gates: Any) -> None:
    """Move some NMDA gates on by a step, and sum them."""
    end, total = gates.offset + 2 * gates.size, 0.0
    x, s = view(synaptic, gates.offset, gates.size), view(synaptic, end - gates.size, gates.size)
    x_decay, s_decay = gates.x_decay, gates.s_decay
    for i in range(len(s)):
        opening = x[i]
        opened = s[i] * (s_decay - opening) + opening
        s[i], x[i] = opened, opening * x_decay
        total += opened
    synaptic[end] = total


@kernel
def deliver_graded(synapses: Synapses, values: Floats, route: Any, room: Room) -> None:
    """Add the conductances of some gates, or the pull of some voltages, to their targets."""
    out, given = values[route.offset : route.offset + route.width], values[route.first : route.last]
    if route.kind == RELAY:
        _add_scaled(out, given, route.weight)
    elif route.kind == CONVOLUTION:
        add_convolved(out, given, synapses.matrices[route.rows :], route.stride, room.spectra)
    else:
        rows, amounts, n = room.rows[0], room.amounts[0], 0
        for sender in range(len(given)):
            rows[n], amounts[n] = route.rows + sender * route.stride, route.weight * given[sender]
            n += given[sender] != 0
            if n == len(rows) or sender == len(given) - 1:
                _add_rows(out, synapses, route, rows, amounts, n, room.counts[0])
                n = 0


@kernel
def deliver_sums(links: Array, synaptic: Floats) -> None:
    """Pass each pool's sum on to the variables that it feeds, and clear it."""
    for link in links:
        synaptic[uint64(link.shared)] += link.weight * synaptic[uint64(link.sum)]
    for link in links:
        synaptic[uint64(link.sum)] = 0.0


@kernel
def _add_scaled(out: Floats, values: Array, weight: float) -> None:
    for i in range(len(values)):
        out[i] += weight * values[i]


@kernel
def emit_sources(layout: Layout, state: State, counts: Array, step: int) -> None:
    """List the sources that fire in this step, for the routes that need a list."""
    slot, n_neurons = ring_row(state.fired, step), layout.n_neurons
    for number in range(layout.n_populations, len(layout.groups)):
        group = layout.groups[number]
        state.n_fired[slot, number] = 1
        if group.listed:
            own = counts[group.start - n_neurons : group.stop - n_neurons]
            fired, n = state.fired[slot, group.start : group.stop], uint64(0)
            for i in range(len(own)):
                fired[n] = group.start + i  # Overwritten unless it fired; this avoids a branch.
                n += uint64(own[i] > 0)
            state.n_fired[slot, number] = n
