"""The order of events at plastic synapses, which follows the neurons' part of each step."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Floats

from ..tables import POST, PRE, STEP, UPKEEP, Layout, Plastic, State
from .compiling import kernel
from .locals import advance_locals, note_spike, refresh_locals
from .terms import is_active, learn_column, learn_row


@kernel
def step_projection(
    layout: Layout, state: State, number: int, step: int, teaching: Floats, i_syn: Floats
) -> None:
    """Transmit and learn in one projection, whose axons have been given this step's spikes."""
    plastic, values = layout.plastic, state.synaptic
    p = plastic.projections[number]
    arrived, seen = values[p.arrived : p.arrived + p.n_axons], values[p.seen : p.seen + p.n_axons]
    for axon in range(len(arrived)):
        if arrived[axon]:
            _transmit(plastic, state, p, axon, arrived[axon], step)
    if p.learns:
        _learn(layout, state, number, step, teaching, i_syn)
    for axon in range(len(arrived)):
        arrived[axon] = seen[axon] = 0.0


@kernel
def _transmit(plastic: Plastic, state: State, p: Any, axon: int, count: float, step: int) -> None:
    begin, end = plastic.offsets[p.rows + axon], plastic.offsets[p.rows + axon + 1]
    targets = plastic.targets[p.first + begin : p.first + end]
    weights = state.plastic.weights[p.first + begin : p.first + end]
    out = state.synaptic[p.out : p.out + p.n_post]
    if not p.depresses:
        for k in range(len(targets)):
            out[targets[k]] += weights[k] * count
        return
    fractions = plastic.fractions[p.fractions + begin : p.fractions + end]
    releases = state.plastic.releases[p.fractions + begin : p.fractions + end]
    for k in range(len(targets)):
        synapse, fraction, released = releases[k], fractions[k], 0.0
        elapsed = step - synapse.last
        resources = 1 - synapse.spent * p.recovery_decay**elapsed
        u = synapse.u * p.facilitation_decay**elapsed
        for _ in range(int(count)):
            u = u + fraction * (1 - u) if p.facilitates else fraction
            released += u * resources
            resources -= u * resources
        synapse.spent, synapse.u, synapse.last = 1 - resources, u, step
        out[targets[k]] += weights[k] * released


@kernel
def _learn(
    layout: Layout, state: State, number: int, step: int, teaching: Floats, i_syn: Floats
) -> None:
    plastic, values, slot = layout.plastic, state.synaptic, step % len(state.fired)
    p = plastic.projections[number]
    seen, fired = values[p.seen : p.seen + p.n_axons], values[p.fired : p.fired + p.n_post]
    earners = plastic.rewarded[p.rewarded : p.rewarded + p.n_rewarded]
    reward = teaching[1] + teaching[2] * _count_fired(layout, state, step, earners)
    scalars = (teaching[0], reward, _decay_eligibility(state, p, number))
    first = layout.groups[p.group].start
    spikes = state.fired[slot, first : first + state.n_fired[slot, p.group]]
    refresh_locals(plastic, values, p, step, i_syn[p.post : p.post + p.n_post])

    for axon in range(len(seen)):
        if seen[axon]:
            learn_row(plastic, state, p, PRE, axon, scalars)
            note_spike(plastic, values, p, True, axon, seen[axon], step)
    for cell in spikes:
        if p.post <= cell < p.post + p.n_post:
            fired[cell - p.post] = 1.0
            learn_column(plastic, state, p, POST, cell - p.post, scalars)
            note_spike(plastic, values, p, False, cell - p.post, 1.0, step)
            fired[cell - p.post] = 0.0
    due = (step + 1) % p.period == 0 and teaching[0] != 0
    for phase in (STEP, UPKEEP):
        if (phase == STEP or due) and is_active(plastic, p, phase, scalars):
            for axon in range(p.n_axons):
                learn_row(plastic, state, p, phase, axon, scalars)
    if due and p.total:
        _normalise(plastic, state.plastic.weights[p.first : p.first + p.n_synapses], p)
    advance_locals(plastic, values, p)


@kernel
def _count_fired(layout: Layout, state: State, step: int, cells: Any) -> int:
    """Return how many of some neurons fired in this step, which is what set their `free_from`."""
    count = 0
    for cell in cells:
        count += state.free_from[cell] == step + 1 + layout.cells.refractory[cell]
    return count


@kernel
def _decay_eligibility(state: State, p: Any, number: int) -> float:
    """All traces decay alike, so we store them divided by one factor, and decay only that."""
    scale = state.plastic.scales[number] * p.eligibility_decay
    if scale < 1e-50:
        stored = state.plastic.eligibility[p.first : p.first + p.n_synapses]
        for k in range(len(stored)):
            stored[k] = stored[k] * scale if abs(stored[k] * scale) > 1e-100 else 0.0
        scale = 1.0
    state.plastic.scales[number] = scale
    return scale


@kernel
def _normalise(plastic: Plastic, weights: Floats, p: Any) -> None:
    for cell in range(p.n_post):
        begin, end = plastic.offsets[p.columns + cell], plastic.offsets[p.columns + cell + 1]
        column, size = plastic.positions[p.first + begin : p.first + end], 0.0
        for k in column:
            size += abs(weights[k]) if p.norm == 1 else weights[k] * weights[k]
        if size > 0:
            factor = p.total / (size if p.norm == 1 else size**0.5)
            for k in column:
                weights[k] = min(max(weights[k] * factor, p.w_min), p.w_max)
