"""Feeds a Brian2 network block by block and reads it out."""

from __future__ import annotations

from collections.abc import Sequence

import brian2 as b2
import numpy as np

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.backend import COUNT, Engine, Inputs, Outputs, Plan, Probe, span
from neuromorph.describe.network import CONDUCTANCES, VARIABLES
from neuromorph.describe.synapses import Conductance, DoubleExponential

from .groups import make_neurons, make_sources, numpy_function, variable_of
from .models import ModelGroup
from .plasticity import PlasticSynapses
from .runtime import our_settings
from .synapses import Wirer

_UNITS = {unit.dim: float(unit) for unit in (b2.mV, b2.pA, b2.nS)}


class Brian2Engine(Engine):
    """Runs a Plan as a Brian2 network."""

    description = "Brian2 equations with units, Euler, NumPy target"
    block_size = 1 << 24  # Each call of Network.run prepares its code anew, so make few.

    def __init__(self, plan: Plan) -> None:
        self._plan, self._driven = plan, plan.driven_cells
        self._conductances = [
            f"{'s' if isinstance(synapse, Conductance) else 'risen'}{k}"
            for k, synapse in enumerate(plan.synapses)
            if isinstance(synapse, Conductance | DoubleExponential) and synapse.weight_unit == "nS"
        ]
        with our_settings():
            self._clock = b2.Clock(plan.dt * b2.ms)
            self._neurons = make_neurons(plan, self._clock, numpy_function(self._burst, 2))
            emitted = numpy_function(self._emitted, 2)
            sources = make_sources(plan, self._clock, emitted) if plan.n_sources else None
            self._plastic = [
                PlasticSynapses(plan, pathway, self._neurons, sources, f"plastic{k:04}")
                for k, pathway in enumerate(plan.plastic)
            ]
            probed = {probe.variable for probe in plan.probes}
            self._models = {
                name: ModelGroup(plan, model, self._neurons, f"model{k:04}", probed)
                for k, (name, model) in enumerate(plan.models.items())
            }
            self._network = b2.Network(
                self._neurons,
                [model.group for model in self._models.values()],
                b2.NetworkOperation(
                    lambda: self._share_spikes(), clock=self._clock, when="thresholds", order=-1
                ),
                [] if sources is None else sources,
                Wirer(plan, self._neurons, sources).objects,
                [part.objects for part in self._plastic],
                b2.NetworkOperation(
                    lambda: self._after_thresholds(), clock=self._clock, when="after_thresholds"
                ),
                b2.NetworkOperation(lambda: self._before_step(), clock=self._clock, when="start"),
                b2.NetworkOperation(lambda: self._after_step(), clock=self._clock, when="end"),
            )
            self._network.store()
        self._counts = np.zeros((plan.max_delay, plan.n_sources), COUNT)
        counted = plan.n_neurons * bool(plan.neurons.multiple.any())
        self._bursts = np.zeros((plan.max_delay + 1, counted), COUNT)

    def reset(self) -> None:
        with our_settings():
            self._network.restore()
        for part in self._plastic:
            part.forget()

    def state(self, population: str, variable: str) -> Floats:
        if population in self._models:
            return self._models[population][variable].copy()
        return self._read("v")[span(self._plan.populations[population])]

    def set_state(self, population: str, variable: str, values: Floats) -> None:
        if model := self._models.get(population):
            model[variable][:] = values
            model.give_voltages()
        else:
            cells = span(self._plan.populations[population])
            self._neurons.variables["v"].get_value()[cells] = values * float(b2.mV)

    def weights(self) -> list[Floats]:
        return [part.weights.copy() for part in self._plastic]

    def set_weights(self, weights: Sequence[Floats]) -> None:
        for part, given in zip(self._plastic, weights, strict=True):
            part.weights[:] = given

    def advance(self, inputs: Inputs) -> Outputs:
        plan = self._plan
        self._inputs, self._row = inputs, 0
        self._counts = np.vstack(
            [self._counts[len(self._counts) - plan.max_delay :], inputs.counts]
        )
        self._spikes: list[Ints] = []
        self._g_peak = np.zeros(plan.n_neurons)
        self._traces = [np.empty((len(inputs), len(probe.cells))) for probe in plan.probes]
        with our_settings():
            self._network.run(len(inputs) * self._clock.dt, namespace={})
        steps = np.arange(inputs.start, inputs.start + len(inputs), dtype=np.int32)
        return Outputs(
            steps=np.repeat(steps, [len(cells) for cells in self._spikes]),
            cells=np.concatenate(self._spikes),
            traces=self._traces,
            v=self._read("v"),
            i_syn=self._read("i_syn"),
            g_peak=self._g_peak,
        )

    def _emitted(self, step: Ints, cell: Ints) -> Array:
        return self._counts[step - self._inputs.start + self._plan.max_delay, cell]

    def _before_step(self) -> None:
        current = self._neurons.variables["current"].get_value()
        current[self._driven] = self._inputs.currents[self._row] * float(b2.pA)
        np.maximum(self._g_peak, sum(map(self._read, self._conductances)), out=self._g_peak)
        first = 0
        for population, name in self._plan.feeds:
            values = self._models[population][name]
            values[:], first = (
                self._inputs.feeds[self._row, first:][: len(values)],
                first + len(values),
            )
        for model in self._models.values():
            model.take_input()

    def _share_spikes(self) -> None:
        for model in self._models.values():
            model.give_spikes()

    def _burst(self, step: Ints, cell: Ints) -> Array:
        return self._bursts[step % len(self._bursts), cell]

    def _after_thresholds(self) -> None:
        fired = self._neurons.spikes.copy()
        if self._bursts.size:
            now = self._bursts[(self._inputs.start + self._row) % len(self._bursts)]
            now[:] = self._neurons.variables["burst"].get_value()
            fired = np.repeat(fired, now[fired])
        self._spikes.append(fired)
        for part, signals in zip(self._plastic, self._inputs.teaching[self._row], strict=True):
            part.teach(self._inputs.start + self._row, signals, self._inputs.key)

    def _after_step(self) -> None:
        for model in self._models.values():
            model.give_voltages()
        for probe, trace in zip(self._plan.probes, self._traces, strict=True):
            trace[self._row] = self._probed(probe)[probe.cells]
        self._row += 1

    def _probed(self, probe: Probe) -> Floats:
        if probe.variable in VARIABLES | CONDUCTANCES:
            return self._read(variable_of(self._plan, probe))
        values = np.empty(self._plan.n_neurons)
        for model in self._models.values():
            if probe.variable in model:
                values[model.cells] = model[probe.variable]
        return values

    def _read(self, name: str) -> Floats:
        variable = self._neurons.variables[name]
        with np.errstate(over="ignore"):  # The simulator reports a blow-up.
            return variable.get_value() / _UNITS[variable.dim]
