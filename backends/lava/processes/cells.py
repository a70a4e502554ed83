"""Neurons that Lava's stock LIF cannot express."""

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

from neuromorph.arrays import Floats
from neuromorph.compiler.plan import Plan
from neuromorph.graph.synapses import Current


class GeneralLIF(AbstractProcess):
    """All neurons of a plan. `a_in` has a stretch for each of the plan's synapses, in their order.

    Setting `restart` puts the Process back into its first state.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan=plan)
        shape = (plan.n_neurons,)
        self.a_in = InPort(shape=(max(len(plan.synapses), 1) * plan.n_neurons,))
        self.currents = InPort(shape=(max(len(plan.driven_cells), 1),))
        self.s_out = OutPort(shape=shape)
        self.v = Var(shape=shape, init=plan.neurons.v_init)
        self.i_syn = Var(shape=shape, init=0)
        self.restart = Var(shape=(1,), init=0)


@implements(proc=GeneralLIF, protocol=LoihiProtocol)
@requires(CPU)
@tag("floating_pt")
class GeneralLIFModel(PyLoihiProcessModel):
    """The CPU model of `GeneralLIF`."""

    a_in: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    currents: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    s_out: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    v: Floats = LavaPyType(np.ndarray, float)
    i_syn: Floats = LavaPyType(np.ndarray, float)
    restart: Floats = LavaPyType(np.ndarray, float)

    def __init__(self, proc_params: ProcessParameters) -> None:
        super().__init__(proc_params)
        plan: Plan = proc_params["plan"]
        self.dt, self.cells, self.synapses = plan.dt, plan.neurons, plan.synapses
        self.driven = plan.driven_cells
        self.current = plan.neurons.current.copy()
        self.s = np.zeros((len(self.synapses), plan.n_neurons))
        self.steps_left = np.zeros(plan.n_neurons, int)  # Of the refractory period.

    def on_var_update(self) -> None:
        self.v[:] = self.cells.v_init
        self.s[:] = self.steps_left[:] = 0

    def run_spk(self) -> None:
        cells, v = self.cells, self.v
        self.current[self.driven] = self.currents.recv()
        jumps = self._receive(self.a_in.recv().reshape(-1, len(v)))
        free = self.steps_left == 0
        slope = (cells.v_rest - v) / cells.tau_m + (self.current + self.i_syn) / cells.c_m
        v += np.where(free, self.dt * slope + jumps, 0)
        fired = free & (v > cells.v_threshold)
        lowered = v - (cells.v_threshold - cells.v_reset)
        v[fired] = np.where(cells.subtract, lowered, cells.v_reset)[fired]
        self.steps_left = np.where(fired, cells.refractory, np.maximum(self.steps_left - 1, 0))
        self.s_out.send(fired)

    def _receive(self, arriving: Floats) -> Floats | float:
        """Update the synaptic variables and `i_syn`; return the jumps."""
        jumps: Floats | float = 0.0
        self.i_syn[:] = 0
        for synapse, s, weights in zip(self.synapses, self.s, arriving, strict=False):
            if isinstance(synapse, Current):
                s[:] = s * (1 - self.dt / synapse.tau) + weights
                self.i_syn += s
            else:
                jumps = weights
        return jumps
