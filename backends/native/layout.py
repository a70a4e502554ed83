"""Plan -> the flat tables that the kernels walk."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.compiler.plan import Pathway, Plan, span
from neuromorph.compiler.wiring import Listed, Pooled, Wiring
from neuromorph.graph.synapses import Current, Jump, Synapse

TILE_SIZE = 512
"""Neurons updated together; their arrays stay in the first-level cache from pass to pass."""

SCATTER, SCATTER_EQUAL, DIAGONAL, POOL = range(4)
"""How a route delivers: synapse by synapse, the same with one weight, cell k of a source to cell k,
or as one sum for all its targets."""


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


TILE = _record(
    start=int,
    stop=int,
    group=int,
    first_tap=int,  # Its synaptic variables are taps[first_tap:last_tap].
    last_tap=int,
    jumps=int,  # Where in `State.synaptic` its jumps gather, or -1.
    uniform=bool,  # Whether all its cells have the same parameters.
)
TAP = _record(
    offset=int,  # Into `State.synaptic`.
    shared=bool,  # Whether one value serves the whole tile.
    decay=float,
)
ROUTE = _record(
    kind=int,
    group=int,  # The senders are the cells first:last of this group.
    first=int,
    last=int,
    delay=int,
    offset=int,  # Its targets' variables are `State.synaptic[offset:offset + width]`.
    width=int,
    rows=int,  # Where its part of `Synapses.offsets`, `targets` and `weights` begins.
    targets=int,
    weights=int,
    weight=float,
)
GROUP = _record(start=int, stop=int, listed=bool)  # Whether a route needs a list of its spikes.


class Cells(NamedTuple):
    """Per-neuron constants."""

    leak: Floats  # dt / tau_m
    gain: Floats  # dt / c_m
    v_rest: Floats
    v_threshold: Floats
    v_reset: Floats
    refractory: Ints
    subtract: Bools


class Synapses(NamedTuple):
    """The listed synapses of all routes, end to end."""

    offsets: Ints
    targets: Ints
    weights: Floats


class Layout(NamedTuple):
    """All that is constant during a run."""

    cells: Cells
    tiles: Array
    taps: Array
    shared_decay: Floats  # The shared variables are the first of `State.synaptic`.
    routes: Array
    synapses: Synapses
    groups: Array  # Populations, then sources.
    n_populations: int
    driven: Ints
    n_variables: int


class _Variable(NamedTuple):
    """A synaptic variable of some neurons: one value for each, or one for all of them."""

    cells: range
    synapse: Synapse
    shared: bool


def lay_out(plan: Plan) -> Layout:
    """Arrange a plan for the kernels."""
    neurons = plan.neurons
    cells = Cells(
        leak=plan.dt / neurons.tau_m,
        gain=plan.dt / neurons.c_m,
        v_rest=neurons.v_rest,
        v_threshold=neurons.v_threshold,
        v_reset=neurons.v_reset,
        refractory=neurons.refractory,
        subtract=neurons.subtract,
    )
    variables = [_variable(plan, pathway) for pathway in plan.pathways]
    offsets, size = {}, 0
    for variable in sorted(dict.fromkeys(variables), key=lambda v: not v.shared):
        offsets[variable] = size
        size += 1 if variable.shared else len(variable.cells)
    tiles, taps = _tiles(plan, cells, offsets)
    routes, synapses = _routes(plan, variables, offsets)
    listed = set(routes["group"][routes["kind"] != DIAGONAL])
    groups = [(r.start, r.stop, k in listed) for k, r in enumerate(plan.groups.values())]
    return Layout(
        cells=cells,
        tiles=tiles,
        taps=taps,
        shared_decay=np.array([_decay(v.synapse, plan.dt) for v in offsets if v.shared], float),
        routes=routes,
        synapses=synapses,
        groups=np.array(groups, GROUP),
        n_populations=len(plan.populations),
        driven=plan.driven_cells,
        n_variables=size,
    )


def _variable(plan: Plan, pathway: Pathway) -> _Variable:
    if isinstance(pathway.wiring, Pooled) and not isinstance(pathway.synapse, Jump):
        return _Variable(pathway.post, pathway.synapse, shared=True)
    population, _ = plan.locate(pathway.post.start)
    return _Variable(plan.populations[population], pathway.synapse, shared=False)


def _decay(synapse: Synapse, dt: float) -> float:
    assert isinstance(synapse, Current)
    return 1 - dt / synapse.tau


def _tiles(plan: Plan, cells: Cells, offsets: dict[_Variable, int]) -> tuple[Array, Array]:
    tiles: list[tuple[Any, ...]] = []
    taps: list[tuple[Any, ...]] = []
    parameters = (cells.leak, cells.gain, cells.v_rest, cells.v_threshold, plan.neurons.current)
    for group, (name, population) in enumerate(plan.populations.items()):
        own = [v for v in offsets if v.cells.start in population]
        for tile in _cut(population, [v.cells for v in own]):
            first_tap, jumps = len(taps), -1
            for variable in (v for v in own if tile.start in v.cells):
                offset = offsets[variable]
                offset += 0 if variable.shared else tile.start - population.start
                if isinstance(variable.synapse, Jump):
                    jumps = offset
                else:
                    taps.append((offset, variable.shared, _decay(variable.synapse, plan.dt)))
            uniform = name not in plan.driven and not any(np.ptp(p[span(tile)]) for p in parameters)
            tiles.append((tile.start, tile.stop, group, first_tap, len(taps), jumps, uniform))
    return np.array(tiles, TILE), np.array(taps, TAP)


def _cut(population: range, pools: Sequence[range]) -> Iterator[range]:
    """Cut a population into tiles, none of which straddles the edge of a pool."""
    edges = {edge for pool in (population, *pools) for edge in (pool.start, pool.stop)}
    for start, stop in pairwise(sorted(edges)):
        for first in range(start, stop, TILE_SIZE):
            yield range(first, min(first + TILE_SIZE, stop))


def _routes(
    plan: Plan, variables: Sequence[_Variable], offsets: dict[_Variable, int]
) -> tuple[Array, Synapses]:
    routes = []
    rows, targets, weights = _Tape(np.int64), _Tape(np.uint32), _Tape(np.float64)
    group_numbers = {name: k for k, name in enumerate(plan.groups)}
    for pathway, variable in zip(plan.pathways, variables, strict=True):
        pre, post = pathway.pre, pathway.post
        senders = (group_numbers[plan.locate(pre.start)[0]], pre.start, pre.stop)
        offset = offsets[variable] + post.start - variable.cells.start
        receivers = (offset, 1 if variable.shared else len(post))
        for part in pathway.wiring.by_delay():
            kind, starts = _kind(part, from_source=pre.start >= plan.n_neurons), (0, 0, 0)
            if isinstance(part, Listed) and kind != DIAGONAL:
                starts = (
                    rows.add(part.offsets),
                    targets.add(part.targets),
                    weights.add(part.weights),
                )
            routes.append((kind, *senders, part.delays, *receivers, *starts, part.weights.flat[0]))
    return np.array(routes, ROUTE), Synapses(rows.joined(), targets.joined(), weights.joined())


def _kind(wiring: Wiring, from_source: bool) -> int:
    if isinstance(wiring, Pooled):
        return POOL
    if wiring.weights.ndim:
        return SCATTER
    diagonal = (
        from_source
        and np.all(np.diff(wiring.offsets) == 1)
        and np.array_equal(wiring.targets, wiring.offsets[:-1])
    )
    return DIAGONAL if diagonal else SCATTER_EQUAL


class _Tape:
    """Arrays that will be joined end to end."""

    def __init__(self, dtype: type) -> None:
        self._parts: list[Array] = [np.empty(0, dtype)]
        self._length = 0

    def add(self, part: Array) -> int:
        """Append an array, and return where it begins."""
        self._parts.append(part.ravel())
        self._length += part.size
        return self._length - part.size

    def joined(self) -> Array:
        return np.concatenate(self._parts, dtype=self._parts[0].dtype, casting="unsafe")
