"""A Plan in Xylo's integers.

A neuron's voltage counts from its reset, on a scale of its own that its threshold sets. Where a time
constant moves to a power of 2, the voltage that a steady input would reach is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.backend import Pathway, Plan, Rounding, Synapse, span
from neuromorph.describe.synapses import Current

MAX_STATE, MAX_WEIGHT, MAX_WEIGHT_SHIFT, MAX_DECAY_SHIFT = 2**15 - 1, 127, 7, 15

TOP_THRESHOLD = 2**14
"""Leaves the voltage room for two thresholds either way."""

_TRIED = np.linspace(1, 0.7, 128)
"""The shares of its highest threshold that a neuron tries, to find where its values round best."""


class Configuration(NamedTuple):
    """What the chip is loaded with. Senders are the inputs, then the neurons."""

    offsets: Ints
    """The synapses of sender j are ``offsets[j]:offsets[j + 1]``."""
    targets: Ints
    """Twice the receiving neuron, plus which of its two synaptic states is meant."""
    weights: Ints
    input_shift: int
    recurrent_shift: int
    """The bits by which the 8-bit weights from inputs and from neurons are shifted left."""
    synapse_decay: Ints
    """For each state, in the order of `targets`: a step takes away ``state >> decay``."""
    membrane_decay: Ints
    bias: Ints
    threshold: Ints


@dataclass(frozen=True, eq=False)
class _Ideal:
    """The chip's values before rounding, in thresholds."""

    states: Mapping[Synapse, Ints]
    synapse_decay: Ints
    membrane_decay: Ints
    weights: sparse.csc_array
    bias: Floats
    drift: Floats
    """What a step adds to the voltage, in the chip's units, because shifts round down."""
    per_pa: Floats
    """The synaptic state that stands for 1 pA."""


def decay_shift(tau: Floats | float, dt: float, least: int = 0) -> Ints:
    """Return the shift whose time constant, ``dt 2**shift``, is nearest in ratio."""
    return np.clip(np.rint(np.log2(tau / dt)), least, MAX_DECAY_SHIFT).astype(np.int64)


def states(plan: Plan) -> dict[Synapse, Ints]:
    """For each kind of synapse, the state that it has on each neuron that receives it."""
    free, found = 2 * np.arange(plan.n_neurons), {}
    for synapse, receiving in plan.receiving.items():
        found[synapse], free = free, free + receiving
    return found


def state_per_pa(plan: Plan) -> Floats:
    """Return the input, in thresholds a step, that holds the voltage where 1 pA would."""
    cells = plan.neurons
    leak = 0.5 ** decay_shift(cells.tau_m, plan.dt)
    return leak * cells.tau_m / cells.c_m / (cells.v_threshold - cells.v_reset)


