"""Owns the state of a native run and hands it to the kernels."""

from __future__ import annotations

import copy
import hashlib
import threading
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numba
import numpy as np

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.backend import COUNT, Engine, Inputs, Outputs, Plan, Snapshot
from neuromorph.support.threads import usable_cores

from . import tables
from .kernels.loop import advance
from .layout import cut_tiles, lay_out
from .parts import cut_parts
from .plasticity import PlasticTables
from .routing import Router
from .tables import Block, Log, Room, State
from .variables import Variables

LAYOUT = 2
"""Raise this whenever a snapshot's arrays change their meaning. Older ones are then replayed."""

_NEVER = -1e18  # The step of the last spike of a cell that has not fired.


class NativeEngine(Engine):
    """Runs a Plan in cached Numba kernels."""

    description = "Numba kernels and generated code"
    block_size = 1 << 24

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._advance: Any = None
        self._counted = bool(plan.neurons.multiple.any())
        self._variables = variables = Variables(plan)
        parts = cut_parts(plan, cut_tiles(plan, variables), usable_cores())
        router = Router(plan, variables, parts)
        self._tables = PlasticTables(plan, variables, router)
        self._layout = lay_out(plan, variables, parts, router, self._tables.constants)
        self._cells, self._states = variables.cells, variables.states
        edges = accumulate((len(probe.cells) for probe in plan.probes), initial=0)
        self._probe_columns = [*pairwise(edges)]
        self._allocate()

    def fork(self) -> NativeEngine:
        twin: NativeEngine = copy.copy(self)
        twin._allocate()
        return twin

    @classmethod
    def block_steps(cls, plan: Plan) -> int:
        """A current or a noise takes more room than a spike count, so its cells count twice."""
        fed = sum(len(plan.populations[name]) for name in {*plan.driven, *dict(plan.feeds)})
        return min(max(cls.block_size // (plan.n_neurons + plan.n_sources + fed), 1), 10_000)

    def _allocate(self) -> None:
        plan = self._plan
        # Room for every neuron to fire in every step. Pages that stay unused cost nothing.
        most = self.block_steps(plan) * plan.n_neurons
        self._spikes = np.empty(most, np.int32), np.empty(most, np.int32)
        self._bursts = np.empty(most * self._counted, COUNT)
        layout, n_parts = self._layout, len(self._layout.part_tiles) - 1
        self._flags = flags = np.zeros((1 + 2 * n_parts, 16), np.int64)
        convolved = layout.graded_routes[layout.graded_routes["kind"] == tables.CONVOLUTION]
        self._room = Room(
            turn=flags[0],
            claimed=flags[1 : 1 + n_parts],
            finished=flags[1 + n_parts :],
            fired=np.empty(layout.n_neurons, np.int32),
            n_fired=np.empty(len(layout.tiles), np.int64),
            rows=np.zeros((n_parts, tables.BATCH), np.int64),
            amounts=np.empty((n_parts, tables.BATCH)),
            counts=np.zeros((n_parts, layout.n_neurons + tables.COLUMN), np.uint8),
            spectra=_aligned(4 * convolved["stride"].max(initial=0)),
        )
        history = 1 << plan.max_delay.bit_length()
        source_lag = max((p.lag for p in plan.pathways if p.pre.start >= plan.n_neurons), default=0)
        self._state = State(
            values=_aligned(self._variables.size),
            fired=np.zeros((history, plan.n_neurons + plan.n_sources), np.int32),
            n_fired=np.zeros((history, len(plan.groups)), np.int64),
            bursts=np.zeros((history, plan.n_neurons * self._counted), COUNT),
            counts=np.zeros((1 << source_lag.bit_length(), plan.n_sources), COUNT),
        )
        self._of_all("v")[:], self._of_all("_spiked")[:] = plan.neurons.v_init, _NEVER
        self._state.values[self._layout.lazy["decayed"]] = 1
        for population, model in plan.models.items():
            for variable, values in model.initial.items():
                self._of(population, variable)[:] = values
        self._first_values = self._state.values.copy()
        self._results = [self._of_all(name) for name in ("v", "_i_syn", "_g_peak")]
        self._plastic = self._tables.constants
        self.reset()

    def reset(self) -> None:
        """The rings stay as they are, since no step looks back beyond the first."""
        self._state.values[:] = self._first_values
        self._lent: list[Floats] | None = None
        if self._plan.plastic:
            self._plastic = self._tables.fresh()
            self.set_weights(first := [pathway.wiring.weights for pathway in self._plan.plastic])
            self._lent = [np.asarray(weights, float) for weights in first]

    def state(self, population: str, variable: str) -> Floats:
        return self._of(population, variable).copy()

    def set_state(self, population: str, variable: str, values: Floats) -> None:
        self._of(population, variable)[:] = values

    def _of(self, population: str, variable: str) -> Floats:
        cells = self._plan.populations[population]
        first = self._states.get((population, variable), self._cells["v"] + cells.start)
        return self._state.values[first : first + len(cells)]

    def _of_all(self, variable: str) -> Floats:
        return self._state.values[self._cells[variable] :][: self._plan.n_neurons]

    def weights(self) -> list[Floats]:
        """Lend our own array where its order is the Plan's. It is copied only if the trial goes on."""
        if self._lent is None:
            self._lent = [_in_order(*own) for own in self._own_weights()]
        return list(self._lent)

    def _take_back(self) -> None:
        """Make sure that changing the weights changes none that were returned."""
        weights = self._plastic.weights
        if self._lent and any(lent.base is weights for lent in self._lent):
            self._plastic = self._plastic._replace(weights=weights.copy())
        self._lent = None

    def set_weights(self, weights: Sequence[Floats]) -> None:
        self._take_back()
        for given, (order, own) in zip(weights, self._own_weights(), strict=True):
            own[:] = given[order]

    def _own_weights(self) -> Iterator[tuple[Ints | slice, Floats]]:
        """Yield the Plan's number of each synapse of a plastic pathway, and our weights."""
        for k, order in enumerate(self._tables.orders):
            first, size = self._plastic.projections[k][["first", "n_synapses"]]
            yield order, self._plastic.weights[first : first + size]

    def snapshot(self) -> Snapshot:
        return Snapshot(self._fingerprint(), {n: a.copy() for n, a in self._changing().items()})

    def restore(self, snapshot: Snapshot) -> bool:
        self._take_back()
        own = self._changing()
        ours, theirs = ({n: a.shape for n, a in each.items()} for each in (own, snapshot.arrays))
        if (ours, self._fingerprint()) != (theirs, snapshot.layout):
            return False
        for name, array in own.items():
            array[...] = snapshot.arrays[name]
        return True

    def _changing(self) -> dict[str, Array]:
        """Return views of all that one step leaves to the next."""
        plastic = ("weights", "eligibility", "scales", "releases")
        found = dict(_columns("state", self._state))
        for name in plastic:
            found.update(_columns(name, getattr(self._plastic, name)))
        return found

    def _fingerprint(self) -> str:
        """Hash what gives the state its meaning. The number of parts is no part of that."""
        digest = hashlib.sha256(repr((LAYOUT, *map(int, self._variables.reservations))).encode())
        for _, array in _columns("plastic", self._tables.constants):
            if array.dtype.kind != "f":  # The last bits of those may differ between machines.
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def advance(self, inputs: Inputs) -> Outputs:
        self._take_back()
        n_steps = len(inputs.counts)
        log = Log(*self._spikes, self._bursts, np.empty((n_steps, len(self._layout.recorded))))
        signals = (inputs.counts, inputs.currents, inputs.teaching, inputs.feeds)
        threads = min(self.threads, len(self._room.claimed))
        block = Block(int(inputs.start), *map(np.ascontiguousarray, signals), inputs.key, threads)  # type: ignore[call-arg,arg-type]
        n_spikes = self._run(log, block)
        spikes = log.steps[:n_spikes].copy(), log.cells[:n_spikes].copy()
        if self._counted:
            bursts = self._bursts[:n_spikes]
            spikes = np.repeat(spikes[0], bursts), np.repeat(spikes[1], bursts)
        traces = [log.traces[:, a:b] for a, b in self._probe_columns]
        return Outputs(*spikes, traces, *map(np.ndarray.copy, self._results))

    def _run(self, log: Log, block: Block) -> int:
        plastic = self._plastic if self._plan.plastic else None
        given = (self._layout, plastic, self._state, self._room, log, block)
        # Numba would take longer to work out these types for every call than small blocks take to run.
        self._advance = self._advance or advance.compile(tuple(map(numba.typeof, (*given, 0))))
        self._flags.fill(0)
        helpers = []
        try:
            for number in range(1, block.threads):
                helper = threading.Thread(target=self._advance, args=(*given, number), daemon=True)
                helper.start()
                helpers.append(helper)
            return int(self._advance(*given, 0))
        finally:
            self._room.turn[0] = len(block.counts) + 1  # They end even if the leader never began.
            for helper in helpers:
                helper.join()


def _in_order(order: Ints | slice, own: Floats) -> Floats:
    if isinstance(order, slice):
        return own
    weights = np.empty(len(own))
    weights[order] = own
    return weights


def _columns(name: str, table: Any) -> Iterator[tuple[str, Array]]:
    """Take named tuples and records apart into plain arrays, without copying."""
    if isinstance(table, tuple):
        for field, part in table._asdict().items():  # type: ignore[attr-defined]
            yield from _columns(f"{name}.{field}", part)
    elif fields := np.asarray(table).dtype.names:
        yield from ((f"{name}.{field}", table[field]) for field in fields)
    else:
        yield name, np.asarray(table)


def _aligned(size: int) -> Floats:
    """Return zeros that start on a cache line; a vector that straddles two is slow to store."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size]
