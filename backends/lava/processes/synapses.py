"""Connections with delays or NMDA gates, or between whole pools."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.process.process import AbstractProcess, ProcessParameters
from lava.magma.core.process.variable import Var
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.synapses import NMDA


class Table(NamedTuple):
    """Synapses by sender: those of cell j are ``offsets[j]:offsets[j + 1]``."""

    offsets: Ints
    rows: Ints  # Of the output port.
    weights: Floats
    delays: Ints


class Pool(NamedTuple):
    """Every one of `senders` reaches every one of `rows`, with that row's weight."""

    senders: slice
    rows: slice
    weights: Floats
    delay: int


class Gates(NamedTuple):
    """The NMDA gates of some senders at one delay, and the ways in which they reach rows."""

    senders: slice
    delay: int
    synapse: NMDA
    dt: float
    pools: list[tuple[slice, float]]
    matrices: list[tuple[slice, Any]]


class EventSynapses(AbstractProcess):
    """Turns the spikes of neurons and sources into input, one step plus a delay later.

    Setting `restart` drops the spikes that are on their way.
    """

    def __init__(
        self,
        n_neurons: int,
        n_sources: int,
        n_outputs: int,
        max_delay: int,
        table: Table,
        pools: Sequence[Pool],
        gates: Sequence[Gates],
    ) -> None:
        super().__init__(ring=(max_delay + 1, n_outputs), table=table, pools=pools, gates=gates)
        self.spikes = InPort(shape=(n_neurons,))
        self.counts = InPort(shape=(n_sources,))
        self.a_out = OutPort(shape=(n_outputs,))
        self.restart = Var(shape=(1,), init=0)


@implements(proc=EventSynapses, protocol=LoihiProtocol)
@requires(CPU)
@tag("floating_pt")
class EventSynapsesModel(PyLoihiProcessModel):
    """The CPU model of `EventSynapses`. Weights gather in a ring with a row for each coming step."""

    spikes: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    counts: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    a_out: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    restart: Floats = LavaPyType(np.ndarray, float)

    def __init__(self, proc_params: ProcessParameters) -> None:
        super().__init__(proc_params)
        self.ring = np.zeros(proc_params["ring"])
        self.table: Table = proc_params["table"]
        self.pools: Sequence[Pool] = proc_params["pools"]
        self.on_var_update()

    def on_var_update(self) -> None:
        self.ring[:] = 0
        self.gates = [_GateState(gates) for gates in self.proc_params["gates"]]

    def run_spk(self) -> None:
        ring, table, now = self.ring, self.table, self.time_step
        # Sending before receiving is how Lava's connections break the deadlock of a loop.
        self.a_out.send(ring[now % len(ring)])
        ring[now % len(ring)] = 0
        emitted = np.concatenate([self.spikes.recv(), self.counts.recv()])
        senders = np.flatnonzero(emitted)
        first, fan_out = table.offsets[senders], table.offsets[senders + 1] - table.offsets[senders]
        hit = np.repeat(first - np.cumsum(fan_out) + fan_out, fan_out) + np.arange(fan_out.sum())
        places = (now + 1 + table.delays[hit]) % len(ring) * ring.shape[1] + table.rows[hit]
        np.add.at(ring.ravel(), places, table.weights[hit] * np.repeat(emitted[senders], fan_out))
        for pool in self.pools:
            if total := emitted[pool.senders].sum():
                ring[(now + 1 + pool.delay) % len(ring), pool.rows] += total * pool.weights
        for gates in self.gates:
            gates.step(emitted, ring[(now + 1) % len(ring)])


class _GateState:
    def __init__(self, gates: Gates) -> None:
        self.gates = gates
        self.x, self.s = np.zeros((2, gates.senders.stop - gates.senders.start))
        self.on_the_way = deque([0 * self.x] * gates.delay)

    def step(self, emitted: Floats, out: Floats) -> None:
        """Take this step's spikes, and add the next step's conductances to `out`."""
        synapse, dt = self.gates.synapse, self.gates.dt
        self.on_the_way.append(emitted[self.gates.senders].copy())
        self.s += dt * (synapse.alpha * self.x * (1 - self.s) - self.s / synapse.tau_decay)
        self.x = self.x * (1 - dt / synapse.tau_rise) + self.on_the_way.popleft()
        total = self.s.sum()
        for rows, weight in self.gates.pools:
            out[rows] += weight * total
        for rows, matrix in self.gates.matrices:
            out[rows] += matrix @ self.s
