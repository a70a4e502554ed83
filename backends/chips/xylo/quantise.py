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
from neuromorph.compile.ranges import working_range
from neuromorph.describe.synapses import Current

MAX_STATE, MAX_WEIGHT, MAX_WEIGHT_SHIFT, MAX_DECAY_SHIFT = 2**15 - 1, 127, 7, 15

TOP_THRESHOLD = 2**14
"""Leaves the voltage room for two thresholds either way."""

_BUSY = 0.5  # Spikes a step from all senders of one sign.
_DRIFT = 0.02  # Of the threshold.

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
    output: Bools
    """Which neurons are outputs. They spike at most once in a step."""
    output_shift: int
    """The shift of the weights onto them."""
    scale: Ints
    """The voltage that stands for the `working_range`; that is the threshold, if the cell spikes."""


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
    # A cell that leaks less than any shift can is an integrator, and keeps its slope instead.
    tau = np.minimum(cells.tau_m, plan.dt * 2**MAX_DECAY_SHIFT)
    return 0.5 ** decay_shift(tau, plan.dt) * tau / cells.c_m / working_range(plan)[0]


def quantise(plan: Plan, output: Bools) -> Configuration:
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

    highest = np.minimum(highest, _with_room(ideal))

    kind = np.where(from_input, 0, 1 + output[cells])
    shifts = [_weight_shift((weights * highest[cells])[kind == k]) for k in range(3)]
    grain = 2.0 ** np.array(shifts)[kind]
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
        np.where(working_range(plan)[1], MAX_STATE, threshold).astype(np.int64),
        output,
        shifts[2],
        threshold.astype(np.int64),
    )


def _with_room(ideal: _Ideal) -> Floats:
    """Return the threshold that leaves the voltage room for busy senders, as in trained networks.

    It is never so low that the drift of the shifts would move the voltage by more than a small share.
    """
    weights, n = ideal.weights, len(ideal.bias)
    charge = weights.data * (2.0 ** ideal.synapse_decay[weights.indices] - 1)
    sums = [np.bincount(weights.indices // 2, np.maximum(s * charge, 0), n) for s in (1, -1)]
    steps = np.minimum(2.0**ideal.membrane_decay, 256)
    swing = np.maximum(_BUSY * np.max(sums, axis=0) * steps, 1)
    return np.ceil(np.maximum(MAX_STATE / swing, ideal.drift * steps / _DRIFT))


def roundings(plan: Plan, chip: Configuration) -> list[Rounding]:
    """List how far `quantise` moves the time constants, the biases and the weights."""
    pairs: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
    for subject, quantity, wanted, got in _moved(plan, _ideal(plan), chip):
        pairs.setdefault((subject, quantity), []).append((wanted, got))
    found = []
    for key, parts in pairs.items():
        wanted, got = map(np.hstack, zip(*parts, strict=True))
        if np.any(wanted):
            found.append(Rounding.between(*key, wanted, got))
    return found


def _moved(
    plan: Plan, ideal: _Ideal, chip: Configuration
) -> Iterator[tuple[str, str, Floats, Floats]]:
    bias = (chip.bias + ideal.drift) / chip.scale
    start = (plan.neurons.v_init - plan.neurons.v_reset) / working_range(plan)[0]
    idle = ideal.drift * 2.0**chip.membrane_decay / chip.scale
    for name, cells in plan.populations.items():
        subject, own = f"population {name!r}", span(cells)
        tau = np.minimum(plan.neurons.tau_m[own], plan.dt * 2**MAX_DECAY_SHIFT)
        yield subject, "tau_m", tau, plan.dt * 2.0 ** chip.membrane_decay[own]
        yield subject, "distance from start to threshold", (1 - start)[own], np.ones(len(cells))
        yield subject, "bias", ideal.bias[own], bias[own]
        # The bias makes up for the drift of busy synapses, and goes on doing so while they are idle.
        yield subject, "threshold without input", np.ones(len(cells)), 1 + idle[own]
    shifted = chip.weights << weight_shifts(chip, plan.n_sources)
    errors = ideal.weights.copy()
    errors.data = shifted / chip.scale[chip.targets // 2] - ideal.weights.data
    for pathway in plan.pathways:
        rows, columns, weights = _entries(plan, ideal.states, ideal.per_pa, pathway)
        if len(weights):
            subject, tau = f"projection {pathway.name!r}", _tau(pathway.synapse)
            yield subject, "weights", weights, weights + np.ravel(errors[rows, columns])
            yield subject, "tau", np.array([tau]), plan.dt * 2.0 ** chip.synapse_decay[rows[:1]]


def weight_shifts(chip: Configuration, n_inputs: int) -> Ints:
    """Return the shift of each weight."""
    own = np.where(chip.output[chip.targets // 2], chip.output_shift, chip.recurrent_shift)
    own[: chip.offsets[n_inputs]] = chip.input_shift
    return own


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
    weights.data = np.minimum(
        weights.data, _largest_kick(plan, weights, bias)[weights.indices // 2]
    )
    # A shift drops (1 - 2**-shift)/2 on average, which a busy synaptic state sums over 2**shift steps.
    drift = ((2.0**decay - 1) / 2).reshape(n, 2).sum(axis=1) + (1 - 0.5**membrane) / 2
    return _Ideal(where, decay, membrane, weights, bias, drift, per_pa)


def _largest_kick(plan: Plan, weights: sparse.csc_array, bias: Floats) -> Floats:
    """Return the weight, in thresholds, beyond which Xylo would spike more often than the cell does.

    If a cell resets to a value, is never inhibited and has synapses of one step, any weight above its
    threshold gives one spike. Xylo keeps the excess, so such a weight gets just enough to fire.
    """
    relay = ~plan.neurons.subtract & (bias >= 0)
    relay[weights.indices[weights.data < 0] // 2] = False
    for synapse, receiving in plan.receiving.items():
        relay[receiving] &= _tau(synapse) <= plan.dt
    enough = np.where(decay_shift(plan.neurons.tau_m, plan.dt) >= 3, 1.5, 2.1)
    return np.where(relay, enough, np.inf)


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
