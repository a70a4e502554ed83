"""Projection -> pathways: draw the wiring and look up each synapse's weight and delay."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compile.drawing import drawn_values
from neuromorph.compile.exact import stepped
from neuromorph.compile.junctions import both_ways
from neuromorph.compile.learning import Chance, Learning, Release, lower_rule
from neuromorph.compile.plan import Pathway
from neuromorph.compile.timing import MAX_DELAY_STEPS, nearest_steps, to_steps
from neuromorph.compile.wiring import Listed, Packed, Pooled, Wiring, held
from neuromorph.describe.connectors import AllToAll
from neuromorph.describe.distance import Distance
from neuromorph.describe.distributions import Distribution
from neuromorph.describe.groups import Slice, select
from neuromorph.describe.matrices import (
    Drawn,
    PerSynapse,
    count_synapses,
    is_matrix,
    listing,
    look_up,
    repeats,
)
from neuromorph.describe.network import Network
from neuromorph.describe.projection import Projection
from neuromorph.describe.synapses import NMDA, GapJunction
from neuromorph.errors import ModelError
from neuromorph.support.seeds import stream_key, uniform_stream
from neuromorph.values import require


def lower_projection(
    network: Network, projection: Projection, cells: Mapping[str, range], settable: bool = False
) -> list[Pathway]:
    """Return the pathways of a projection; none if it has no synapse."""
    pre, post = _extent(projection.pre, cells), _extent(projection.post, cells)
    head = (projection.name, pre, post, stepped(projection.synapse, network))
    if settable and isinstance(projection.synapse, NMDA | GapJunction):
        raise ModelError(
            f"The weights of {projection} cannot change during a run, as its synapse is "
            f"{type(projection.synapse).__name__}. Leave it out of changing=, or use nm.Conductance."
        )
    if isinstance(projection.synapse, GapJunction):
        listed = _list_synapses(projection, network.dt, network.seed).listed()
        return both_ways(
            projection, Pathway(*head, _spread(listed, projection.pre, projection.post))
        )
    if not (projection.is_plastic or settable):
        wirings = _wirings(projection, network.dt, network.seed)
        return [Pathway(*head, w) for w in wirings if _transmits(w)]
    listed = _list_synapses(projection, network.dt, network.seed).listed()
    if not listed.n_synapses:
        return []
    listed = replace(listed, weights=np.array(np.broadcast_to(listed.weights, listed.n_synapses)))
    return [
        Pathway(
            *head,
            _spread(listed, projection.pre, projection.post),
            _learning(network, projection, listed, cells),
            _release(network, projection, listed),
            _chance(projection, listed),
            settable,
        )
    ]


def as_matrices(network: Network, projection: Projection) -> tuple[PerSynapse, PerSynapse]:
    """Return the weights and delays (ms) of a projection's synapses, as sparse matrices."""
    listed = _list_synapses(projection, network.dt, network.seed).listed()
    weights, delays = (
        listing(np.full(listed.n_synapses, x), listed.targets, listed.senders, projection.shape)
        for x in (listed.weights, listed.delays * network.dt)
    )
    return weights, projection.delay if isinstance(projection.delay, float) else delays


def _transmits(wiring: Wiring) -> bool:
    return bool(wiring.n_synapses and held(wiring).weights.any())


def _learning(
    network: Network, projection: Projection, listed: Listed, cells: Mapping[str, range]
) -> Learning | None:
    if not (rule := projection.plasticity):
        return None
    for weight in (listed.weights.min(), listed.weights.max()):
        within = f"within the rule's bounds, {rule.w_min:g} to {rule.w_max:g}"
        within += ". Give its distribution low= and high=" * isinstance(
            projection.weights, Distribution
        )
        unit = projection.synapse.weight_unit
        require(
            rule.w_min <= weight <= rule.w_max,
            weight,
            f"{projection}: a first weight",
            unit,
            within,
        )
    rewarded: Ints = np.arange(0)
    if projection.reward and projection.reward.cells is not None:
        chosen = select(network.populations, projection.reward.cells)
        rewarded = cells[chosen.group.name].start + chosen.indices
    return lower_rule(
        rule, stepped(projection.synapse, network), rewarded, network.dt, str(projection)
    )


