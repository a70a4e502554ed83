"""Plan -> the tables that the kernels walk."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.backend import Plan, Synapse, span
from neuromorph.describe.synapses import NMDA, Conductance, Current, Jump

from . import tables
from .routing import Router, Variable
from .tables import Adaptations, Cells, Layout, Plastic


def lay_out(plan: Plan, router: Router, plastic: Plastic) -> Layout:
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
        multiple=neurons.multiple,
        v_min=neurons.v_min if np.isfinite(neurons.v_min).any() else np.empty(0),
    )
    tiles, taps = _tiles(plan, cells, router)
    routes = np.array(router.routes, tables.ROUTE)
    listed = {r["group"] for r in (*routes, *plastic.routes) if r["kind"] != tables.RELAY_COUNTS}
    groups = [(r.start, r.stop, k in listed) for k, r in enumerate(plan.groups.values())]
    shared = [variable.synapse for variable in router.offsets if variable.shared]
    return Layout(
        cells=cells,
        adaptations=_adaptations(plan),
        groups=np.array(groups, tables.GROUP),
        n_populations=len(plan.populations),
        tiles=tiles,
        taps=taps,
        shared_decay=np.array([_decay(synapse, plan.dt) for synapse in shared], float),
        routes=routes,
        gates=np.array(router.gates, tables.GATES),
        graded_routes=np.array(router.graded_routes, tables.ROUTE),
        links=np.array(router.links, tables.LINK),
        synapses=router.synapses(),
        n_variables=router.n_variables,
        driven=plan.driven_cells,
        columns=_columns(plan, tiles),
    )


def _decay(synapse: Synapse, dt: float) -> float:
    """An NMDA conductance is summed from the gates anew in every step, so none of it remains."""
    return 1 - dt / synapse.tau if isinstance(synapse, Current | Conductance) else 0.0


class _Tap(NamedTuple):
    synapse: int
    offset: int
    shared: bool = False
    watched: bool = False
    decay: float = 0.0
    pull: float = 0.0
    shunt: float = 0.0
    block: float = 0.0
    polynomial: Floats | float = 0.0


def _tap(plan: Plan, variable: Variable, offset: int) -> _Tap:
    synapse = variable.synapse
    tap = _Tap(
        plan.synapses.index(synapse), offset, variable.shared, decay=_decay(synapse, plan.dt)
    )
    if isinstance(synapse, Conductance):
        return tap._replace(pull=synapse.reversal, shunt=1, watched=True)
    if isinstance(synapse, NMDA):
        block = synapse.mg / NMDA.BLOCK_MG * np.exp(-NMDA.BLOCK_SLOPE * tables.BLOCK_CENTRE)
        return tap._replace(
            pull=synapse.reversal, shunt=1, block=block, polynomial=_fit(synapse.reversal, block)
        )
    return tap._replace(pull=1)


@cache
def _fit(reversal: float, block: float) -> Floats:
    """Interpolate the blocked current at Chebyshev's points."""
    x = tables.BLOCK_REACH * np.polynomial.chebyshev.chebpts1(tables.BLOCK_TERMS)
    current = (reversal - tables.BLOCK_CENTRE - x) / (1 + block * np.exp(-NMDA.BLOCK_SLOPE * x))
    return np.linalg.solve(np.vander(x, increasing=True), current)


def _arrange(taps: Sequence[_Tap], idle: Sequence[_Tap]) -> tuple[list[_Tap], int]:
    """Put a tile's taps in order, with `idle` ones to make up the fused; count those before these."""
    own = [tap for tap in taps if not tap.shared and not tap.block]
    passes = [tap for tap in taps if tap.block] + own[tables.FUSED :]
    shared = [tap for tap in taps if tap.shared and not tap.block]
    return [*passes, *[*own, *idle][: tables.FUSED], *shared], len(passes)


