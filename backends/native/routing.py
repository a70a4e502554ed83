"""Pathways -> the routes that feed the synaptic variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Array
from neuromorph.backend import Listed, Pathway, Plan, Pooled
from neuromorph.compile.wiring import Packed, held
from neuromorph.describe.synapses import NMDA, GapJunction

from . import dense, tables
from .bundles import Bundle, Member, Shelf, weight_form
from .parts import shares
from .tables import Route, Tape
from .variables import Variables

_DENSE = 0.25  # From this share of all pairs on, whole rows of weights are faster than lists.
_RING = 256  # From so many cells on, Fourier transforms are faster than whole rows.


class Router:
    """Collects the rows of the tables of routes and gates.

    Whatever the parts are, each variable gets the same additions in the same order.
    """

    def __init__(self, plan: Plan, variables: Variables, parts: Sequence[range]) -> None:
        self._plan, self._variables, self._parts = plan, variables, parts
        self._shelf, self._delays = Shelf(), Tape(np.int64)
        self._bits, self._matrices = Tape(np.uint8), Tape(np.float64)
        self._bits.add(np.zeros(tables.COLUMN // 8))
        self._gate_offsets: dict[tuple[range, NMDA, int], int] = {}
        self._counters: dict[tuple[range, int], int] = {}
        self.common_routes: list[Route] = []
        self.routes: list[list[Route]] = [[] for _ in parts]
        self.graded_routes: list[Route] = []
        self.links: list[tuple[int, int, float]] = []
        self.gates: list[tuple[Any, ...]] = []
        bundles: dict[tuple[Route, int], list[Member]] = {}
        for pathway in plan.static:
            if variables.fed_by(pathway).shared:
                weight = float(pathway.wiring.weights)
                self.links.append((self._pool_sum(pathway), variables.offset_of(pathway), weight))
            elif isinstance(pathway.synapse, NMDA | GapJunction):
                for listed in pathway.wiring.by_delay():
                    self._route_graded(pathway, listed.listed())
            elif left := self._route_spikes(pathway):
                bundles.setdefault((left[0], weight_form(left[1].listed)), []).append(left[1])
        for (route, _), members in bundles.items():
            for part, own in self._bundled(route, Bundle(members, parts)).items():
                self.routes[part].append(own)

    def synapses(self) -> tables.Synapses:
        """Return the synapses of all routes."""
        others = {"delays": self._delays, "bits": self._bits, "matrices": self._matrices}
        return tables.Synapses(**self._shelf.filled(), **{k: x.joined() for k, x in others.items()})

    def relay(self, pre: range, delay: int, offset: int, weight: float = 1.0) -> Route:
        """Return a route that adds each sender's spikes to its own variable."""
        kind = tables.RELAY if pre.start < self._plan.n_neurons else tables.RELAY_COUNTS
        return self._from(pre, kind=kind, delay=delay, offset=offset, width=len(pre), weight=weight)

    def group_of(self, cell: int) -> int:
        """Return the number of a cell's group."""
        return list(self._plan.groups).index(self._plan.locate(cell)[0])

    def _from(self, pre: range, **fields: Any) -> Route:
        return Route(self.group_of(pre.start), pre.start, pre.stop, **fields)

    def _route_spikes(self, pathway: Pathway) -> tuple[Route, Member] | None:
        """Route a pathway that has a faster form than a list. Leave any other to a bundle."""
        wiring, offset = pathway.wiring, self._variables.offset_of(pathway)
        source = held(wiring)
        weight = 1.0 if source.weights.ndim else float(source.weights)
        weight *= wiring.scale if isinstance(wiring, Packed) else 1
        decayed = self._variables.decayed.get(pathway.synapse, -1)
        route = self._from(pathway.pre, weight=weight, decayed=decayed)
        if isinstance(source, Pooled):
            kind = tables.POOL
        elif _is_relay(source):
            kind = self.relay(pathway.pre, 0, 0).kind
        elif (share := dense.density(source, len(pathway.post))) >= _DENSE and source.weights.ndim:
            kind = tables.MATRIX
        elif share and not source.weights.ndim and len(pathway.post) >= tables.COLUMN:
            kind = tables.BITS
        else:
            return route, Member(source, pathway.post, offset)
        for part, own in shares(pathway.post, self._parts):
            found = route._replace(
                kind=kind, delay=int(source.delays), offset=offset + own.start, width=len(own)
            )
            if kind in (tables.RELAY, tables.RELAY_COUNTS):
                found = found._replace(first=route.first + own.start, last=route.first + own.stop)
            elif isinstance(source, Listed):
                found = self._with_rows(found, dense.rows_of(source, own))
            self.routes[part].append(found)
        return None

    def _with_rows(self, route: Route, rows: Array) -> Route:
        tape = self._bits if route.kind == tables.BITS else self._matrices
        return route._replace(rows=tape.add(rows), stride=rows.shape[1])

    def _bundled(self, route: Route, bundle: Bundle) -> dict[int, Route]:
        rows, targets, weights = self._shelf.place(bundle)
        route = route._replace(
            kind=tables.LIST,
            delay=self._delays.add(bundle.delays),
            n_delays=len(bundle.delays),
            stride=bundle.stride,
            narrow=bundle.narrow,
            form=bundle.form,
            targets=targets,
            weights=weights,
        )
        return {
            part: route._replace(
                offset=own.start, width=len(own), rows=rows + part * route.n_delays
            )
            for part, own in bundle.windows.items()
        }

    def _route_graded(self, pathway: Pathway, listed: Listed) -> None:
        pre, n_post = pathway.pre, len(pathway.post)
        first, offset = self._variables.cells["v"] + pre.start, self._variables.offset_of(pathway)
        if isinstance(pathway.synapse, NMDA):
            first = self._gates(pre, pathway.synapse, int(listed.delays)) + len(pre)
        weight = 1.0 if listed.weights.ndim else float(listed.weights)
        route = Route(-1, first, first + len(pre), offset=offset, width=n_post, weight=weight)
        share = dense.density(listed, n_post)
        profile = dense.profile_of(listed, n_post) if share and n_post >= _RING else None
        if _is_relay(listed):
            route = route._replace(kind=tables.RELAY)
        elif profile is not None:
            route = route._replace(kind=tables.CONVOLUTION, weight=1.0)
            route = self._with_rows(route, dense.fourier_table(profile))
        elif share >= _DENSE and listed.weights.ndim:
            route = route._replace(kind=tables.MATRIX)
            route = self._with_rows(route, dense.rows_of(listed, range(n_post)))
        else:
            bundle = Bundle([Member(listed, pathway.post, offset)], [pathway.post])
            route = self._bundled(route, bundle)[0]
        self.graded_routes.append(route)

    def _pool_sum(self, pathway: Pathway) -> int:
        """Return the offset of the sum of the senders' gates, or of their arriving spikes."""
        pre, delay = pathway.pre, int(pathway.wiring.delays)
        if isinstance(pathway.synapse, NMDA):
            return self._gates(pre, pathway.synapse, delay) + 2 * len(pre)
        if (pre, delay) not in self._counters:
            self._counters[pre, delay] = offset = self._variables.scalars(1)
            route = self._from(pre, kind=tables.POOL, delay=delay, offset=offset, width=1)
            self.common_routes.append(route)
        return self._counters[pre, delay]

    def _gates(self, pre: range, synapse: NMDA, delay: int) -> int:
        """A gate depends only on when spikes arrive, so all synapses with one delay can share it."""
        key, dt = (pre, synapse, delay), self._plan.dt
        if key not in self._gate_offsets:
            self._gate_offsets[key] = offset = self._variables.reserve(2 * len(pre) + 1)
            decays = (1 - dt / synapse.tau_rise, 1 - dt / synapse.tau_decay)
            self.gates.append((offset, len(pre), *decays))
            self.common_routes.append(self.relay(pre, delay, offset, synapse.alpha * dt))
        return self._gate_offsets[key]


def _is_relay(listed: Listed) -> bool:
    """Say whether sender k reaches just target k, with one weight and one delay for all."""
    if listed.weights.ndim or listed.delays.ndim or listed.n_synapses != len(listed.offsets) - 1:
        return False
    each = np.arange(listed.n_synapses)
    return np.array_equal(listed.offsets[:-1], each) and np.array_equal(listed.targets, each)