def _release(network: Network, projection: Projection, listed: Listed) -> Release | None:
    if not (short_term := projection.short_term):
        return None
    facilitates = short_term.tau_facilitation > 0
    return Release(
        fraction=_for_each(projection, listed, short_term.release, "release"),
        recovery_decay=math.exp(-network.dt / short_term.tau_recovery),
        facilitation_decay=math.exp(-network.dt / short_term.tau_facilitation)
        if facilitates
        else 0.0,
        facilitates=facilitates,
    )


def _chance(projection: Projection, listed: Listed) -> Chance | None:
    if (given := projection.release_probability) is None:
        return None
    first = np.uint64(stream_key(0, "release", projection.name))
    streams = first + np.arange(listed.n_synapses, dtype=np.uint64)
    return Chance(_for_each(projection, listed, given, "release_probability"), streams)


def _for_each(projection: Projection, listed: Listed, values: PerSynapse, name: str) -> Floats:
    """Return a value for each synapse, in the order of the pathway."""
    found = np.broadcast_to(_look_up(values, listed, f"{projection}: {name}"), listed.n_synapses)
    return _spread(replace(listed, weights=found), projection.pre, projection.post).weights


def _extent(chosen: Slice, cells: Mapping[str, range]) -> range:
    """Return the shortest range of cells that covers a selection."""
    return cells[chosen.group.name][chosen.indices.min() : chosen.indices.max() + 1]


def _wirings(projection: Projection, dt: float, seed: int) -> Iterator[Wiring]:
    weight, delay = _constant(projection.weights), _constant(projection.delay)
    rule, (n_post, n_pre) = projection.connect, projection.shape
    in_order = projection.pre.contiguous and projection.post.contiguous
    if not (isinstance(rule, AllToAll) and in_order) or weight is None or delay is None:
        found = _list_synapses(projection, dt, seed)
        spread = _spread(held(found), projection.pre, projection.post)
        yield Packed(spread) if isinstance(found, Packed) else spread
        return
    delays = _delay_steps(projection, np.asarray(delay), dt)
    yield Pooled(n_pre, n_post, np.asarray(weight), delays)
    if not rule.self_connections:
        # Inputs add linearly, so each cell can take its own share back out of the pool's sum.
        own = projection.own_positions()
        both = np.flatnonzero(own >= 0)
        yield Listed.from_pairs(n_pre, own[both], both, np.asarray(-weight), delays)


def _list_synapses(projection: Projection, dt: float, seed: int) -> Listed | Packed:
    rule, weights, own = projection.connect, projection.weights, projection.own_positions()
    if isinstance(rule, AllToAll) and is_matrix(weights):
        matrix = sparse.csc_array(weights)
        listed = Listed(matrix.indptr, matrix.indices, matrix.data, np.asarray(0))
        if not rule.self_connections:
            listed = _repeat(listed, own[listed.targets] != listed.senders)
    else:
        uniform = uniform_stream(seed, "wiring", projection.name)
        offsets, targets = rule.draw(len(projection.pre), own, uniform)
        listed = Listed(offsets, targets, np.asarray(1.0), np.asarray(0))
        if is_matrix(weights):
            listed = _repeat(listed, count_synapses(weights, targets, listed.senders))
        listed = replace(listed, weights=_weights(projection, listed, seed))
    delays = _delays(projection, listed, dt, seed)
    listed = Listed(listed.offsets, listed.targets, _collapse(listed.weights), _collapse(delays))
    if not (isinstance(weights, Drawn) or isinstance(projection.delay, Drawn)):
        return listed
    return Packed(replace(listed, targets=listed.targets.astype(np.min_scalar_type(len(own)))))


