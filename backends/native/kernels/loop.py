"""The order of events in a step."""

from __future__ import annotations

from numba import intp

from neuromorph.arrays import Array, Floats

from ..tables import Layout, Log, Plastic, State
from .compiling import entry_point, kernel
from .delivery import deliver, deliver_graded, deliver_sums, emit_sources, open_gates
from .membrane import update_tile
from .plasticity import step_plastic
from .recording import log_currents, log_spikes, log_voltages
from .vectors import ring_row

_FLUSH_EVERY = 64
_NEGLIGIBLE = 1e-100


@entry_point
def advance(
    layout: Layout,
    plastic: Plastic | None,
    state: State,
    log: Log,
    start: int,
    counts: Array,
    currents: Floats,
    teaching: Floats,
) -> None:
    """Run one step for each row of `counts`."""
    logged = intp(0)
    for k in range(len(counts)):
        step = start + k
        slot = ring_row(state.fired, step)
        for gates in layout.gates:
            open_gates(state.synaptic, gates)
        for route in layout.routes:
            if step > route.delay:
                deliver(layout, state, route, step - 1 - route.delay, counts, start)
        for route in layout.graded_routes:
            deliver_graded(layout.synapses, state.synaptic, route)
        deliver_sums(layout.links, state.synaptic)
        for column, cell in enumerate(layout.driven):
            state.current[cell] = currents[k, column]
        log_currents(layout, state, log.traces[k])
        for group in range(len(layout.groups)):
            state.n_fired[slot, group] = 0
        for tile in layout.tiles:
            update_tile(layout, state, log, tile, step, slot, k == len(counts) - 1)
        emit_sources(layout, state, counts[k], step)
        if plastic is not None:  # Decided as Numba compiles: static networks skip that work.
            step_plastic(layout, plastic, state, step, counts, start, teaching[k], log.i_syn)
        _decay_shared(layout, state, step)
        log_voltages(layout, state, log.traces[k])
        logged = log_spikes(layout, state, log, k, slot, logged)


@kernel
def _decay_shared(layout: Layout, state: State, step: int) -> None:
    """Decay the pools' variables, and clear any variable that would soon be subnormal, and so slow."""
    for i, decay in enumerate(layout.shared_decay):
        state.synaptic[i] *= decay
    if step % _FLUSH_EVERY == 0:
        _flush(state.synaptic)
        _flush(state.v)
        for layer in range(len(state.adaptation)):
            _flush(state.adaptation[layer])


@kernel
def _flush(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = 0.0 if abs(values[i]) < _NEGLIGIBLE else values[i]
