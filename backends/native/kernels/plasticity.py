"""The order of events at plastic synapses, which follows the neurons' part of each step."""

from __future__ import annotations

from typing import Any

from numba import intp  # Numba compiles a function anew for each constant that it is given.

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.noise import successes

from ..tables import PRE, STEP, UPKEEP, Block, Layout, Plastic, State
from .compiling import kernel, step_part
from .delivery import deliver
from .locals import advance_locals, note_spike, refresh_locals
from .terms import fetch_row, is_active, learn_column, learn_row
from .vectors import count_above, ring_row


@kernel
def step_plastic(
    layout: Layout,
    plastic: Plastic,
    state: State,
    block: Block,
    step: int,
) -> None:
    """Bring spikes to the ends of their axons; then transmit and learn."""
    for route in plastic.routes:
        deliver(layout, state, route, step, block)
    values, teaching = state.values, block.teaching[step - block.start]
    for number, p in enumerate(plastic.projections):
        arrived, seen = (
            values[p.arrived : p.arrived + p.n_axons],
            values[p.seen : p.seen + p.n_axons],
        )
        active = plastic.active[: _list_nonzero(arrived, plastic.active)]
        for k, axon in enumerate(active):
            fetch_row(plastic, p, active[min(k + 1, len(active) - 1)])
            _transmit(plastic, values, p, axon, arrived[axon], step, block.key + step)
        if p.seen != p.arrived:
            for axon in active:
                arrived[axon] = 0.0
            active = plastic.active[: _list_nonzero(seen, plastic.active)]
        if p.learns:
            _learn(layout, plastic, state, number, active, step, teaching[number])
        for axon in active:
            seen[axon] = 0.0


@kernel
def _list_nonzero(values: Floats, room: Ints) -> int:
    """List and count the few values that are not 0, passing over the rest at vector speed."""
    n = 0
    for first in range(0, len(values), 32):
        stretch = values[first : first + 32]
        if count_above(stretch, 0.0):
            for i in range(len(stretch)):
                room[n] = first + i
                n += stretch[i] > 0
    return n


@kernel
def _transmit(
    plastic: Plastic, values: Floats, p: Any, axon: int, count: float, step: int, key: float
) -> None:
    begin, end = plastic.offsets[p.rows + axon], plastic.offsets[p.rows + axon + 1]
    targets = plastic.targets[p.first + begin : p.first + end]
    weights = plastic.weights[p.first + begin : p.first + end]
    out = values[p.out : p.out + p.n_post]
    if not p.depresses and p.chances < 0:
        for k in range(len(targets)):
            out[targets[k]] += weights[k] * count
        return
    for k in range(len(targets)):
        amount = count
        if p.chances >= 0:
            own = p.chances + begin + k
            amount = successes(key, plastic.streams[own], count, plastic.probabilities[own])
        if p.depresses:
            amount = _release(plastic, p, p.fractions + begin + k, amount, step)
        out[targets[k]] += weights[k] * amount


@kernel
def _release(plastic: Plastic, p: Any, number: int, count: float, step: int) -> float:
    """Return the share of its resources that a synapse releases for so many spikes."""
    synapse, fraction, released = plastic.releases[number], plastic.fractions[number], 0.0
    elapsed = step - synapse.last
    resources = 1 - synapse.spent * p.recovery_decay**elapsed
    u = synapse.u * p.facilitation_decay**elapsed
    for _ in range(int(count)):
        u = u + fraction * (1 - u) if p.facilitates else fraction
        released += u * resources
        resources -= u * resources
    synapse.spent, synapse.u, synapse.last = 1 - resources, u, step
    return released


@step_part
def _learn(
    layout: Layout,
    plastic: Plastic,
    state: State,
    number: int,
    active: Ints,
    step: int,
    teaching: Floats,
) -> None:
    values, slot = state.values, ring_row(state.fired, step)
    p = plastic.projections[number]
    seen, fired = values[p.seen : p.seen + p.n_axons], values[p.fired : p.fired + p.n_post]
    earners = plastic.rewarded[p.rewarded : p.rewarded + p.n_rewarded]
    reward = teaching[1] + teaching[2] * _count_fired(layout, state, step, earners)
    scalars = (teaching[0], reward, _decay_eligibility(plastic, p, number))
    first = layout.groups[p.group].start
    spikes = state.fired[slot, first : first + state.n_fired[slot, p.group]]
    refresh_locals(plastic, values, p, step, values[layout.i_syn + p.post :])

    for axon in active:
        learn_row(plastic, values, p, intp(PRE), axon, scalars)
        note_spike(plastic, values, p, True, axon, seen[axon], step)
    for k, neuron in enumerate(spikes):
        cell = neuron - p.post
        if cell >= 0 and cell < p.n_post:
            following = min(spikes[min(k + 1, len(spikes) - 1)] - p.post, p.n_post - 1)
            fired[cell] = 1.0
            learn_column(plastic, values, p, cell, following, scalars)
            note_spike(plastic, values, p, False, cell, 1.0, step)
            fired[cell] = 0.0
    due = (step + 1) % p.period == 0 and teaching[0] != 0
    for phase in (STEP, UPKEEP):
        if (phase == STEP or due) and is_active(plastic, p, phase, scalars):
            for axon in range(p.n_axons):
                learn_row(plastic, values, p, phase, axon, scalars)
    if due and p.total:
        _normalise(plastic, plastic.weights[p.first : p.first + p.n_synapses], p)
    advance_locals(plastic, values, p)


@kernel
def _count_fired(layout: Layout, state: State, step: int, cells: Any) -> int:
    """Return how many of some neurons fired in this step."""
    count = 0
    for cell in cells:
        count += state.values[layout.spiked + cell] == step
    return count


@kernel
def _decay_eligibility(plastic: Plastic, p: Any, number: int) -> float:
    """All traces decay alike, so we store them divided by one factor, and decay only that."""
    scale = plastic.scales[number] * p.eligibility_decay
    if scale < 1e-50:
        stored = plastic.eligibility[p.first : p.first + p.n_synapses]
        for k in range(len(stored)):
            stored[k] = stored[k] * scale if abs(stored[k] * scale) > 1e-100 else 0.0
        scale = 1.0
    plastic.scales[number] = scale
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
