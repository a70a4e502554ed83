"""Pathways -> synaptic variables, and the routes that feed them."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from neuromorph.arrays import Array
from neuromorph.backend import Listed, Pathway, Plan, Pooled, Synapse
from neuromorph.compile.junctions import coupling
from neuromorph.compile.wiring import Wiring
from neuromorph.describe.synapses import NMDA, Conductance, Current, GapJunction

from . import tables


class Variable(NamedTuple):
    """A synaptic variable of some neurons: one value for each, or one `shared` by all of them."""

    cells: range
    synapse: Synapse
    shared: bool


class Router:
    """Gives each variable its offset, and collects the rows of the tables of routes and gates."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.n_variables = plan, 0
        self._tapes = (Tape(np.int64), Tape(np.uint16), Tape(np.uint32), Tape(np.float64))
        self._gate_offsets: dict[tuple[range, NMDA, int], int] = {}
        self.routes: list[tuple[Any, ...]] = []
        self.graded_routes: list[tuple[Any, ...]] = []
        self._counters: dict[tuple[range, int], int] = {}
        self.links: list[tuple[int, int, float]] = []
        self.gates: list[tuple[Any, ...]] = []
        variables = [self._variable(pathway) for pathway in plan.pathways]
        self.offsets = {
            variable: self.reserve(1 if variable.shared else len(variable.cells))
            for variable in sorted(dict.fromkeys(variables), key=lambda v: not v.shared)
        }
        self.cells = {name: self.reserve(plan.n_neurons) for name in tables.CELL_VARIABLES}
        """The offsets of what every neuron has."""
        self.states = {
            (population, name): self.cells["v"] + model.cells.start
            if name == "v"
            else self.reserve(len(model.cells))
            for population, model in plan.models.items()
            for name in (*model.dynamics.derivatives, *model.dynamics.noise)
        }
        """Those of the state variables and noises of populations that follow equations."""
        self.taus, self.coupling = cache(plan.time_constants), coupling(plan)
        for pathway in plan.static:
            for part in pathway.wiring.by_delay():
                self._route(pathway, part)

    def synapses(self) -> tables.Synapses:
        """Return the listed synapses of all routes."""
        return tables.Synapses(*(tape.joined() for tape in self._tapes))

    def reserve(self, size: int) -> int:
        """Return the offset of `size` new variables. An array of them starts on a cache line."""
        start = self.n_variables + (-self.n_variables % 8 if size > 1 else 0)
        self.n_variables = start + size
        return start

    def offset_of(self, pathway: Pathway) -> int:
        """Return the offset of the variable that a pathway feeds in its first target."""
        variable = self._variable(pathway)
        return self.offsets[variable] + pathway.post.start - variable.cells.start

    def relay(self, pre: range, delay: int, offset: int, weight: float = 1.0) -> tuple[Any, ...]:
        """Return a route that adds each sender's spikes to its own variable."""
        return (self._relay(pre), *self._senders(pre), delay, offset, len(pre), 0, 0, 0, weight)

    def group_of(self, cell: int) -> int:
        """Return the number of a cell's group."""
        return list(self._plan.groups).index(self._plan.locate(cell)[0])

    def _variable(self, pathway: Pathway) -> Variable:
        synapse = pathway.synapse
        alike = isinstance(synapse, Current | Conductance) and isinstance(synapse.tau, float)
        if isinstance(pathway.wiring, Pooled) and (alike or isinstance(synapse, NMDA)):
            return Variable(pathway.post, pathway.synapse, shared=True)
        population, _ = self._plan.locate(pathway.post.start)
        return Variable(self._plan.populations[population], pathway.synapse, shared=False)

    def _route(self, pathway: Pathway, part: Wiring) -> None:
        pre, delay = pathway.pre, int(part.delays)
        if self._variable(pathway).shared:
            self.links.append(
                (self._pool_sum(pathway, delay), self.offset_of(pathway), float(part.weights))
            )
            return
        receivers = (self.offset_of(pathway), len(pathway.post))
        kind, starts = self._kind(pre, part), [0, 0, 0]
        if isinstance(part, Listed) and kind in (tables.SCATTER, tables.SCATTER_EQUAL):
            offsets, narrow, wide, weights = self._tapes
            targets = narrow if len(pathway.post) <= tables.NARROW else wide
            starts = [
                offsets.add(part.offsets),
                targets.add(part.targets),
                weights.add(part.weights),
            ]
        if isinstance(pathway.synapse, NMDA):
            gates = self._gates(pre, pathway.synapse, delay) + len(pre)
            table, senders = self.graded_routes, (-1, gates, gates + len(pre))
        elif isinstance(pathway.synapse, GapJunction):
            v = self.cells["v"]
            table, senders = self.graded_routes, (-1, v + pre.start, v + pre.stop)
        else:
            table, senders = self.routes, self._senders(pre)
        table.append((kind, *senders, delay, *receivers, *starts, part.weights.flat[0]))

    def _pool_sum(self, pathway: Pathway, delay: int) -> int:
        """Return the offset of the sum of the senders' gates, or of their arriving spikes."""
        pre = pathway.pre
        if isinstance(pathway.synapse, NMDA):
            return self._gates(pre, pathway.synapse, delay) + 2 * len(pre)
        if (pre, delay) not in self._counters:
            self._counters[pre, delay] = offset = self.reserve(1)
            self.routes.append((tables.POOL, *self._senders(pre), delay, offset, 1, 0, 0, 0, 1.0))
        return self._counters[pre, delay]

    def _kind(self, pre: range, part: Wiring) -> int:
        if isinstance(part, Pooled):
            return tables.POOL
        if part.weights.ndim:
            return tables.SCATTER
        one_each = np.all(np.diff(part.offsets) == 1)
        if one_each and np.array_equal(part.targets, part.offsets[:-1]):
            return self._relay(pre)
        return tables.SCATTER_EQUAL

    def _relay(self, pre: range) -> int:
        return tables.RELAY if pre.start < self._plan.n_neurons else tables.RELAY_COUNTS

    def _senders(self, pre: range) -> tuple[int, int, int]:
        return self.group_of(pre.start), pre.start, pre.stop

    def _gates(self, pre: range, synapse: NMDA, delay: int) -> int:
        """A gate depends only on when spikes arrive, so all synapses with one delay can share it."""
        key, dt = (pre, synapse, delay), self._plan.dt
        if key not in self._gate_offsets:
            self._gate_offsets[key] = offset = self.reserve(2 * len(pre) + 1)
            decays = (1 - dt / synapse.tau_rise, 1 - dt / synapse.tau_decay)
            self.gates.append((offset, len(pre), *decays))
            self.routes.append(self.relay(pre, delay, offset, synapse.alpha * dt))
        return self._gate_offsets[key]


class Tape:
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