def quantise(plan: Plan) -> Configuration:
    """Choose thresholds, shifts, weights and biases for a plan that has no obstacles."""
    ideal = _ideal(plan)
    weights, n = ideal.weights.data, plan.n_neurons
    cells, from_input = ideal.weights.indices // 2, _senders(ideal.weights) < plan.n_sources

    # Neither a spike from every sender at once nor the bias may fill a state, nor a weight its bits.
    load = np.abs(ideal.bias) * 2
    for sign in (1, -1):
        load = np.maximum(load, np.bincount(cells, np.maximum(sign * weights, 0), n))
    np.maximum.at(load, cells, np.abs(weights) * MAX_STATE / (MAX_WEIGHT << MAX_WEIGHT_SHIFT))
    highest = np.maximum(MAX_STATE // np.maximum(load, MAX_STATE / (TOP_THRESHOLD + 0.5)), 1)

    shifts = [_weight_shift((weights * highest[cells])[part]) for part in (from_input, ~from_input)]
    grain = 2.0 ** np.where(from_input, shifts[0], shifts[1])
    # Inputs and neurons count alike, as weak inputs may well fire enough to be the main drive.
    group = 2 * cells + from_input
    size = np.maximum(np.bincount(group, weights**2)[group], np.finfo(float).tiny)

    def rounded(threshold: Floats) -> tuple[Floats, Floats]:
        bits = np.clip(np.rint(weights * threshold[cells] / grain), -MAX_WEIGHT - 1, MAX_WEIGHT)
        return bits, np.clip(np.rint(ideal.bias * threshold - ideal.drift), -MAX_STATE, MAX_STATE)

    def error(threshold: Floats) -> Floats:
        bits, bias = rounded(threshold)
        of_weights = np.bincount(cells, (bits * grain / threshold[cells] - weights) ** 2 / size, n)
        of_bias = ((bias + ideal.drift) / threshold - ideal.bias) * 2.0**ideal.membrane_decay
        return of_weights + of_bias**2

    tried = np.ceil(np.outer(_TRIED, highest))
    threshold = tried[np.argmin([error(row) for row in tried], axis=0), np.arange(n)]
    bits, bias = rounded(threshold)
    return Configuration(
        ideal.weights.indptr.astype(np.int64),
        ideal.weights.indices.astype(np.int64),
        bits.astype(np.int64),
        shifts[0],
        shifts[1],
        ideal.synapse_decay,
        ideal.membrane_decay,
        bias.astype(np.int64),
        threshold.astype(np.int64),
    )


def roundings(plan: Plan) -> list[Rounding]:
    """List how far `quantise` moves the time constants, the biases and the weights."""
    pairs: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
    for subject, quantity, wanted, got in _moved(plan, _ideal(plan), quantise(plan)):
        pairs.setdefault((subject, quantity), []).append((wanted, got))
    found = []
    for key, parts in pairs.items():
        wanted, got = map(np.hstack, zip(*parts, strict=True))
        if np.any(wanted):
            errors = np.abs(got - wanted) / np.abs(wanted).max()
            found.append(Rounding(*key, float(np.sqrt(np.mean(errors**2))), float(errors.max())))
    return found


def _moved(
    plan: Plan, ideal: _Ideal, chip: Configuration
) -> Iterator[tuple[str, str, Floats, Floats]]:
    bias = (chip.bias + ideal.drift) / chip.threshold
    idle = ideal.drift * 2.0**chip.membrane_decay / chip.threshold
    for name, cells in plan.populations.items():
        subject, own = f"population {name!r}", span(cells)
        yield subject, "tau_m", plan.neurons.tau_m[own], plan.dt * 2.0 ** chip.membrane_decay[own]
        yield subject, "bias", ideal.bias[own], bias[own]
        # The bias makes up for the drift of busy synapses, and goes on doing so while they are idle.
        yield subject, "threshold without input", np.ones(len(cells)), 1 + idle[own]
    from_input: Bools = _senders(ideal.weights) < plan.n_sources
    shifted = chip.weights << np.where(from_input, chip.input_shift, chip.recurrent_shift)
    errors = ideal.weights.copy()
    errors.data = shifted / chip.threshold[chip.targets // 2] - ideal.weights.data
    for pathway in plan.pathways:
        rows, columns, weights = _entries(plan, ideal.states, ideal.per_pa, pathway)
        if len(weights):
            subject, tau = f"projection {pathway.name!r}", _tau(pathway.synapse)
            yield subject, "weights", weights, weights + np.ravel(errors[rows, columns])
            yield subject, "tau", np.array([tau]), plan.dt * 2.0 ** chip.synapse_decay[rows[:1]]


def _ideal(plan: Plan) -> _Ideal:
    cells, n = plan.neurons, plan.n_neurons
    where, per_pa, decay = states(plan), state_per_pa(plan), np.zeros(2 * n, np.int64)
    for synapse, receiving in plan.receiving.items():
        decay[where[synapse][receiving]] = decay_shift(_tau(synapse), plan.dt, least=1)
    weights = sparse.csc_array((2 * n, plan.n_sources + n))
    for pathway in plan.pathways:
        rows, columns, values = _entries(plan, where, per_pa, pathway)
        weights = weights + sparse.csc_array((values, (rows, columns)), shape=weights.shape)
    membrane = decay_shift(cells.tau_m, plan.dt)
    bias = per_pa * (cells.current + (cells.v_rest - cells.v_reset) * cells.c_m / cells.tau_m)
    # A shift drops (1 - 2**-shift)/2 on average, which a busy synaptic state sums over 2**shift steps.
    drift = ((2.0**decay - 1) / 2).reshape(n, 2).sum(axis=1) + (1 - 0.5**membrane) / 2
    return _Ideal(where, decay, membrane, weights, bias, drift, per_pa)


def _entries(
    plan: Plan, where: Mapping[Synapse, Ints], per_pa: Floats, pathway: Pathway
) -> tuple[Ints, Ints, Floats]:
    """Return the state, the sender and the weight in thresholds of each synapse."""
    listed, tau = pathway.wiring.listed(), _tau(pathway.synapse)
    cells = pathway.post.start + listed.targets
    senders = (pathway.pre.start + listed.senders + plan.n_sources) % (
        plan.n_sources + plan.n_neurons
    )
    # The chip decays a weight before it first acts, so that it acts 2**shift - 1 times in all.
    same_charge = tau / plan.dt / (2.0 ** decay_shift(tau, plan.dt, least=1) - 1)
    return where[pathway.synapse][cells], senders, listed.weights * same_charge * per_pa[cells]


def _tau(synapse: Synapse) -> float:
    assert isinstance(synapse, Current)
    return synapse.tau


def _senders(weights: sparse.csc_array) -> Ints:
    return np.repeat(np.arange(weights.shape[1]), np.diff(weights.indptr))


def _weight_shift(weights: Floats) -> int:
    excess = max(np.abs(weights).max(initial=0) / MAX_WEIGHT, 1)
    return min(int(np.ceil(np.log2(excess))), MAX_WEIGHT_SHIFT)
