"""Owns the state of a native run and hands it to the kernels."""

from __future__ import annotations

import copy

import numpy as np

from neuromorph.backend import Engine, Outputs
from neuromorph.compiler.inputs import COUNT, Inputs
from neuromorph.compiler.plan import Plan

from .kernels.loop import advance
from .layout import lay_out
from .tables import TILE_SIZE, Log, State


class NativeEngine(Engine):
    """Runs a Plan in cached Numba kernels."""

    description = "Numba kernels"
    block_size = 1 << 21

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._layout = lay_out(plan)
        self._probe_ends = np.cumsum([len(probe.cells) for probe in plan.probes], dtype=int)
        self._allocate()

    def fork(self) -> NativeEngine:
        twin = copy.copy(self)
        twin._allocate()
        return twin

    def _allocate(self) -> None:
        # Room for every neuron to fire in every step. Pages that stay unused cost nothing.
        self._spikes = np.empty(self.block_steps(self._plan) * self._plan.n_neurons, np.int32)
        self.reset()

    def reset(self) -> None:
        plan = self._plan
        history = plan.max_delay + 1
        self._state = State(
            v=plan.neurons.v_init.copy(),
            current=plan.neurons.current.copy(),
            adaptation=np.zeros((len(plan.adaptations), plan.n_neurons)),
            free_from=np.zeros(plan.n_neurons, np.int64),
            synaptic=np.zeros(self._layout.n_variables),
            fired=np.empty((history, plan.n_neurons + plan.n_sources), np.int32),
            n_fired=np.zeros((history, len(plan.groups)), np.int64),
            counts=np.zeros((history, plan.n_sources), COUNT),
            scratch=np.zeros(TILE_SIZE),
            zeros=np.zeros(TILE_SIZE),
        )

    def advance(self, inputs: Inputs) -> Outputs:
        log = Log(
            spikes=self._spikes,
            n_spikes=np.zeros(len(inputs), np.int64),
            traces=np.empty((len(inputs), len(self._layout.columns))),
            i_syn=np.empty(self._plan.n_neurons),
            g_peak=np.zeros(self._plan.n_neurons),
        )
        advance(self._layout, self._state, log, inputs.start, inputs.counts, inputs.currents)
        steps = np.arange(inputs.start, inputs.start + len(inputs), dtype=np.int32)
        return Outputs(
            steps=np.repeat(steps, log.n_spikes),
            cells=self._spikes[: log.n_spikes.sum()].copy(),
            traces=np.split(log.traces, self._probe_ends, axis=1)[:-1],
            v=self._state.v.copy(),
            i_syn=log.i_syn,
            g_peak=log.g_peak,
        )
