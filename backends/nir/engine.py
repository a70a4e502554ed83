"""Feeds an exported file and translates its state back into our units."""

from __future__ import annotations

import tempfile
from pathlib import Path

import nir
import numpy as np

from neuromorph.arrays import Floats
from neuromorph.backend import Engine, Inputs, Outputs, Plan, Synapse
from neuromorph.describe.synapses import Current
from neuromorph.support.writing import replacing

from .interpreter import Interpreter
from .layout import NEURONS, mixed_cells, routes, synapse_node, voltage_scale
from .writer import write_nir


class NirEngine(Engine):
    """Runs the file that `export` would write."""

    description = "a .nir file, written and read back"

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        with tempfile.TemporaryDirectory() as folder:
            with replacing(path := Path(folder, "network.nir")) as draft:
                write_nir(plan, draft)
            self._graph = nir.read(path)
        self._origin, self._unit = voltage_scale(plan)
        self._current_unit = self._unit * plan.neurons.c_m / plan.dt
        self._mixed = mixed_cells(plan).any()
        self._filters = {
            synapse_node(plan, side, synapse): synapse
            for side, synapse, _ in routes(plan)
            if synapse
        }
        self.reset()

    def reset(self) -> None:
        self._interpreter = Interpreter(self._graph, self._plan.dt / 1000)
        self._arriving = np.zeros(self._graph.nodes["input"].input_type["input"])

    def advance(self, inputs: Inputs) -> Outputs:
        plan = self._plan
        raster = np.empty((len(inputs), plan.n_neurons), bool)
        traces = [np.empty((len(inputs), len(probe.cells))) for probe in plan.probes]
        with np.errstate(over="ignore", invalid="ignore"):  # The simulator reports a blow-up.
            for row, counts in enumerate(inputs.counts):
                raster[row] = self._interpreter.step({"input": self._arriving})["output"]
                self._arriving[: plan.n_sources] = counts
                for probe, trace in zip(plan.probes, traces, strict=True):
                    trace[row] = self._read(probe.variable, probe.synapse)[probe.cells]
            rows, cells = np.nonzero(raster)
            return Outputs(inputs.start + rows, cells, traces, self._read("v"), self._read("i_syn"))

    def _read(self, variable: str, only: Synapse | None = None) -> Floats:
        neurons, current = self._interpreter.nodes[NEURONS], np.zeros(self._plan.n_neurons)
        if variable == "v":
            return self._origin + self._unit * neurons.v
        if variable != "i_syn":
            return current
        if self._mixed:
            for name, synapse in self._filters.items():
                if only in (None, synapse):
                    current += self._interpreter.nodes[name].v
        else:
            for synapse, receiving in self._plan.receiving.items():
                if isinstance(synapse, Current) and only in (None, synapse):
                    current[receiving] = neurons.i[receiving]
        return self._current_unit * current
