"""Owns the state of a native run and hands it to the kernels."""

from __future__ import annotations

import numpy as np

from neuromorph.arrays import Ints
from neuromorph.backend import Engine, Outputs
from neuromorph.compiler.inputs import COUNT, Inputs
from neuromorph.compiler.plan import Plan

from .kernels import Log, State, advance
from .layout import TILE_SIZE, lay_out


class NativeEngine(Engine):
    """Runs a Plan in cached Numba kernels."""

    description = "Numba kernels"
    block_size = 1 << 21

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._layout = lay_out(plan)
        self._watched: dict[str, Ints] = {"v": np.arange(0), "i_syn": np.arange(0)}
        self._watched |= {probe.variable: probe.cells for probe in plan.probes}
        # Room for every neuron to fire in every step. Pages that stay unused cost nothing.
        self._spikes = np.empty(self.block_steps(plan) * plan.n_neurons, np.int32)
        self.reset()

    def reset(self) -> None:
        plan = self._plan
        history = plan.max_delay + 1
        self._state = State(
            v=plan.neurons.v_init.copy(),
            current=plan.neurons.current.copy(),
            i_syn=np.zeros(plan.n_neurons),
            free_from=np.zeros(plan.n_neurons, np.int64),
            synaptic=np.zeros(self._layout.n_variables),
            fired=np.empty((history, plan.n_neurons + plan.n_sources), np.int32),
            n_fired=np.zeros((history, len(plan.groups)), np.int64),
            counts=np.zeros((history, plan.n_sources), COUNT),
            scratch=np.zeros(TILE_SIZE),
            zeros=np.zeros(TILE_SIZE),
        )

    def advance(self, inputs: Inputs) -> Outputs:
        traces = {name: np.empty((len(inputs), len(c))) for name, c in self._watched.items()}
        log = Log(
            spikes=self._spikes,
            n_spikes=np.zeros(len(inputs), np.int64),
            v_cells=self._watched["v"],
            v=traces["v"],
            i_syn_cells=self._watched["i_syn"],
            i_syn=traces["i_syn"],
        )
        advance(self._layout, self._state, log, inputs.start, inputs.counts, inputs.currents)
        steps = np.arange(inputs.start, inputs.start + len(inputs), dtype=np.int32)
        return Outputs(
            steps=np.repeat(steps, log.n_spikes),
            cells=self._spikes[: log.n_spikes.sum()].copy(),
            traces=[traces[probe.variable] for probe in self._plan.probes],
            v=self._state.v.copy(),
            i_syn=self._state.i_syn.copy(),
        )
