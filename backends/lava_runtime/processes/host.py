"""The Process through which inputs enter Lava and results leave it.

Lava's own way in and out, ``Var.set`` and ``Var.get``, moves one number at a time and takes far
longer than the simulation. The host reads and writes memory that it shares with the worker instead.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from lava.magma.core.decorator import implements, requires, tag
from lava.magma.core.model.py.model import PyLoihiProcessModel
from lava.magma.core.model.py.ports import PyInPort, PyOutPort, PyRefPort
from lava.magma.core.model.py.type import LavaPyType
from lava.magma.core.process.ports.ports import InPort, OutPort, RefPort
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.resources import CPU
from lava.magma.core.sync.protocols.loihi_protocol import LoihiProtocol

from neuromorph.arrays import Array, Floats, Ints


class Exchange(NamedTuple):
    """The shared arrays. All but `cursor` and `latest` have a row for each step of a block."""

    cursor: Ints  # The number of rows done, and the number to do.
    counts: Array
    currents: Floats
    teaching: Floats
    spikes: Array
    probes: Sequence[tuple[str, Ints, Floats]]  # A reference port, its entries, and their trace.
    latest: Mapping[str, Floats]


class Host(AbstractProcess):
    """Sends source spikes and currents; records spikes and the Vars behind `v` and `flows`."""

    def __init__(self, exchange: Exchange) -> None:
        super().__init__(exchange=exchange)
        self.counts = OutPort(shape=exchange.counts.shape[1:])
        self.currents = OutPort(shape=exchange.currents.shape[1:])
        self.teaching = OutPort(shape=exchange.teaching.shape[1:])
        self.spikes = InPort(shape=exchange.spikes.shape[1:])
        self.v = RefPort(shape=self.spikes.shape)
        self.flows = RefPort(shape=exchange.latest["flows"].shape)


class _HostSteps(PyLoihiProcessModel):
    """What the models of `Host` do."""

    counts: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    currents: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    teaching: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    spikes: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    v: PyRefPort = LavaPyType(PyRefPort.VEC_DENSE, float)
    flows: PyRefPort = LavaPyType(PyRefPort.VEC_DENSE, float)

    def run_spk(self) -> None:
        exchange = self.proc_params["exchange"]
        row = exchange.cursor[0]
        self.counts.send(exchange.counts[row])
        self.currents.send(exchange.currents[row])
        self.teaching.send(exchange.teaching[row])
        exchange.spikes[row] = self.spikes.recv()
        exchange.cursor[0] += 1

    def post_guard(self) -> bool:
        exchange = self.proc_params["exchange"]
        return bool(exchange.probes or exchange.cursor[0] == exchange.cursor[1])

    def run_post_mgmt(self) -> None:
        exchange = self.proc_params["exchange"]
        done, total = exchange.cursor
        wanted = exchange.latest if done == total else {probe[0] for probe in exchange.probes}
        for port in wanted:
            exchange.latest[port][:] = getattr(self, port).read()
        for port, entries, trace in exchange.probes:
            trace[done - 1] = exchange.latest[port][entries]


@implements(proc=Host, protocol=LoihiProtocol)
@requires(CPU)
@tag("floating_pt")
class HostModel(_HostSteps):
    """The CPU model of `Host` among floating-point Processes."""


@implements(proc=Host, protocol=LoihiProtocol)
@requires(CPU)
@tag("fixed_pt")
class FixedHostModel(_HostSteps):
    """The same among fixed-point ones."""

    counts: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, np.int32)
    v: PyRefPort = LavaPyType(PyRefPort.VEC_DENSE, np.int32)
    flows: PyRefPort = LavaPyType(PyRefPort.VEC_DENSE, np.int32)
