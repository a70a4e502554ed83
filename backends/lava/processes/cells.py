"""Neurons that Lava's stock LIF cannot express."""

from collections.abc import Mapping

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
from neuromorph.backend import Plan, Synapse, span
from neuromorph.compile.junctions import coupling
from neuromorph.compile.plan import MAX_BURST
from neuromorph.describe.synapses import NMDA, Conductance, Current, GapJunction, Jump

from .models import Equations

Row = tuple[str, Synapse | None]
"""A variable, and the synapse that it is of."""


def rows_of(plan: Plan) -> list[Row]:
    """List what `GeneralLIF.flows` holds."""
    always = [(name, None) for name in ("i_syn", "g_syn", "i_adapt", "g_adapt", "g_peak")]
    probed = ((probe.variable, probe.synapse) for probe in plan.probes if probe.variable != "v")
    return list(dict.fromkeys([*always, *probed]))


class GeneralLIF(AbstractProcess):
    """All neurons of a plan. `a_in` has a stretch for each of the plan's synapses, in their order.

    `flows` has a stretch for each of `rows_of` the plan. `currents` takes those of `Inputs`, and then
    its feeds. `states` is shared memory: the voltages, and the other variables of the plan's models,
    each with an entry for every neuron. Setting `restart` clears all other state.
    """

    def __init__(self, plan: Plan, states: Mapping[str, Floats]) -> None:
        super().__init__(plan=plan, states=states)
        shape, fed = (plan.n_neurons,), sum(len(plan.populations[name]) for name, _ in plan.feeds)
        self.a_in = InPort(shape=(max(len(plan.synapses), 1) * plan.n_neurons,))
        self.currents = InPort(shape=(max(len(plan.driven_cells) + fed, 1),))
        self.s_out = OutPort(shape=shape)
        self.i_syn = OutPort(shape=shape)
        self.v = Var(shape=shape, init=plan.neurons.v_init)
        self.flows = Var(shape=(len(rows_of(plan)) * plan.n_neurons,), init=0)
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
        self.plan: Plan = proc_params["plan"]
        plan, self.states = self.plan, proc_params["states"]
        self.dt, self.cells, self.synapses = plan.dt, plan.neurons, plan.synapses
        self.driven, self.rows, self.adaptations = (
            plan.driven_cells,
            rows_of(plan),
            plan.adaptations,
        )
        self.current = plan.neurons.current.copy()
        self.leaky = np.isfinite(plan.neurons.c_m)
        decaying = (s for s in plan.synapses if isinstance(s, Current | Conductance))
        self.decays = {s: 1 - plan.dt / plan.time_constants(s) for s in decaying}
        gaps = (p for p in plan.pathways if isinstance(p.synapse, GapJunction))
        self.junctions = [(span(p.post), p.matrix().tocsr(), span(p.pre)) for p in gaps]
        self.coupling = coupling(plan)
        self.on_var_update()

    def on_var_update(self) -> None:
        plan, self.step = self.plan, 0
        self.s, self.risen = np.zeros((2, len(self.synapses), plan.n_neurons))
        self.w = np.zeros((len(plan.adaptations), plan.n_neurons))
        self.g_peak = np.zeros(plan.n_neurons)
        self.steps_left = np.zeros(plan.n_neurons, int)  # Of the refractory period.
        self.models = []
        for model in plan.models.values():
            names = (*model.dynamics.derivatives, *model.dynamics.noise)
            own = {name: self.states[name][span(model.cells)] for name in names}
            self.models.append(Equations(model, own, plan.dt))

    def run_spk(self) -> None:
        cells, v = self.cells, self.states["v"]
        self._feed(self.currents.recv())
        self.v[:] = v
        rows = dict(zip(self.rows, self.flows.reshape(-1, len(v)), strict=True))
        jumps = self._receive(self.a_in.recv().reshape(-1, len(v)), rows)
        rows["i_adapt", None][:], rows["g_adapt", None][:] = self._adapt()
        drive = self.current + rows["i_syn", None] + rows["i_adapt", None]
        free = self.steps_left == 0
        slope = (cells.v_rest - v) / cells.tau_m + drive / cells.c_m
        self.v += np.where(free & self.leaky, self.dt * slope + jumps, 0)
        fired = np.flatnonzero(free & (self.v > cells.v_threshold))
        self.steps_left -= ~free
        counts = np.bincount(fired, self._fire(fired), minlength=len(v))
        np.maximum(self.v, cells.v_min, out=v)
        for model in self.models:
            own = model.cells
            shunt = rows["g_syn", None][own] - self.coupling[own]  # A junction's current is held.
            inputs = drive[own], shunt, jumps[own], free[own]
            counts[own] = spiking = model.step(self.step, *inputs)
            self.steps_left[own][spiking] = cells.refractory[own][spiking]
            for (name, _), row in rows.items():
                if name in model.model.dynamics.variables:
                    row[own] = model.value(model.model.dynamics.named.get(name, name))
        self.v[:], self.step = v, self.step + 1
        self.i_syn.send(rows["i_syn", None])
        self.s_out.send(counts)

    def _feed(self, values: Floats) -> None:
        first = len(self.driven)
        self.current[self.driven] = values[:first]
        for population, name in self.plan.feeds:
            cells = self.plan.populations[population]
            self.states[name][span(cells)], first = values[first:][: len(cells)], first + len(cells)

    def _receive(self, arriving: Floats, rows: Mapping[Row, Floats]) -> Floats:
        """Update the synaptic variables, and the rows of their currents; return the jumps."""
        jumps, self.conducting = np.zeros((2, len(self.v)))
        rows["i_syn", None][:] = rows["g_syn", None][:] = 0
        for k, (synapse, weights) in enumerate(zip(self.synapses, arriving, strict=False)):
            if isinstance(synapse, Jump):
                jumps = weights
                continue
            for name, values in zip(("i_syn", "g_syn"), self._flow(k, weights), strict=True):
                rows[name, None][:] += values
                if (name, synapse) in rows:
                    rows[name, synapse][:] = values
        rows["g_peak", None][:] = np.maximum(self.g_peak, self.conducting, out=self.g_peak)
        return jumps

    def _flow(self, k: int, weights: Floats) -> tuple[Floats, Floats | float]:
        """Return the current and the conductance of one kind of synapse."""
        synapse, s, v, dt = self.synapses[k], self.s[k], self.v, self.dt
        if isinstance(synapse, GapJunction):
            current = -self.coupling * v
            for post, matrix, pre in self.junctions:
                current[post] += matrix @ v[pre]
            return current, self.coupling
        if isinstance(synapse, NMDA):
            # The connection holds the gates, and sends a conductance.
            # The exponent is capped, as overflow times 0 would be NaN.
            exponent = np.minimum(-NMDA.BLOCK_SLOPE * v, 200)
            g = weights / (1 + synapse.mg * np.exp(exponent) / NMDA.BLOCK_MG)
            return g * (synapse.reversal - v), g
        if rise := self.plan.rises.get(synapse):
            self.risen[k] += dt * (rise.feed * s - self.risen[k] / rise.tau_decay)
            s[:] = s * (1 - dt / rise.tau_rise) + weights
            value = rise.of_s * self.risen[k] + rise.of_x * s
        else:
            value = s[:] = s * self.decays[synapse] + weights
        if (reversal := vars(synapse).get("reversal")) is None:
            return value, 0.0
        self.conducting += value
        return value * (reversal - v), value

    def _adapt(self) -> tuple[Floats | float, Floats | float]:
        """Return the current and the conductance of adaptation, and move its variables on."""
        current: Floats | float = 0.0
        conductance: Floats | float = 0.0
        for layer, w in zip(self.adaptations, self.w, strict=True):
            current = current + w * np.where(layer.is_conductance, layer.reversal - self.v, -1)
            conductance = conductance + w * layer.is_conductance
            w += self.dt * (layer.coupling * (self.v - self.cells.v_rest) - w) / layer.tau
        return current, conductance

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
