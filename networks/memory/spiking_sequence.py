"""Spiking attractors, each of which calls up the next through slow axons."""

from __future__ import annotations

import numpy as np

import neuromorph as nm
from neuromorph.theory.patterns import cosine
from neuromorph.values import not_negative, positive, require, whole

from ..arguments import Patterns
from ..portable import DT, THRESHOLD_CURRENT
from .cueing import given_or_random, goals_for, margins_for, partial_cues, window_counts
from .sequence_memory import SequenceMemory, visits

WINDOW = 10.0
"""A replay is read in windows of this many ms."""

_CUE_END, _SWITCH = 30.0, 30.0
_PAUSE = 5.0
"""A cell spikes at most once in this many ms."""


def sequence(
    patterns: Patterns | None = None,
    *,
    cells: int = 400,
    stored: int = 6,
    active: int = 20,
    delay: float = 100.0,
    forward_gain: float = 1.0,
    cue_fraction: float = 0.7,
    seed: int = 0,
    tau: float = 10.0,
    portable: bool = False,
) -> nm.Task:
    """Store a cycle of patterns, cue a part of the first for 30 ms, and let it go round.

    The population is ``"memory"``. The measures are ``forward``, whether it goes all the way round
    with no other move; ``dwell``, the mean time in ms between moves; and ``overlap``, the mean cosine
    between the spike counts of 10 ms and the nearest pattern. A pattern is reached at a cosine of 0.8.

    Args:
        patterns: An array or a file, as for `read_patterns`. Random ones by default.
            They must be sparse, of about one size and nearly uncorrelated.
        cells: The length of the random patterns.
        stored: The number of random patterns; at least 3, so that the cycle has a direction.
        active: The number of active cells in each random pattern.
        delay: The delay of the synapses from each pattern to the next, in ms.
        forward_gain: Scales those synapses; 0 removes them.
        cue_fraction: The share of the first pattern's active cells that the cue drives.
        seed: Decides the random patterns and the cue.
        tau: The time constant of all synapses in ms. It does not change the charge of a spike.
        portable: Limit the rates by a time step of 5 ms, in place of a refractory period of 5 ms.
            The network then exports to NIR, and runs on ``loihi2`` with delays of up to 310 ms.
    """
    memories = given_or_random("sequence", patterns, cells, stored, active, seed)
    whole(len(memories), "sequence: the number of patterns", 3)
    delay = not_negative(delay, "ms", "sequence: delay")
    require(delay <= 10_000, delay, "sequence: delay", "ms", "at most 10,000")
    gain = not_negative(forward_gain, "", "sequence: forward_gain")
    tau = positive(tau, "ms", "sequence: tau")
    if portable not in (True, False):
        raise nm.ModelError(f"sequence: portable is {portable!r:.80}, but must be True or False.")
    cue = partial_cues("sequence", memories[:1], cue_fraction, 0, seed)[0]
    chain, size = SequenceMemory(memories), memories.shape[1]

    # In thresholds, from a pattern at 100 Hz: it holds itself with 9 - 5, and the next gets 12 - 5.
    network, synapse = nm.Network(dt=_PAUSE if portable else DT, seed=seed), nm.Current(tau)
    unit, refractory = THRESHOLD_CURRENT * (10 / tau), 0 if portable else _PAUSE
    source = network.source("cue", size, nm.Poisson(nm.Schedule.pulse(0, _CUE_END, 1000 * cue)))
    cell = nm.LIF(c_m=200, tau_m=20, refractory=refractory, current=0.8 * THRESHOLD_CURRENT)
    memory = network.population("memory", size, cell)
    network.project(source, memory, synapse, 0.5 * unit, nm.OneToOne())
    holding = 9 * chain.auto - 5 / memories.sum(axis=1).mean()
    network.project(memory, memory, synapse, holding * unit, name="holding")
    if gain:
        forward = 12 * gain * chain.hetero * unit
        network.project(memory, memory, synapse, forward, delay=delay, name="forward")

    def read_out(trial: nm.Trial) -> dict[str, float | None]:
        match = cosine(window_counts(trial, WINDOW)[:, None], memories)
        order, windows = visits(match)
        return {
            "forward": len(order) > len(memories)
            and np.array_equal(order, np.arange(len(order)) % len(memories)),
            "dwell": WINDOW * np.diff(windows[1:]).mean() if len(order) > 2 else None,
            "overlap": match.max(axis=1).mean(),
        }

    return nm.Task(
        network,
        float(np.ceil((len(memories) + 1) * (delay + _SWITCH) / WINDOW) * WINDOW),
        readout=read_out,
        margins=margins_for("forward") | {"dwell": nm.Margin(relative=0.1)},
        goals=goals_for("forward"),
    )
