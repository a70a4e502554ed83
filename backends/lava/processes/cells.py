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

from neuromorph.arrays import Floats, Ints
from neuromorph.backend import Plan
from neuromorph.compile.plan import MAX_BURST
from neuromorph.describe.synapses import NMDA, Conductance, Current

SUMMARIES = ("i_syn", "i_adapt", "g_peak")


class GeneralLIF(AbstractProcess):
    """All neurons of a plan. `a_in` has a stretch for each of the plan's synapses, in their order.

    `flows` has a stretch for each of `SUMMARIES`, and then one for each synapse's current.
    Setting `restart` puts the Process back into its first state.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan=plan)
        shape = (plan.n_neurons,)
        self.a_in = InPort(shape=(max(len(plan.synapses), 1) * plan.n_neurons,))
        self.currents = InPort(shape=(max(len(plan.driven_cells), 1),))
        self.s_out = OutPort(shape=shape)
        self.i_syn = OutPort(shape=shape)
        self.v = Var(shape=shape, init=plan.neurons.v_init)
        self.flows = Var(shape=((len(SUMMARIES) + len(plan.synapses)) * plan.n_neurons,), init=0)
        self.restart = Var(shape=(1,), init=0)


@implements(proc=GeneralLIF, protocol=LoihiProtocol)
@requires(CPU)
@tag("floating_pt")
class GeneralLIFModel(PyLoihiProcessModel):
    """The CPU model of `GeneralLIF`."""

    a_in: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    currents: PyInPort = LavaPyType(PyInPort.VEC_DENSE, float)
    s_out: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    i_syn: PyOutPort = LavaPyType(PyOutPort.VEC_DENSE, float)
    v: Floats = LavaPyType(np.ndarray, float)
    flows: Floats = LavaPyType(np.ndarray, float)
    restart: Floats = LavaPyType(np.ndarray, float)

    def __init__(self, proc_params: ProcessParameters) -> None:
        super().__init__(proc_params)
        plan: Plan = proc_params["plan"]
        self.dt, self.cells, self.synapses = plan.dt, plan.neurons, plan.synapses
        self.driven = plan.driven_cells
        self.current = plan.neurons.current.copy()
        self.s = np.zeros((len(self.synapses), plan.n_neurons))
        self.adaptations = plan.adaptations
        self.w = np.zeros((len(plan.adaptations), plan.n_neurons))
        self.steps_left = np.zeros(plan.n_neurons, int)  # Of the refractory period.

    def on_var_update(self) -> None:
        self.v[:] = self.cells.v_init
        self.flows[:] = self.s[:] = self.w[:] = self.steps_left[:] = 0

    def run_spk(self) -> None:
        cells, v = self.cells, self.v
        i_syn, i_adapt, g_peak, *currents = self.flows.reshape(-1, len(v))
        self.current[self.driven] = self.currents.recv()
        jumps = self._receive(self.a_in.recv().reshape(-1, len(v)), currents, g_peak)
        i_syn[:], i_adapt[:] = sum(currents), self._adapt()
        free = self.steps_left == 0
        slope = (cells.v_rest - v) / cells.tau_m + (self.current + i_syn + i_adapt) / cells.c_m
        v += np.where(free, self.dt * slope + jumps, 0)
        fired = np.flatnonzero(free & (v > cells.v_threshold))
        self.steps_left -= ~free
        counts = self._fire(fired)
        np.maximum(v, cells.v_min, out=v)
        self.i_syn.send(i_syn)
        self.s_out.send(np.bincount(fired, counts, minlength=len(v)))

    def _receive(self, arriving: Floats, currents: list[Floats], g_peak: Floats) -> Floats | float:
        """Update the synaptic variables and their `currents`; return the jumps."""
        jumps: Floats | float = 0.0
        for synapse, s, current, weights in zip(
            self.synapses, self.s, currents, arriving, strict=False
        ):
            if isinstance(synapse, Current):
                current[:] = s[:] = s * (1 - self.dt / synapse.tau) + weights
            elif isinstance(synapse, Conductance):
                s[:] = s * (1 - self.dt / synapse.tau) + weights
                current[:] = s * (synapse.reversal - self.v)
                np.maximum(g_peak, s, out=g_peak)
            elif isinstance(synapse, NMDA):
                # The connection holds the gates, and sends a conductance.
                # The exponent is capped, as overflow times 0 would be NaN.
                exponent = np.minimum(-NMDA.BLOCK_SLOPE * self.v, 200)
                blocked = synapse.mg * np.exp(exponent) / NMDA.BLOCK_MG
                current[:] = weights * (synapse.reversal - self.v) / (1 + blocked)
            else:
                jumps = weights
        return jumps

    def _adapt(self) -> Floats | float:
        """Return the adaptation current, and move its variables on."""
        current: Floats | float = 0.0
        for layer, w in zip(self.adaptations, self.w, strict=True):
            current = current + w * np.where(layer.is_conductance, layer.reversal - self.v, -1)
            w += self.dt * (layer.coupling * (self.v - self.cells.v_rest) - w) / layer.tau
        return current

    def _fire(self, fired: Ints) -> Floats:
        """Reset some cells, and return how many spikes each emits."""
        cells = self.cells
        height, gap = (v[fired] - cells.v_reset[fired] for v in (self.v, cells.v_threshold))
        counts = np.clip(np.floor(height / gap), 1, np.where(cells.multiple[fired], MAX_BURST, 1))
        lowered = self.v[fired] - counts * gap
        self.v[fired] = np.where(cells.subtract[fired], lowered, cells.v_reset[fired])
        self.steps_left[fired] = cells.refractory[fired]
        for layer, w in zip(self.adaptations, self.w, strict=True):
            w[fired] += layer.increment[fired]
        return counts
