"""From senders to synaptic variables."""

from __future__ import annotations

from typing import Any

from numba import uint64

from neuromorph.arrays import Array, Floats

from ..tables import POOL, RELAY, RELAY_COUNTS, SCATTER_EQUAL, Layout, State, Synapses
from .compiling import kernel, summing_kernel


@kernel
def deliver(layout: Layout, state: State, route: Any, slot: int) -> None:
    """Add the spikes that were sent in the step of `slot` to their targets."""
    out = state.synaptic[route.offset : route.offset + route.width]
    n_neurons, weight = len(state.v), route.weight
    if route.kind == RELAY_COUNTS:
        _add_scaled(
            out, state.counts[slot, route.first - n_neurons : route.last - n_neurons], weight
        )
        return
    first, pooled = layout.groups[route.group].start, 0
    for cell in state.fired[slot, first : first + state.n_fired[slot, route.group]]:
        if route.first <= cell < route.last:
            count = 1 if cell < n_neurons else state.counts[slot, cell - n_neurons]
            if route.kind == POOL:
                pooled += count
            elif route.kind == RELAY:
                out[cell - route.first] += weight
            else:
                _scatter(layout.synapses, route, cell - route.first, float(count), out)
    if pooled:
        for i in range(len(out)):
            out[i] += weight * pooled


@summing_kernel
def open_gates(synaptic: Floats, gates: Any) -> None:
    """Move some NMDA gates on by a step, and sum them."""
    middle, end = gates.offset + gates.size, gates.offset + 2 * gates.size
    x, s, total = synaptic[gates.offset : middle], synaptic[middle:end], 0.0
    x_decay, s_decay, opening = gates.x_decay, gates.s_decay, gates.opening
    for i in range(len(s)):
        opened = s[i] * s_decay + opening * x[i] * (1 - s[i])
        s[i] = opened
        x[i] *= x_decay
        total += opened
    synaptic[end] = total


@kernel
def deliver_graded(synapses: Synapses, synaptic: Floats, route: Any) -> None:
    """Add the conductances of some gates to their targets."""
    out, gates = (
        synaptic[route.offset : route.offset + route.width],
        synaptic[route.first : route.last],
    )
    if route.kind == POOL:
        out[0] += route.weight * synaptic[route.last]
    elif route.kind in (RELAY, RELAY_COUNTS):
        _add_scaled(out, gates, route.weight)
    else:
        for sender in range(len(gates)):
            if gates[sender]:
                _scatter(synapses, route, sender, gates[sender], out)


@kernel
def _add_scaled(out: Floats, values: Array, weight: float) -> None:
    for i in range(len(values)):
        out[i] += weight * values[i]


@kernel
def _scatter(synapses: Synapses, route: Any, sender: int, amount: float, out: Floats) -> None:
    begin, end = synapses.offsets[route.rows + sender], synapses.offsets[route.rows + sender + 1]
    targets = synapses.targets[route.targets + begin : route.targets + end]
    if route.kind == SCATTER_EQUAL:
        amount *= route.weight
        for i in range(len(targets)):
            out[targets[i]] += amount
    else:
        weights = synapses.weights[route.weights + begin : route.weights + end]
        for i in range(len(targets)):
            out[targets[i]] += weights[i] * amount


@kernel
def emit_sources(layout: Layout, state: State, counts: Array, slot: int) -> None:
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