def _shape(uniform: bool, n_fused: int, has_passes: bool, has_jumps: bool) -> int:
    if not uniform:
        return tables.GENERAL
    if has_jumps:
        return tables.UNIFORM if n_fused or has_passes else tables.JUMPS_ONLY
    if n_fused < tables.FUSED:
        return tables.ONE_FUSED
    return tables.UNIFORM if has_passes else tables.FUSED_ONLY


def _tiles(plan: Plan, cells: Cells, router: Router) -> tuple[Array, Array]:
    offsets = router.offsets
    idle = [
        _Tap(tables.ALL_SYNAPSES, router.reserve(tables.TILE_SIZE)) for _ in range(tables.FUSED)
    ]
    tiles: list[tuple[Any, ...]] = []
    taps: list[tuple[Any, ...]] = []
    parameters = (cells.leak, cells.gain, cells.v_rest, cells.v_threshold, plan.neurons.current)
    for group, (name, population) in enumerate(plan.populations.items()):
        own = [v for v in offsets if v.cells.start in population]
        adaptations = sum(layer.present[population.start] for layer in plan.adaptations)
        rules = [p.learning for p in plan.plastic if p.learning and p.post.start in population]
        is_read = any(local.kind == "input" for rule in rules for local in rule.locals)
        for tile in _cut(population, [v.cells for v in own]):
            found, jumps = [], -1
            for variable in (v for v in own if tile.start in v.cells):
                offset = offsets[variable] + (not variable.shared) * (tile.start - population.start)
                if isinstance(variable.synapse, Jump):
                    jumps = offset
                else:
                    found.append(_tap(plan, variable, offset))
            uniform = name not in plan.driven and not any(np.ptp(p[span(tile)]) for p in parameters)
            arranged, n_passes = _arrange(found, idle)
            taps += map(tuple, arranged)
            inputs = (len(taps) - len(arranged), len(taps), n_passes, jumps, adaptations)
            n_fused = sum(tap.synapse >= 0 for tap in arranged[n_passes:][: tables.FUSED])
            shape = _shape(uniform, n_fused, bool(n_passes or adaptations), jumps >= 0)
            g_notable = 1 / cells.gain[span(tile)].max()
            tiles.append((tile.start, tile.stop, group, *inputs, shape, is_read, g_notable))
    return np.array(tiles, tables.TILE), np.array(taps, tables.TAP)


def _cut(population: range, pools: Sequence[range]) -> Iterator[range]:
    """Cut a population into tiles, none of which straddles the edge of a pool."""
    edges = {edge for pool in (population, *pools) for edge in (pool.start, pool.stop)}
    for start, stop in pairwise(sorted(edges)):
        for first in range(start, stop, tables.TILE_SIZE):
            yield range(first, min(first + tables.TILE_SIZE, stop))


def _adaptations(plan: Plan) -> Adaptations:
    def stack(rows: Sequence[Array]) -> Floats:
        return np.array(rows, float).reshape(len(rows), plan.n_neurons)

    layers = plan.adaptations
    return Adaptations(
        rate=stack([plan.dt / a.tau for a in layers]),
        coupling=stack([a.coupling for a in layers]),
        increment=stack([a.increment for a in layers]),
        pull=stack([np.where(a.is_conductance, a.reversal, -1) for a in layers]),
        shunt=stack([a.is_conductance for a in layers]),
    )


def _columns(plan: Plan, tiles: Array) -> Array:
    codes = {"v": tables.VOLTAGE, "i_syn": tables.ALL_SYNAPSES, "i_adapt": tables.ADAPTATION}
    columns = []
    for probe in plan.probes:
        what = plan.synapses.index(probe.synapse) if probe.synapse else codes[probe.variable]
        homes = np.searchsorted(tiles["stop"], probe.cells, side="right")
        columns += [(what, cell, tile) for cell, tile in zip(probe.cells, homes, strict=True)]
    return np.array(columns, tables.COLUMN)
