"""Plan -> the tables that the kernels walk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from neuromorph.arrays import Ints
from neuromorph.backend import Plan, Probe

from . import tables
from .cells import TileWriter
from .lanes import WIDTH
from .machine import address_of
from .parts import shares
from .routing import Router
from .tables import Layout, Plastic, Tape
from .variables import Variables


def cut_tiles(plan: Plan, variables: Variables) -> list[range]:
    """Cut the neurons into tiles, none of which straddles the edge of a population or a pool."""
    stretches = (*plan.populations.values(), *(v.cells for v in variables.synaptic))
    edges = {edge for cells in stretches for edge in (cells.start, cells.stop)}
    return [range(*ends) for ends in pairwise(sorted(edges))]


def lay_out(
    plan: Plan, variables: Variables, parts: Sequence[range], router: Router, plastic: Plastic
) -> Layout:
    """Arrange a plan for the kernels, and compile the routine of each tile."""
    constants, offsets = Tape(np.float64), Tape(np.int64)
    tiles: list[list[tuple[Any, ...]]] = [[] for _ in parts]
    recorded = {probe: np.empty(len(probe.cells), np.int64) for probe in plan.probes}
    for tile in cut_tiles(plan, variables):
        writer = _write(plan, variables, constants, tile, recorded)
        routine, group = writer.draft.finished(), router.group_of(tile.start)
        each = np.array([operand.each for operand in routine.operands])
        for part, own in shares(tile, parts):
            first = offsets.add(writer.draft.offsets + each * own.start)
            bursts = writer.bursts + own.start * (writer.bursts >= 0)
            cells = (tile.start + own.start, tile.start + own.stop)
            tiles[part].append((*cells, group, address_of(routine), first, bursts))
    constants.add(np.ones(WIDTH))  # A routine reads up to one vector past the end of an operand.
    routes = np.array([*router.common_routes, *chain(*router.routes)], tables.ROUTE)
    listed = {r["group"] for r in (*routes, *plastic.routes) if r["kind"] != tables.RELAY_COUNTS}
    groups = [(r.start, r.stop, k in listed) for k, r in enumerate(plan.groups.values())]
    shared = [variables.decay(v.synapse) for v in variables.synaptic if v.shared]
    fed = (variables.states[x] + np.arange(len(plan.populations[x[0]])) for x in plan.feeds)
    return Layout(
        n_neurons=plan.n_neurons,
        groups=np.array(groups, tables.GROUP),
        n_populations=len(plan.populations),
        tiles=np.array([*chain(*tiles)], tables.TILE),
        part_tiles=np.array([*accumulate(map(len, tiles), initial=0)]),
        offsets=offsets.joined(),
        constants=constants.joined(),
        spiked=variables.cells["_spiked"],
        i_syn=variables.cells["_i_syn"],
        g_peak=variables.cells["_g_peak"],
        shared_decay=np.array(shared, float),
        lazy=variables.lazy(),
        routes=routes,
        part_routes=np.array([*accumulate(map(len, [router.common_routes, *router.routes]))]),
        gates=np.array(router.gates, tables.GATES),
        graded_routes=np.array(router.graded_routes, tables.ROUTE),
        links=np.array(router.links, tables.LINK),
        synapses=router.synapses(),
        driven=variables.cells["_current"] + plan.driven_cells,
        fed=np.concatenate([np.arange(0), *fed]),
        recorded=np.concatenate([np.arange(0), *recorded.values()]),
    )


def _write(
    plan: Plan, variables: Variables, constants: Tape, tile: range, recorded: Mapping[Probe, Ints]
) -> TileWriter:
    population = plan.populations[plan.locate(tile.start)[0]]
    rules = [p.learning for p in plan.plastic if p.learning and p.post.start in population]
    is_read = any(local.kind == "input" for rule in rules for local in rule.locals)
    writer = TileWriter(plan, variables, constants, tile)
    probes = dict(_place_probes(plan, variables, tile, recorded))
    writer.write([v for v in variables.synaptic if tile.start in v.cells], probes, is_read)
    return writer


def _place_probes(
    plan: Plan, variables: Variables, tile: range, recorded: Mapping[Probe, Ints]
) -> Iterator[tuple[Probe, int]]:
    """Note where a tile's recorded values lie. Yield the probes that its routine must compute."""
    population, position = plan.locate(tile.start)
    for probe, offsets in recorded.items():
        own = slice(*np.searchsorted(probe.cells, [tile.start, tile.stop]))
        if own.start == own.stop:
            continue
        if probe.variable == "v":
            first = variables.cells["v"] + tile.start
        elif (population, probe.variable) in variables.states:
            first = variables.states[population, probe.variable] + position
        else:
            yield probe, (first := variables.reserve(len(tile)))
        offsets[own] = first + probe.cells[own] - tile.start
