"""Spiking attractors whose recall is as fast as their excitatory synapses, alone or in a chain."""

from __future__ import annotations

from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap
from neuromorph.arrays import Bools, Floats
from neuromorph.errors import unknown_name
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.support.seeds import Uniform, uniform_stream
from neuromorph.values import not_negative, positive, whole

from ..arguments import Patterns, share
from .cueing import given_or_random, goals_for, margins_for

Recurrence: TypeAlias = Literal["hebbian", "uniform", "none"]

ONSET, OFFSET, END = 100.0, 400.0, 600.0
_RETAINED = 0.99
"""The share of each weight that outlasts the learning of one more pattern."""


class _Strengths(NamedTuple):
    """The integral of a cell's conductance (nS ms) if all its senders, or a pattern, fire once."""

    recurrent: float
    to_inhibitory: float
    from_inhibitory: float
    among_inhibitory: float
    onward: float


_POINT, _DENDRITIC = _Strengths(110, 600, 500, 200, 37), _Strengths(4350, 850, 1650, 35, 1840)


def add_recall_layer(
    network: nm.Network,
    patterns: Patterns,
    prefix: str = "",
    *,
    tau_syn: float = 10.0,
    tau_m: float = 20.0,
    recurrence: Recurrence = "hebbian",
    recurrent_gain: float = 1.0,
    dendrites: bool = False,
) -> nm.Network:
    """Add the populations ``"memory"`` and ``"inhibitory"``, each name after `prefix`.

    Args:
        network: Where to add them; it is returned.
        patterns: An array or a file, as for `read_patterns`; a tenth of each active.
        prefix: Keeps the names apart from those of other circuits.
        tau_syn: The time constant of the excitatory synapses in ms. A spike's charge stays the same.
        tau_m: The membrane time constant in ms. A spike's charge grows with it, so that rates fall while
            the gain of the recurrent loop stays the same.
        recurrence: Excitation that stores the patterns, the same mean spread evenly, or none.
        recurrent_gain: Scales that excitation. Patterns outlast their cues at about 1.
        dendrites: Whether the synapses of ``"memory"`` lie on a dendrite, where inhibition divides
            the excitation. Its ``v`` is then the dendrite's voltage, and ``soma`` the one that spikes.
    """
    if recurrence not in get_args(Recurrence):
        raise unknown_name("recurrence", recurrence, get_args(Recurrence))
    memories, ampa = read_patterns(patterns), _excitatory(tau_syn)
    slow = positive(tau_m, "ms", "recall_speed: tau_m") / 20
    recurrent_gain = not_negative(recurrent_gain, "", "recall_speed: recurrent_gain")
    size, gaba = memories.shape[1], nm.Conductance(tau=2, reversal=-70)
    totals = _DENDRITIC if dendrites else _POINT
    cell = _dendritic_cell(slow) if dendrites else _point_cell(slow, 320)
    interneuron = _point_cell(slow / 4, 105) if dendrites else _point_cell(slow, 150)
    memory = network.population(f"{prefix}memory", size, cell)
    # These start near threshold, or the others' first volley would ignite a pattern.
    inhibitory = network.population(f"{prefix}inhibitory", max(size // 4, 1), interneuron, -55)
    for pre, post, synapse, total in (
        (memory, inhibitory, ampa, totals.to_inhibitory),
        (inhibitory, memory, gaba, totals.from_inhibitory),
        (inhibitory, inhibitory, gaba, totals.among_inhibitory),
    ):
        weight = slow * total / synapse.tau / (0.5 * len(pre))
        network.project(pre, post, synapse, weight, nm.Random(0.5))
    if recurrence != "none":
        weights = slow * recurrent_gain * totals.recurrent / ampa.tau * _learn(memories)
        chosen = weights if recurrence == "hebbian" else weights.mean()
        network.project(memory, memory, ampa, chosen, nm.AllToAll(self_connections=False))
    return network


def recall_speed(
    patterns: Patterns | None = None,
    *,
    cells: int = 800,
    stored: int = 5,
    tau_syn: float = 10.0,
    tau_m: float = 20.0,
    cue_correlation: float = 0.2,
    cue_count: int = 2,
    seed: int = 0,
    dendrites: bool = False,
) -> nm.Task:
    """Give an unrelated input for 100 ms, then a poor cue for 300 ms, then nothing for 200 ms.

    The measures are ``cued overlap`` and ``overlap``, the cosine of ``"memory"`` with the pattern in
    the last 100 ms of the cue and of the trial. The label ``"pattern"`` is the pattern's number.

    Args:
        patterns: An array or a file, as for `read_patterns`. Random ones by default.
        cells: The length of the random patterns, of which a tenth is active.
        stored: The number of random patterns.
        tau_syn: As in `add_recall_layer`.
        tau_m: As in `add_recall_layer`.
        cue_correlation: The correlation of a cue with its pattern. Both have as many active cells.
        cue_count: The number of conditions. They take the patterns in turn, each with a fresh cue.
        seed: Decides the patterns, the cues and the wiring.
        dendrites: As in `add_recall_layer`.
    """
    memories = _patterns(patterns, cells, stored, seed)
    network = nm.Network(0.5, seed)
    add_recall_layer(network, memories, tau_syn=tau_syn, tau_m=tau_m, dendrites=dendrites)
    return nm.Task(
        network,
        END,
        conditions=_add_cues(network, "memory", memories, cue_correlation, cue_count, dendrites),
        readout=lambda trial: {
            "cued overlap": _overlap(trial, "memory", memories, OFFSET),
            "overlap": _overlap(trial, "memory", memories, END),
        },
        margins=margins_for("overlap"),
        samples=True,
        goals=goals_for("overlap"),
    )


def recall_chain(
    patterns: Patterns | None = None,
    *,
    cells: int = 800,
    stored: int = 5,
    layers: int = 4,
    recurrence: Recurrence = "hebbian",
    cue_count: int = 2,
    seed: int = 0,
    dendrites: bool = False,
) -> nm.Task:
    """Chain weakly recurrent layers, and show the first a whole pattern from 100 to 250 ms.

    The populations are ``"layer 1 memory"`` and so on. Each drives the next through a random tenth
    of the weights that store the patterns. The measure ``overlap`` is the last layer's, in the last
    100 ms. The arguments are those of `recall_speed` and `add_recall_layer`.
    """
    memories, network = _patterns(patterns, cells, stored, seed), nm.Network(0.5, seed)
    prefixes = [f"layer {k + 1} " for k in range(whole(layers, "recall_chain: layers", 1))]
    totals, gain = (_DENDRITIC, 0.53) if dendrites else (_POINT, 0.55)
    for prefix in prefixes:
        add_recall_layer(
            network,
            memories,
            prefix,
            recurrence=recurrence,
            recurrent_gain=gain,
            dendrites=dendrites,
        )
    names, onward = [f"{prefix}memory" for prefix in prefixes], totals.onward * _learn(memories)
    for pre, post in pairwise(names):
        network.project(pre, post, _excitatory(10), onward, nm.Random(0.1))
    return nm.Task(
        network,
        ONSET + 150,
        conditions=_add_cues(network, names[0], memories, 1, cue_count, dendrites),
        readout=lambda trial: {"overlap": _overlap(trial, names[-1], memories, ONSET + 150)},
        margins=margins_for("overlap"),
        samples=True,
        goals=goals_for("overlap") if recurrence == "hebbian" else [],
    )


def _point_cell(slow: float, bias: float) -> nm.LIF:
    """Return a noisy cell whose membrane time constant is `slow` times 20 ms."""
    noise = nm.WhiteNoise(bias, 250 * np.sqrt(slow))
    return nm.LIF(c_m=200 * slow, tau_m=20 * slow, refractory=2, current=noise)


def _dendritic_cell(slow: float) -> nm.Neuron:
    """Return a soma with one dendritic compartment, which all synapses reach.

    Inhibition reverses at rest, and the synapses' conductances far exceed the dendrite's others. So the
    dendrite's voltage follows the ratio of excitation to inhibition.
    """
    return nm.Neuron(
        """dv/dt = (I + axial*(soma - v) + leak*(rest - v))/c_dendrite
           dsoma/dt = (bias + axial*(v - soma) + g_soma*(rest - soma))/c_soma + sigma*xi""",
        threshold="soma > -50",
        reset="soma = -73",
        refractory=2,
        frozen=["soma"],
        initial={"v": "rest", "soma": "rest"},
        parameters={
            "rest": -70,
            "axial": 17,
            "leak": 1,
            "c_dendrite": 20,
            "g_soma": 10,
            "c_soma": 200 * slow,
            "bias": 130,
            "sigma": 0.6 / np.sqrt(slow),
        },
        method="exponential_euler",
    )


def _patterns(patterns: Patterns | None, cells: int, stored: int, seed: int) -> Bools:
    active = whole(cells, "recall_speed: cells", 10) // 10
    return given_or_random("recall_speed", patterns, cells, stored, active, seed)


def _overlap(trial: nm.Trial, cells: str, memories: Bools, stop: float) -> float:
    counts = trial.spike_counts(cells, stop - 100, stop)
    return float(overlap(counts, memories[trial.condition.labels["pattern"]]))


def _add_cues(
    network: nm.Network,
    cells: str,
    memories: Bools,
    cue_correlation: float,
    cue_count: int,
    dendrites: bool,
) -> list[nm.Condition]:
    """Add the source ``"cue"``, and return the conditions that drive it."""
    cue_correlation = share(cue_correlation, "recall_speed: cue_correlation")
    source = network.source("cue", memories.shape[1], nm.Poisson(0))
    synapse, weight = (_excitatory(2), 28.75) if dendrites else (nm.Current(tau=2), 65)
    network.project(source, cells, synapse, weight, nm.OneToOne())
    uniform, conditions = uniform_stream(network.seed, "cues", "recall speed"), []
    for number in range(whole(cue_count, "recall_speed: cue_count", 1)):
        k = number % len(memories)
        rates = [2000 * _cue(memories, k, r, uniform) for r in (0, cue_correlation)]
        cue = nm.Poisson(nm.Schedule([0, ONSET, OFFSET], [*rates, 0]))
        conditions.append(nm.Condition(f"cue {number}, pattern {k}", {"cue": cue}, {"pattern": k}))
    return conditions


def _cue(memories: Bools, k: int, correlation: float, uniform: Uniform) -> Bools:
    """Choose as many cells as pattern `k` has, spread evenly over the other patterns."""
    pattern, chosen = memories[k], np.zeros_like(memories[k])
    order = np.lexsort([uniform(len(pattern)), *memories])
    right = round(pattern.sum() * (correlation + (1 - correlation) * pattern.mean()))
    for among, n in ((pattern, right), (~pattern, pattern.sum() - right)):
        places = (np.arange(n) + uniform(1)) * among.sum() / max(n, 1)
        chosen[order[among[order]][places.astype(int)]] = True
    return chosen


def _excitatory(tau_syn: float) -> nm.Conductance:
    return nm.Conductance(positive(tau_syn, "ms", "recall_speed: tau_syn"), reversal=0)


def _learn(memories: Bools) -> Floats:
    """Store one after another by covariance, clipping at 0. A pattern sends its own cells about 1."""
    a, size = memories.mean(), memories.shape[1]
    weights = np.zeros((size, size))
    for x in memories - a:
        weights = np.maximum(_RETAINED * weights + np.outer(x, x), 0)
    return weights / ((1 - a) ** 2 * a * size)
