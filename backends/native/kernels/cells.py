"""Calling the generated code that updates a tile."""

from __future__ import annotations

from typing import Any

from numba import intp, types
from numba.extending import intrinsic

from ..emitting import SIGNATURE
from ..tables import Layout, State
from .compiling import kernel
from .vectors import ring_row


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
def update_tile(
    layout: Layout, state: State, routine: int, tile: Any, step: int, last: bool
) -> None:
    """Take the neurons of one tile through a step, which may be the `last` of its block."""
    slot = ring_row(state.fired, step)
    fired = state.fired[slot, layout.groups[tile.group].start + state.n_fired[slot, tile.group] :]
    arrays = (state.values, layout.constants, layout.offsets[tile.offsets :])
    count = _call(routine, arrays + (tile.start, tile.stop - tile.start, step, intp(last), fired))  # noqa: RUF005
    state.n_fired[slot, tile.group] += count
    if state.bursts.shape[1]:
        for cell in fired[:count]:
            bursts = 1.0 if tile.bursts < 0 else state.values[tile.bursts + cell - tile.start]
            state.bursts[slot, cell] = bursts
