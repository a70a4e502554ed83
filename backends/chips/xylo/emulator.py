"""Xylo's step, in integers."""

from __future__ import annotations

import warnings

import numpy as np
from numba import njit

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.backend import Engine, Inputs, Outputs, Plan, Probe
from neuromorph.compile.ranges import working_range
from neuromorph.errors import OverflowWarning
from neuromorph.support.jit import cached

from .quantise import Configuration, state_per_pa, states

LOW, HIGH, MAX_INPUT_SPIKES, MAX_SPIKES = -(2**15), 2**15 - 1, 15, 31

INPUT_CAP, CURRENT, VOLTAGE, SPIKE_CAP = 1, 2, 4, 8
_OVERFLOWS = {
    INPUT_CAP: f"spikes past {MAX_INPUT_SPIKES} in a step were dropped. Lower the rate, or dt",
    CURRENT: "a synaptic current reached the end of its 16 bits. Weaken the weights onto it",
    VOLTAGE: "a voltage reached the end of its 16 bits. Weaken its input, usually the inhibition",
    SPIKE_CAP: f"spikes past {MAX_SPIKES} in a step were postponed. Weaken its input",
}


@njit(inline="always")
def _clip(x: int) -> int:
    return min(max(x, LOW), HIGH)


@njit(inline="always")
def _loss(x: int, shift: int) -> int:
    """Return what decay takes from a state: at least 1, so that it does reach 0."""
    return max(x >> shift, 1) if x > 0 else x >> shift


@cached
def run(
    chip: Configuration,
    counts: Array,
    sent: Ints,
    i: Ints,
    v: Ints,
    overflows: Ints,
    watched: Ints,
) -> tuple[Array, Array]:
    """Advance `sent`, `i` and `v` by a step for each row of input counts, and flag `overflows`.

    `sent` and `overflows` have an entry for each sender. Returns each step's spike counts, and the
    voltage and the two synaptic states of the watched neurons.
    """
    n_steps, n_inputs = counts.shape
    raster = np.zeros((n_steps, len(v)), np.uint8)
    recorded = np.zeros((n_steps, len(watched), 3), np.int16)
    for step in range(n_steps):
        # Each addition saturates, so their order matters.
        for sender in range(len(sent)):
            shift = chip.input_shift if sender < n_inputs else chip.recurrent_shift
            if sent[sender]:
                for k in range(chip.offsets[sender], chip.offsets[sender + 1]):
                    state = chip.targets[k]
                    bits = chip.output_shift if chip.output[state // 2] else shift
                    total = i[state] + sent[sender] * (chip.weights[k] << bits)
                    i[state] = _clip(total)
                    if i[state] != total:
                        overflows[n_inputs + state // 2] |= CURRENT
        for state in range(len(i)):
            i[state] -= _loss(i[state], chip.synapse_decay[state])
        for cell in range(len(v)):
            leak = -_loss(v[cell], chip.membrane_decay[cell])
            change = i[2 * cell] + i[2 * cell + 1] + (leak if leak <= HIGH else LOW)  # -LOW wraps.
            new = _clip(v[cell] + _clip(_clip(change) + chip.bias[cell]))
            if new != v[cell] + change + chip.bias[cell]:
                overflows[n_inputs + cell] |= VOLTAGE
            spikes = new // chip.threshold[cell] if new >= chip.threshold[cell] else 0
            if chip.output[cell]:
                spikes = min(spikes, 1)
            elif spikes > MAX_SPIKES:
                spikes = MAX_SPIKES
                overflows[n_inputs + cell] |= SPIKE_CAP
            v[cell] = new - spikes * chip.threshold[cell]
            raster[step, cell] = sent[n_inputs + cell] = spikes
        for channel in range(n_inputs):
            sent[channel] = min(counts[step, channel], MAX_INPUT_SPIKES)
            if counts[step, channel] > MAX_INPUT_SPIKES:
                overflows[channel] |= INPUT_CAP
        for k, cell in enumerate(watched):
            recorded[step, k, 0] = v[cell]
            recorded[step, k, 1] = i[2 * cell]
            recorded[step, k, 2] = i[2 * cell + 1]
    return raster, recorded


class XyloEngine(Engine):
    """Runs a configuration, and translates its state back into our units."""

    def __init__(self, plan: Plan, chip: Configuration, title: str) -> None:
        self._plan, self._chip, self._title = plan, chip, title
        self.description = f"{title} emulated in integers, with subtractive reset"
        self._mv = working_range(plan)[0] / chip.scale
        self._pa = 1 / (state_per_pa(plan) * chip.scale)
        self._watched = np.unique(np.concatenate([np.arange(0), *(p.cells for p in plan.probes)]))
        self._overflows = np.zeros(plan.n_sources + plan.n_neurons, np.int64)
        self.reset()

    def reset(self) -> None:
        n = self._plan.n_neurons
        self._sent = np.zeros(self._plan.n_sources + n, np.int64)
        self._i, self._v = np.zeros(2 * n, np.int64), np.zeros(n, np.int64)

    def fork(self) -> Engine:
        return XyloEngine(self._plan, self._chip, self._title)

    def advance(self, inputs: Inputs) -> Outputs:
        known = self._overflows.copy()
        raster, recorded = run(
            self._chip, inputs.counts, self._sent, self._i, self._v, self._overflows, self._watched
        )
        self._warn(self._overflows & ~known)
        where = np.flatnonzero(raster != 0)
        steps, cells = np.divmod(np.repeat(where, raster.ravel()[where]), raster.shape[1])
        return Outputs(
            inputs.start + steps,
            cells,
            [self._trace(probe, recorded) for probe in self._plan.probes],
            self._plan.neurons.v_reset + self._mv * self._v,
            self._pa * self._i.reshape(-1, 2).sum(axis=1),
        )

    def _trace(self, probe: Probe, recorded: Array) -> Floats:
        plan, cells = self._plan, probe.cells
        values = recorded[:, np.searchsorted(self._watched, cells)]
        if probe.variable == "v":
            return plan.neurons.v_reset[cells] + self._mv[cells] * values[..., 0]
        meant = np.full((len(cells), 2), probe.variable == "i_syn")
        if probe.synapse is not None:
            meant &= states(plan)[probe.synapse][cells, None] % 2 == [0, 1]
            meant &= plan.receiving[probe.synapse][cells, None]
        return self._pa[cells] * (values[..., 1:] * meant).sum(axis=2)

    def _warn(self, overflows: Ints) -> None:
        if not overflows.any():
            return
        by_cell = np.roll(overflows, -self._plan.n_sources)
        for name, cells in self._plan.groups.items():
            for flag, problem in _OVERFLOWS.items():
                if np.any(by_cell[cells.start : cells.stop] & flag):
                    message = f"Overflow on Xylo in {name!r}: {problem}."
                    warnings.warn(message, OverflowWarning, stacklevel=1)
