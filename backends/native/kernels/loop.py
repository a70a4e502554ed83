"""The order of events in a step."""

from __future__ import annotations

from numba import intp

from neuromorph.arrays import Floats, Ints

from ..tables import Block, Layout, Log, Plastic, State
from .cells import update_tile
from .compiling import entry_point, kernel
from .delivery import deliver, deliver_graded, deliver_sums, emit_sources, open_gates
from .plasticity import step_plastic
from .recording import log_spikes
from .vectors import ring_row

_FLUSH_EVERY = 64
_NEGLIGIBLE = 1e-100


@entry_point
def advance(
    layout: Layout, routines: Ints, plastic: Plastic | None, state: State, log: Log, block: Block
) -> None:
    """Run the steps of a block. `routines` has the address of each tile's."""
    logged, values, counts = intp(0), state.values, block.counts
    for k in range(len(counts)):
        step = block.start + k
        slot = ring_row(state.fired, step)
        for column, offset in enumerate(layout.driven):
            values[offset] = block.currents[k, column]
        for column, offset in enumerate(layout.fed):
            values[offset] = block.feeds[k, column]
        for gates in layout.gates:
            open_gates(values, gates)
        for route in layout.routes:
            if step > route.delay:
                deliver(layout, state, route, step - 1 - route.delay, counts, block.start)
        for route in layout.graded_routes:
            deliver_graded(layout.synapses, values, route)
        deliver_sums(layout.links, values)
        for group in range(len(layout.groups)):
            state.n_fired[slot, group] = 0
        for number, tile in enumerate(layout.tiles):
            update_tile(layout, state, routines[number], tile, step, k == len(counts) - 1)
        emit_sources(layout, state, counts[k], step)
        if plastic is not None:  # Decided as Numba compiles: static networks skip that work.
            step_plastic(layout, plastic, state, block, step)
        for i, decay in enumerate(layout.shared_decay):
            values[i] *= decay
        for column, offset in enumerate(layout.recorded):
            log.traces[k, column] = values[offset]
        if step % _FLUSH_EVERY == 0:
            _flush(values)
        logged = log_spikes(layout, state, log, k, slot, logged)


@kernel
def _flush(values: Floats) -> None:
    """Clear any variable that would soon be subnormal, and so slow."""
    for i in range(len(values)):
        values[i] = 0.0 if abs(values[i]) < _NEGLIGIBLE else values[i]
