"""From senders to synaptic variables."""

from __future__ import annotations

from typing import Any

from numba import uint64

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import NARROW, POOL, RELAY, RELAY_COUNTS, SCATTER_EQUAL, Layout, State, Synapses
from .compiling import kernel, large_kernel, summing_kernel
from .vectors import ring_row


@kernel
def deliver(layout: Layout, state: State, route: Any, sent: int, block: Array, start: int) -> None:
    """Add the spikes of the step `sent` to their targets. `block` has the counts from `start` on."""
    slot = ring_row(state.fired, sent)
    if not state.n_fired[slot, route.group]:
        return
    out = state.values[route.offset : route.offset + route.width]
    counts = block[sent - start] if sent >= start else state.counts[ring_row(state.counts, sent)]
    n_neurons, weight = layout.n_neurons, route.weight
    if route.kind == RELAY_COUNTS:
        _add_scaled(out, counts[route.first - n_neurons : route.last - n_neurons], weight)
        return
    first = layout.groups[route.group].start
    fired, pooled = state.fired[slot, first : first + state.n_fired[slot, route.group]], 0
    for k, cell in enumerate(fired):
        if route.first <= cell < route.last:
            count = 1 if cell < n_neurons else counts[cell - n_neurons]
            if cell < state.bursts.shape[1]:
                count = state.bursts[slot, cell]
            if route.kind == POOL:
                pooled += count
            elif route.kind == RELAY:
                out[cell - route.first] += weight * count
            else:
                coming = min(fired[min(k + 1, len(fired) - 1)], route.last - 1) - route.first
                _scatter(layout.synapses, route, cell - route.first, coming, float(count), out)
    if pooled:
        for i in range(len(out)):
            out[i] += weight * pooled


@summing_kernel
def open_gates(synaptic: Floats, gates: Any) -> None:
    """Move some NMDA gates on by a step, and sum them."""
    middle, end = gates.offset + gates.size, gates.offset + 2 * gates.size
    x, s, total = synaptic[gates.offset : middle], synaptic[middle:end], 0.0
    x_decay, s_decay = gates.x_decay, gates.s_decay
    for i in range(len(s)):
        opening = x[i]
        opened = s[i] * (s_decay - opening) + opening
        s[i], x[i] = opened, opening * x_decay
        total += opened
    synaptic[end] = total


@kernel
def deliver_graded(synapses: Synapses, synaptic: Floats, route: Any) -> None:
    """Add the conductances of some gates to their targets."""
    out, gates = (
        synaptic[route.offset : route.offset + route.width],
        synaptic[route.first : route.last],
    )
    if route.kind in (RELAY, RELAY_COUNTS):
        _add_scaled(out, gates, route.weight)
    else:
        for sender in range(len(gates)):
            if gates[sender]:
                _scatter(synapses, route, sender, sender, gates[sender], out)


@kernel
def deliver_sums(links: Array, synaptic: Floats) -> None:
    """Pass each pool's sum on to the variables that it feeds, and clear it."""
    for link in links:
        synaptic[link.shared] += link.weight * synaptic[link.sum]
    for link in links:
        synaptic[link.sum] = 0.0


@kernel
def _add_scaled(out: Floats, values: Array, weight: float) -> None:
    for i in range(len(values)):
        out[i] += weight * values[i]


@large_kernel
def _scatter(
    synapses: Synapses, route: Any, sender: int, coming: int, amount: float, out: Floats
) -> None:
    """Deliver along one sender's synapses, and meanwhile fetch those of the `coming` one."""
    rows, weights = synapses.offsets[route.rows :], synapses.weights[route.weights :]
    ends = (rows[sender], rows[sender + 1], rows[coming])
    if route.width <= NARROW:
        _add_row(out, synapses.narrow_targets[route.targets :], weights, route, ends, amount)
    else:
        _add_row(out, synapses.wide_targets[route.targets :], weights, route, ends, amount)


@kernel
def _add_row(
    out: Floats,
    targets: Ints,
    weights: Floats,
    route: Any,
    ends: tuple[int, int, int],
    amount: float,
) -> None:
    begin, end, coming = ends
    for ahead in range(
        0, min(end - begin, 256), 32
    ):  # The processor follows a longer row by itself.
        prefetch(targets, coming + ahead)
    own = targets[begin:end]
    if route.kind == SCATTER_EQUAL:
        amount *= route.weight
        for i in range(len(own)):
            out[own[i]] += amount
    else:
        own_weights = weights[begin:end]
        for i in range(len(own)):
            out[own[i]] += own_weights[i] * amount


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
