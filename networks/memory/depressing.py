"""Spiking attractors that wear out their own synapses, and so give way to each other in order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap
from neuromorph.arrays import Array, Bools, Floats
from neuromorph.values import not_negative, numbers, positive, whole

from ..arguments import Patterns, at_least
from .cueing import bursts, given_or_random, goals_for, margins_for, window_counts
from .release import CYCLE, RECOVERY, learn_release

WINDOW = 40.0
"""A replay is read in windows of this many ms."""

BURST, QUENCH = 150.0, 100.0
"""The ms for which `recency_sequence` is driven, and then left silent."""


def depressing_sequence(
    patterns: Patterns | None = None,
    *,
    cells: int = 100,
    stored: int = 6,
    active: int = 10,
    tau_pre: float = 60.0,
    tau_post: float = 20.0,
    duration: float | None = None,
    seed: int = 0,
) -> nm.Task:
    """Learn a cycle of patterns by `learn_release`, cue the first for 20 ms, and let it run.

    The population is ``"memory"``. The measures are ``forward`` and ``backward``, whether it goes all
    the way round in that direction with no other move; ``dwell``, the time in ms for each pattern;
    and ``overlap``, the mean cosine between the spike counts of 40 ms and the nearest pattern.

    Args:
        patterns: An array or a file, as for `read_patterns`. Random ones by default.
        cells: The length of the random patterns.
        stored: The number of random patterns; at least 3, so that the cycle has a direction.
        active: The number of active cells in each random pattern.
        tau_pre: The time constant of the presynaptic trace in ms.
        tau_post: That of the postsynaptic trace. If it exceeds `tau_pre`, the goal is a backward replay.
        duration: The length of a trial in ms; by default 300 for each pattern, and 300 more.
        seed: Decides the random patterns.
    """
    memories = given_or_random("depressing_sequence", patterns, cells, stored, active, seed)
    whole(len(memories), "depressing_sequence: the number of patterns", 3)
    release = learn_release(memories, tau_pre, tau_post)
    drive = nm.Schedule([0, CYCLE], [1000 * memories[0], 1000])
    network = _circuit(release, memories.sum(axis=1).mean(), drive, inhibition=4800, noise=50)
    length = 300.0 * (len(memories) + 1) if duration is None else duration
    length = at_least(length, WINDOW, "depressing_sequence: duration")
    return nm.Task(
        network,
        length,
        readout=lambda trial: score(window_counts(trial, WINDOW), memories, WINDOW),
        margins=margins_for("forward", "backward") | {"dwell": nm.Margin(relative=0.1)},
        goals=goals_for("forward" if tau_pre >= tau_post else "backward"),
    )


def recency_sequence(
    order: Sequence[int] = (0, 1, 2, 3), *, noise: float = 10.0, recovery: float = RECOVERY
) -> nm.Task:
    """Show items once in some order, then restart the silenced network for three more rounds.

    Item k is cells 10 k to 10 k + 9 of ``"memory"``, and no synapse links two items. At each restart
    the one that has rested longest wins. The measure ``in order`` is the share of restarts at which
    the right one does.

    Args:
        order: The numbers from 0, each once, for 2 to 4 items.
        noise: The `sigma` of each cell's `WhiteNoise`, in pA ms^0.5.
        recovery: The time constant in ms with which a synapse regains its resources.
    """
    shown = np.atleast_1d(numbers(order, "", "recency_sequence: order"))
    size = whole(len(shown), "recency_sequence: the number of items", 2, 4)
    if not np.array_equal(np.sort(shown), range(size)):
        raise nm.ModelError(
            f"recency_sequence: order is {order!r:.80}. Give each of 0 to {size - 1} once."
        )
    items = np.eye(size, dtype=bool).repeat(10, axis=1)[shown.astype(int)]
    driven = [*items, *[1] * (3 * size)]
    onsets = (BURST + QUENCH) * np.arange(len(driven))
    drive = bursts([(t, t + BURST, 1600 * x) for t, x in zip(onsets, driven, strict=True)])
    noise = not_negative(noise, "pA*ms**0.5", "recency_sequence: noise")
    recovery = positive(recovery, "ms", "recency_sequence: recovery")

    def read_out(trial: nm.Trial) -> dict[str, float]:
        winners = (window_counts(trial, BURST + QUENCH)[size:] @ items.T).argmax(axis=1)
        return {"in order": np.mean(winners == np.arange(len(winners)) % size)}

    return nm.Task(
        _circuit(
            0.25 * (items.T @ items), 10, drive, inhibition=2000, noise=noise, recovery=recovery
        ),
        onsets[-1] + BURST + QUENCH,
        readout=read_out,
        goals=goals_for("in order"),
    )


def _circuit(
    release: Floats,
    active: float,
    drive: nm.Schedule,
    inhibition: float,
    noise: float,
    recovery: float = RECOVERY,
) -> nm.Network:
    """Driven cells that all inhibit each other, so that only those with the most excitation fire.

    Every excitatory synapse has the same weight. `inhibition` is in pA, summed over `active` cells.
    """
    network, synapse = nm.Network(dt=0.5), nm.Current(tau=10)
    cell = nm.LIF(refractory=5, current=nm.WhiteNoise(drive, noise))
    memory = network.population("memory", len(release), cell)
    network.project(memory, memory, synapse, -inhibition / active, name="inhibition")
    network.project(
        memory,
        memory,
        synapse,
        24_000 / active,
        nm.AllToAll(self_connections=False),
        name="excitation",
        short_term=nm.ShortTerm(release, recovery),
    )
    return network


def score(activity: Array, memories: Bools, window: float) -> dict[str, float]:
    """Follow the nearest pattern through rows of activity, each `window` ms long."""
    overlaps = np.array([overlap(row, memories) for row in activity])
    moves = np.diff(overlaps[overlaps.any(axis=1)].argmax(axis=1)) % len(memories)
    moves = moves[moves != 0]
    went_round = len(moves) >= len(memories)
    return {
        "forward": went_round and bool(np.all(moves == 1)),
        "backward": went_round and bool(np.all(moves == len(memories) - 1)),
        "dwell": window * len(activity) / (len(moves) + 1),
        "overlap": overlaps.max(axis=1).mean(),
    }
