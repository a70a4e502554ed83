"""Plastic pathways -> their tables.

An axon is a sender at one delay. Presynaptic quantities are kept for each axon and postsynaptic ones
for each neuron, so that a synapse is touched only when one of its two ends fires.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from neuromorph.arrays import Ints
from neuromorph.backend import Learning, Pathway, Plan
from neuromorph.compile.learning import PHASES, TARGETS

from . import tables
from .routing import Router
from .tables import Tape
from .variables import Variables

_KINDS = {
    "spikes": tables.SPIKES,
    "trace": tables.TRACE,
    "nearest": tables.NEAREST,
    "response": tables.RESPONSE,
    "window": tables.WINDOW,
    "input": tables.INPUT,
}


class PlasticTables:
    """Builds `tables.Plastic`. `orders` gives, for each pathway, the Plan's number of each synapse."""

    def __init__(self, plan: Plan, variables: Variables, router: Router) -> None:
        self._variables, self._router = variables, router
        self._locals: list[tuple[Any, ...]] = []
        self._terms: list[tuple[Any, ...]] = []
        self._routes: list[tuple[Any, ...]] = []
        self._offsets, self._factors, self._rewarded = (
            Tape(np.int64),
            Tape(np.int64),
            Tape(np.int64),
        )
        self._targets, self._axons, self._positions = (
            Tape(np.uint32),
            Tape(np.uint32),
            Tape(np.uint32),
        )
        self._fractions, self._points = Tape(np.float64), Tape(np.float64)
        self._probabilities, self._streams = Tape(np.float64), Tape(np.uint64)
        self.orders: list[Ints | slice] = []
        self._longest_row = 0
        self._projections = np.zeros(len(plan.plastic), tables.PROJECTION)
        for record, pathway in zip(self._projections, plan.plastic, strict=True):
            self._add(record, pathway)
        self.constants = self._build()

    def _build(self) -> tables.Plastic:
        empty: Any = np.empty(0)
        return tables.Plastic(
            projections=self._projections,
            routes=np.array(self._routes, tables.ROUTE),
            locals=np.array(self._locals, tables.LOCAL),
            terms=np.array(self._terms, tables.TERM),
            factors=self._factors.joined(),
            offsets=self._offsets.joined(),
            targets=self._targets.joined(),
            axons=self._axons.joined(),
            positions=self._positions.joined(),
            fractions=self._fractions.joined(),
            probabilities=self._probabilities.joined(),
            streams=self._streams.joined(),
            points=self._points.joined(),
            rewarded=self._rewarded.joined(),
            **dict.fromkeys(
                ("weights", "eligibility", "scales", "releases", "active", "scratch"), empty
            ),
        )

    def fresh(self) -> tables.Plastic:
        """Return the tables with a state of their own, whose weights are still to be set."""
        constants, n_synapses = self.constants, len(self.constants.targets)
        if not n_synapses:
            return constants
        return constants._replace(
            weights=np.empty(n_synapses),
            eligibility=np.zeros(n_synapses),
            scales=np.ones(len(self._projections)),
            releases=np.zeros(len(constants.fractions), tables.RELEASE),
            active=np.empty(self._projections["n_axons"].max(initial=0) + 1, np.int64),
            scratch=np.empty((4, self._longest_row)),
        )

    def _add(self, record: Any, pathway: Pathway) -> None:
        listed, router, n_pre = pathway.wiring.listed(), self._router, len(pathway.pre)
        delays, banks = np.unique(listed.delays, return_inverse=True)
        axons = banks.astype(np.int32) * n_pre + listed.senders
        order = np.argsort(axons, kind="stable")
        axons, targets = axons[order], listed.targets[order]
        self.orders.append(order if len(delays) > 1 else slice(None))
        record["n_axons"], record["n_synapses"] = len(delays) * n_pre, len(order)
        record["post"], record["n_post"] = pathway.post.start, len(pathway.post)
        record["group"] = router.group_of(pathway.post.start)
        record["out"] = self._variables.offset_of(pathway)
        record["first"] = self._targets.add(targets)
        record["rows"] = self._index(axons, record["n_axons"])
        record["arrived"] = record["seen"] = self._listen(pathway, delays)
        record["chances"] = -1
        if chance := pathway.chance:
            record["chances"] = self._probabilities.add(chance.probability[order])
            self._streams.add(chance.streams[order])
        if release := pathway.release:
            record["fractions"] = self._fractions.add(release.fraction[order])
            record["recovery_decay"] = release.recovery_decay
            record["facilitation_decay"] = release.facilitation_decay
            record["depresses"], record["facilitates"] = True, release.facilitates
        by_target = np.argsort(targets, kind="stable")
        record["columns"] = self._index(targets, record["n_post"])
        self._positions.add(by_target)
        self._axons.add(axons[by_target])
        if learning := pathway.learning:
            if learning.latency:
                record["seen"] = self._listen(pathway, delays + learning.latency)
            self._add_rule(record, learning)

    def _index(self, owners: Ints, size: int) -> int:
        counts = np.bincount(owners, minlength=size)
        self._longest_row = max(self._longest_row, int(counts.max()))
        return self._offsets.add(np.concatenate([[0], np.cumsum(counts)]))

    def _listen(self, pathway: Pathway, delays: Ints) -> int:
        """Return the offset of a variable that counts the spikes on each axon."""
        offset = self._variables.reserve(len(delays) * len(pathway.pre))
        for bank, delay in enumerate(delays):
            self._routes.append(
                self._router.relay(pathway.pre, delay, offset + bank * len(pathway.pre))
            )
        return offset

    def _add_rule(self, record: Any, learning: Learning) -> None:
        reserve = self._variables.reserve
        record["learns"], record["fired"] = True, reserve(record["n_post"])
        for name in ("w_min", "w_max", "norm", "period", "eligibility_decay", "has_eligibility"):
            record[name] = getattr(learning, name)
        record["total"] = learning.total or 0
        record["rewarded"] = self._rewarded.add(learning.rewarded)
        record["n_rewarded"] = len(learning.rewarded)
        record["first_local"], offsets = len(self._locals), []
        for local in learning.locals:
            is_pre = local.side == "pre"
            size = record["n_axons"] if is_pre else record["n_post"]
            spikes = record["seen"] if is_pre else record["fired"]
            offsets.append(spikes if local.kind == "spikes" else reserve(size))
            ring = reserve(size * len(local.y) * (local.kind == "window"))
            points = (self._points.add(np.concatenate([local.y, local.x])), len(local.y))
            self._locals.append(
                (_KINDS[local.kind], is_pre, offsets[-1], size, local.decay, ring, *points)
            )
        record["last_local"] = len(self._locals)
        for stage, (phase, target) in enumerate((p, t) for p in PHASES for t in TARGETS):
            record["stages"][stage] = len(self._terms)
            for term in learning.terms_of(phase, target):
                pre, post = (
                    [offsets[k] for k in term.locals if learning.locals[k].side == side]
                    for side in ("pre", "post")
                )
                first = self._factors.add(np.array(pre + post))
                bounds = (first, first + len(pre), first + len(pre + post))
                self._terms.append(
                    (term.coefficient, *bounds, term.weight, term.eligibility, term.reward)
                )
        record["stages"][-1] = len(self._terms)
