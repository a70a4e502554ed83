"""Plan -> the tables that the kernels walk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from neuromorph.arrays import Ints
from neuromorph.backend import Plan, Probe, Synapse
from neuromorph.describe.synapses import Conductance, Current

from . import tables
from .cells import TileWriter
from .lanes import WIDTH
from .routines import Routine
from .routing import Router, Tape
from .tables import Layout, Plastic


def lay_out(plan: Plan, router: Router, plastic: Plastic) -> tuple[Layout, list[Routine]]:
    """Arrange a plan for the kernels, and write the routine of each tile."""
    constants, offsets, tiles, routines = Tape(np.float64), Tape(np.int64), [], []
    recorded = {probe: np.empty(len(probe.cells), np.int64) for probe in plan.probes}
    for group, population in enumerate(plan.populations.values()):
        own = [v for v in router.offsets if v.cells.start in population]
        rules = [p.learning for p in plan.plastic if p.learning and p.post.start in population]
        is_read = any(local.kind == "input" for rule in rules for local in rule.locals)
        for tile in _cut(population, [v.cells for v in own]):
            writer = TileWriter(plan, router, constants, tile)
            probes = dict(_place_probes(plan, router, tile, recorded))
            writer.write([v for v in own if tile.start in v.cells], probes, is_read)
            routines.append(writer.draft.finished())
            first = offsets.add(np.array(writer.draft.offsets))
            tiles.append((tile.start, tile.stop, group, first, writer.bursts))
    constants.add(np.ones(WIDTH))  # A routine reads up to one vector past the end of an operand.
    router.reserve(WIDTH)
    routes = np.array(router.routes, tables.ROUTE)
    listed = {r["group"] for r in (*routes, *plastic.routes) if r["kind"] != tables.RELAY_COUNTS}
    groups = [(r.start, r.stop, k in listed) for k, r in enumerate(plan.groups.values())]
    shared = [variable.synapse for variable in router.offsets if variable.shared]
    fed = (router.states[feed] + np.arange(len(plan.populations[feed[0]])) for feed in plan.feeds)
    layout = Layout(
        n_neurons=plan.n_neurons,
        groups=np.array(groups, tables.GROUP),
        n_populations=len(plan.populations),
        tiles=np.array(tiles, tables.TILE),
        offsets=offsets.joined(),
        constants=constants.joined(),
        spiked=router.cells["_spiked"],
        i_syn=router.cells["_i_syn"],
        shared_decay=np.array([_decay(synapse, plan.dt) for synapse in shared], float),
        routes=routes,
        gates=np.array(router.gates, tables.GATES),
        graded_routes=np.array(router.graded_routes, tables.ROUTE),
        links=np.array(router.links, tables.LINK),
        synapses=router.synapses(),
        n_variables=router.n_variables,
        driven=router.cells["_current"] + plan.driven_cells,
        fed=np.concatenate([np.arange(0), *fed]),
        recorded=np.concatenate([np.arange(0), *recorded.values()]),
    )
    return layout, routines


def _decay(synapse: Synapse, dt: float) -> float:
    """An NMDA conductance is summed from the gates anew in every step, so none of it remains."""
    return 1 - dt / synapse.tau if isinstance(synapse, Current | Conductance) else 0.0


def _cut(population: range, pools: Sequence[range]) -> Iterator[range]:
    """Cut a population into tiles, none of which straddles the edge of a pool."""
    edges = {edge for pool in (population, *pools) for edge in (pool.start, pool.stop)}
    return (range(*ends) for ends in pairwise(sorted(edges)))


def _place_probes(
    plan: Plan, router: Router, tile: range, recorded: Mapping[Probe, Ints]
) -> Iterator[tuple[Probe, int]]:
    """Note where a tile's recorded values lie. Yield the probes that its routine must compute."""
    population, position = plan.locate(tile.start)
    for probe, offsets in recorded.items():
        own = slice(*np.searchsorted(probe.cells, [tile.start, tile.stop]))
        if own.start == own.stop:
            continue
        if probe.variable == "v":
            first = router.cells["v"] + tile.start
        elif (population, probe.variable) in router.states:
            first = router.states[population, probe.variable] + position
        else:
            yield probe, (first := router.reserve(len(tile)))
        offsets[own] = first + probe.cells[own] - tile.start
