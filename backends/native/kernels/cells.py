"""Calling the generated code that updates a tile, and gathering the spikes that it finds."""

from __future__ import annotations

from typing import Any

from numba import intp, types, uint64
from numba.extending import intrinsic

from ..emitting import SIGNATURE
from ..tables import Layout, Log, Room, State
from .compiling import kernel
from .vectors import ring_row, view


@intrinsic
def _call(context: Any, address: Any, arguments: Any) -> Any:
    """Call the routine at an address. It gets each array as a pointer to its first entry."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        plain = []
        for k, kind in enumerate(signature.args[1]):
            value = builder.extract_value(given[1], k)
            is_array = isinstance(kind, types.Array)
            plain.append(
                context.make_array(kind)(context, builder, value).data if is_array else value
            )
        return builder.call(builder.inttoptr(given[0], SIGNATURE.as_pointer()), plain)

    return types.intp(address, arguments), emit


@kernel
def update_tile(layout: Layout, state: State, room: Room, tile: Any, step: int, last: bool) -> int:
    """Take a tile through a step, which may be the `last` of its block. Count the cells that fire."""
    arrays = (state.values, layout.constants, view(layout.offsets, tile.offsets, 0))
    others = (tile.start, tile.stop - tile.start, step, intp(last), view(room.fired, tile.start, 0))
    return _call(tile.routine, arrays + others)


@kernel
def gather_spikes(
    layout: Layout, state: State, room: Room, log: Log, step: int, logged: int
) -> int:
    """Put the spikes of all tiles into the ring and the log. Return how many that holds now."""
    slot = ring_row(state.fired, step)
    n_fired = state.n_fired[slot]
    for group in range(layout.n_populations):
        n_fired[group] = 0
    for number, tile in enumerate(layout.tiles):
        group, count = uint64(tile.group), room.n_fired[number]
        first = slot * state.fired.shape[1] + layout.groups[group].start + n_fired[group]
        n_fired[group] += count
        fired, listed = view(room.fired, tile.start, count), view(state.fired, first, count)
        steps, cells = view(log.steps, logged, count), view(log.cells, logged, count)
        for k in range(count):
            cell = fired[k]
            listed[k], steps[k], cells[k] = cell, step, cell
            if len(log.bursts):
                bursts = 1.0 if tile.bursts < 0 else state.values[tile.bursts + cell - tile.start]
                state.bursts[slot, cell] = log.bursts[logged + k] = bursts
        logged += count
    return logged
