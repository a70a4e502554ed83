"""The order of events in a step."""

from __future__ import annotations

from numba import intp

from neuromorph.arrays import Floats

from ..tables import LIST, Block, Layout, Log, Plastic, Room, State
from .cells import gather_spikes, update_tile
from .compiling import entry_point, kernel, step_part
from .delivery import deliver, deliver_graded, deliver_sums, emit_sources, open_gates, transmit
from .plasticity import step_plastic
from .team import announce, claim, wait_for
from .vectors import ring_row, scale, view

_TIDY_EVERY = 256
_NEGLIGIBLE = 1e-100


@entry_point
def advance(
    layout: Layout,
    plastic: Plastic | None,
    state: State,
    room: Room,
    log: Log,
    block: Block,
    thread: int,
) -> int:
    """Run the steps of a block. Thread 0 leads, does all that belongs to no part, and counts spikes."""
    logged, n_parts = intp(0), len(room.claimed)
    for cell in range(0 if thread else layout.n_neurons):
        state.values[layout.g_peak + cell] = 0.0
    for turn in range(1, len(block.counts) + 1):
        step = block.start + turn - 1
        if not thread:
            _begin_step(layout, state, room, block, step)
            announce(room.turn, turn)
        elif wait_for(room.turn, turn) > turn:
            continue
        for k in range(n_parts):
            part = (thread * n_parts // block.threads + k) % n_parts if thread else k
            if block.threads == 1 or claim(room.claimed[part], turn):
                _run_part(layout, state, room, block, step, part)
                announce(room.finished[part], turn)
        if thread:
            continue
        for part in range(n_parts):
            wait_for(room.finished[part], turn)
        logged = gather_spikes(layout, state, room, log, step, logged)
        emit_sources(layout, state, block.counts[turn - 1], step)
        if plastic is not None:  # Decided as Numba compiles: static networks skip that work.
            step_plastic(layout, plastic, state, block, step)
        for column, offset in enumerate(layout.recorded):
            log.traces[turn - 1, column] = state.values[offset]
        _decay(layout, state.values, (step + 1) % _TIDY_EVERY == 0)
    for k in range(
        max(len(block.counts) - len(state.counts), 0), 0 if thread else len(block.counts)
    ):
        kept, counts = state.counts[ring_row(state.counts, block.start + k)], block.counts[k]
        for i in range(len(counts)):
            kept[i] = counts[i]
    return logged


@step_part
def _begin_step(layout: Layout, state: State, room: Room, block: Block, step: int) -> None:
    values, k = state.values, step - block.start
    for column, offset in enumerate(layout.driven):
        values[offset] = block.currents[k, column]
    for column, offset in enumerate(layout.fed):
        values[offset] = block.feeds[k, column]
    for gates in layout.gates:
        open_gates(values, gates)
    for route in view(layout.routes, 0, layout.part_routes[0]):
        deliver(layout, state, route, step - 1, block)
    for route in layout.graded_routes:
        deliver_graded(layout.synapses, values, route, room)
    deliver_sums(layout.links, values)


@step_part
def _run_part(layout: Layout, state: State, room: Room, block: Block, step: int, part: int) -> None:
    first = layout.part_routes[part]
    for route in view(layout.routes, first, layout.part_routes[part + 1] - first):
        if route.kind >= LIST:
            transmit(layout, state, route, step - 1, block, room, part)
        else:
            deliver(layout, state, route, step - 1, block)
    last = step == block.start + len(block.counts) - 1
    for number in range(layout.part_tiles[part], layout.part_tiles[part + 1]):
        room.n_fired[number] = update_tile(layout, state, room, layout.tiles[number], step, last)


@kernel
def _decay(layout: Layout, values: Floats, tidy: bool) -> None:
    """Decay the variables that no routine does."""
    for i, decay in enumerate(layout.shared_decay):
        values[i] *= decay
    for lazy in layout.lazy:
        values[lazy.decayed] *= lazy.decay
        if tidy:
            scale(values[lazy.start : lazy.stop], values[lazy.decayed])
            values[lazy.decayed] = 1.0
    if tidy:
        _flush(values)


@kernel
def _flush(values: Floats) -> None:
    """Clear any variable that would soon be subnormal, and so slow."""
    for i in range(len(values)):
        values[i] *= 0.0 if abs(values[i]) < _NEGLIGIBLE else 1.0