def _weights(projection: Projection, listed: Listed, seed: int) -> Floats:
    given, what = projection.weights, f"{projection}: weights"
    if not isinstance(given, Drawn):
        return _look_up(given, listed, what)
    pieces = drawn_values(given, listed, stream_key(seed, "weights", projection.name), what)
    found = _joined(pieces, listed, np.float32 if isinstance(given, Distribution) else np.float64)
    if isinstance(given, Distance) and projection.synapse.weight_unit == "nS":
        least, rule = found.min(initial=0), "0 or more for a conductance"
        require(least >= 0, least, f"{projection}: the least weight", "nS", rule)
    return found


def _delays(projection: Projection, listed: Listed, dt: float, seed: int) -> Ints:
    given, what = projection.delay, f"{projection}: delay"
    if not isinstance(given, Drawn):
        return _delay_steps(projection, _look_up(given, listed, what), dt)

    def steps(delays: Floats) -> Floats:
        """Nobody expects these to lie on the grid, so they are rounded without a warning."""
        require(delays.min(initial=0) >= 0, delays.min(initial=0), what, "ms", "0 or more")
        _require_short(projection, delays.max(initial=0), dt)
        return nearest_steps(delays.astype(float) / dt)

    pieces = drawn_values(given, listed, stream_key(seed, "delays", projection.name), what)
    longest = given.max() / dt + 1 if isinstance(given, Distribution) else MAX_DELAY_STEPS
    kind = np.min_scalar_type(int(min(longest, MAX_DELAY_STEPS)))
    return _joined(map(steps, pieces), listed, kind)


def _joined(pieces: Iterable[Array], listed: Listed, kind: DTypeLike) -> Array:
    found, done = np.empty(listed.n_synapses, kind), 0
    for piece in pieces:
        found[done : done + len(piece)] = piece
        done += len(piece)
    return found


def _repeat(listed: Listed, counts: Array) -> Listed:
    """List each synapse so many times, which may be none."""
    offsets = np.concatenate([[0], np.cumsum(counts)])[listed.offsets]
    weights = listed.weights.repeat(counts) if listed.weights.ndim else listed.weights
    return Listed(offsets, listed.targets.repeat(counts), weights, listed.delays)


def _spread(listed: Listed, pre: Slice, post: Slice) -> Listed:
    """Renumber synapses from positions in the selections to positions in their extents."""
    if pre.contiguous and post.contiguous:
        return listed
    senders = (pre.indices - pre.indices.min())[listed.senders]
    targets = (post.indices - post.indices.min())[listed.targets]
    n_pre = int(np.ptp(pre.indices)) + 1
    return Listed.from_pairs(n_pre, senders, targets, listed.weights, listed.delays)


def _look_up(values: PerSynapse, listed: Listed, what: str) -> Floats:
    if isinstance(values, float):
        return np.asarray(values)
    return look_up(values, listed.targets, listed.senders, what)


def _delay_steps(projection: Projection, delays: Floats, dt: float) -> Ints:
    _require_short(projection, delays, dt)
    return np.asarray(to_steps(delays, dt, f"{projection}: delay"))


def _require_short(projection: Projection, delays: Floats, dt: float) -> None:
    limit = MAX_DELAY_STEPS * dt
    rule = f"at most {limit:g} ms ({MAX_DELAY_STEPS:,} steps). Shorten it, or use a larger dt"
    require(delays <= limit, delays, f"{projection}: delay", "ms", rule)


def _constant(values: PerSynapse) -> float | None:
    """Return the value that all pairs share, if they do."""
    if isinstance(values, float):
        return values
    if isinstance(values, Drawn):
        return None
    return float(values.max()) if values.min() == values.max() and not repeats(values) else None


def _collapse(values: Array) -> Array:
    """Drop the axis of an array whose entries are all equal."""
    return np.asarray(values.flat[0]) if values.size and values.min() == values.max() else values
