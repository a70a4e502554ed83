"""Projection -> pathways: draw the wiring and look up each synapse's weight and delay."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import sparse

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compiler.keys import uniform_stream
from neuromorph.compiler.plan import Pathway
from neuromorph.compiler.timing import to_steps
from neuromorph.compiler.wiring import Listed, Pooled, Wiring
from neuromorph.graph.connectors import AllToAll
from neuromorph.graph.groups import Slice
from neuromorph.graph.projection import PerSynapse, Projection
from neuromorph.graph.values import require

MAX_DELAY_STEPS = 100_000  # Every backend keeps that many steps of spikes.


def lower_projection(
    projection: Projection, cells: Mapping[str, range], dt: float, seed: int
) -> list[Pathway]:
    """Return the pathways of a projection; none if it has no synapse."""
    pre, post = _extent(projection.pre, cells), _extent(projection.post, cells)
    return [
        Pathway(projection.name, pre, post, projection.synapse, wiring)
        for wiring in _wirings(projection, dt, seed)
        if wiring.n_synapses and np.any(wiring.weights)
    ]


def _extent(chosen: Slice, cells: Mapping[str, range]) -> range:
    """Return the shortest range of cells that covers a selection."""
    return cells[chosen.group.name][chosen.indices.min() : chosen.indices.max() + 1]


def _wirings(projection: Projection, dt: float, seed: int) -> Iterator[Wiring]:
    weight, delay = _constant(projection.weights), _constant(projection.delay)
    rule, (n_post, n_pre) = projection.connect, projection.shape
    in_order = projection.pre.contiguous and projection.post.contiguous
    if not (isinstance(rule, AllToAll) and in_order) or weight is None or delay is None:
        listed = _list_synapses(projection, dt, seed)
        yield listed if in_order else _spread(listed, projection.pre, projection.post)
        return
    delays = _delay_steps(projection, np.asarray(delay), dt)
    yield Pooled(n_pre, n_post, np.asarray(weight), delays)
    if not rule.self_connections:
        # Inputs add linearly, so each cell can take its own share back out of the pool's sum.
        own = projection.own_positions()
        both = np.flatnonzero(own >= 0)
        yield Listed.from_pairs(n_pre, own[both], both, np.asarray(-weight), delays)


def _list_synapses(projection: Projection, dt: float, seed: int) -> Listed:
    rule, weights, own = projection.connect, projection.weights, projection.own_positions()
    if isinstance(rule, AllToAll) and not isinstance(weights, float):
        matrix = sparse.csc_array(weights)
        listed = Listed(matrix.indptr, matrix.indices, matrix.data, np.asarray(0))
        if not rule.self_connections:
            listed = _keep(listed, own[listed.targets] != listed.senders)
    else:
        uniform = uniform_stream(seed, "wiring", projection.name)
        offsets, targets = rule.draw(len(projection.pre), own, uniform)
        listed = Listed(offsets, targets, np.asarray(1.0), np.asarray(0))
        listed = Listed(offsets, targets, _look_up(weights, listed), listed.delays)
        if listed.weights.ndim:
            listed = _keep(listed, listed.weights != 0)
    delays = _delay_steps(projection, _look_up(projection.delay, listed), dt)
    return Listed(listed.offsets, listed.targets, _collapse(listed.weights), _collapse(delays))


def _keep(listed: Listed, keep: Array) -> Listed:
    offsets = np.concatenate([[0], np.cumsum(keep)])[listed.offsets]
    return Listed(offsets, listed.targets[keep], listed.weights[keep], listed.delays)


def _spread(listed: Listed, pre: Slice, post: Slice) -> Listed:
    """Renumber synapses from positions in the selections to positions in their extents."""
    senders = (pre.indices - pre.indices.min())[listed.senders]
    targets = (post.indices - post.indices.min())[listed.targets]
    n_pre = int(np.ptp(pre.indices)) + 1
    return Listed.from_pairs(n_pre, senders, targets, listed.weights, listed.delays)


def _look_up(values: PerSynapse, listed: Listed) -> Floats:
    if isinstance(values, float):
        return np.asarray(values)
    if not listed.n_synapses:
        return np.empty(0)
    return np.asarray(values[listed.targets, listed.senders]).ravel()


def _delay_steps(projection: Projection, delays: Floats, dt: float) -> Ints:
    what, limit = f"{projection}: delay", MAX_DELAY_STEPS * dt
    rule = f"at most {limit:g} ms ({MAX_DELAY_STEPS:,} steps). Shorten it, or use a larger dt"
    require(delays <= limit, delays, what, "ms", rule)
    return np.asarray(to_steps(delays, dt, what))


def _constant(values: PerSynapse) -> float | None:
    """Return the value that all pairs share, if they do."""
    if isinstance(values, float):
        return values
    return float(values.max()) if values.min() == values.max() else None


def _collapse(values: Array) -> Array:
    """Drop the axis of an array whose entries are all equal."""
    return np.asarray(values.flat[0]) if values.size and values.min() == values.max() else values
