"""An attractor memory that learns its patterns from its own spikes."""

from __future__ import annotations

import numpy as np

import neuromorph as nm
from neuromorph.values import not_negative, require

from ..arguments import Patterns
from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .cueing import (
    CUE_END,
    CUE_RATE,
    READ_OUT,
    bursts,
    given_or_random,
    goals_for,
    margins_for,
    partial_cues,
    recall,
    recall_task,
)

SHOW, SHOW_RATE = 40.0, 1600.0
"""A pattern is taught for this many ms, by input at this many Hz."""

CLEAR, PAUSE = 20.0, 110.0
"""After each pattern and each test, inhibition acts for CLEAR ms of a pause of PAUSE ms."""

LESSON, TEST = SHOW + PAUSE, READ_OUT[1] + PAUSE

INHIBITION, LOOP_GAIN = 1.5, 0.85
"""In thresholds: the inhibition within the largest pattern, and by how much learning outweighs it."""


def online_memory(
    patterns: Patterns | None = None,
    *,
    cells: int = 400,
    stored: int = 20,
    active: int = 24,
    cue_fraction: float = 0.5,
    cue_noise: float = 0.1,
    learning_gain: float = 1.0,
    frozen: bool = False,
    seed: int = 0,
) -> nm.Task:
    """Show each pattern once to blank synapses, then cue a part of each, all in one trial.

    The population is ``"memory"`` and the plastic projection ``"learned"``. The measures ``overlap``
    and ``recalled`` are those of `completion`, averaged over the cues.

    Args:
        patterns: An array or a file, as for `read_patterns`. Random ones by default.
        cells: The length of the random patterns.
        stored: The number of random patterns.
        active: The number of active cells in each random pattern.
        cue_fraction: The share of a pattern's active cells that its cue drives.
        cue_noise: The number of wrong cells in a cue, as a share of the pattern's active cells.
        learning_gain: Scales the learning rate; 0 switches learning off.
        frozen: Train now, on ``native``, and return the portable network that results. Its trial k
            cues pattern k, as in `completion`.
        seed: Decides the random patterns, the cues and, if `frozen`, the noise in training.
    """
    network = nm.Network(dt=DT, seed=seed)
    memories = given_or_random("online_memory", patterns, cells, stored, active, seed)
    cues = partial_cues("online_memory", memories, cue_fraction, cue_noise, seed)
    learning_gain = not_negative(learning_gain, "", "online_memory: learning_gain")
    if frozen not in (True, False):
        raise nm.ModelError(f"online_memory: frozen is {frozen!r:.80}, but must be True or False.")
    sizes = memories.sum(axis=1)
    least = max(np.ceil(3 * sizes.max() / 5), 8)
    rule = (
        f"at least {least:g} (the larger of 8 and 60% of the largest pattern's). For other sizes, "
        "use `completion`"
    )
    require(sizes >= least, sizes, "online_memory: a pattern's number of active cells", "", rule)

    lessons = LESSON * np.arange(len(memories))
    tests = LESSON * len(memories) + TEST * np.arange(len(memories))
    shown = [(t, t + SHOW, SHOW_RATE * each) for t, each in zip(lessons, memories, strict=True)]
    cued = [(t, t + CUE_END, CUE_RATE * each) for t, each in zip(tests, cues, strict=True)]
    cleared = [(t, t + CLEAR, 4000.0) for t in (*(lessons + SHOW), *(tests + READ_OUT[1]))]

    cue = network.source("cue", memories.shape[1], nm.Poisson(bursts(shown + cued)))
    clear = network.source("clear", 1, nm.Poisson(bursts(cleared)))
    memory = network.population("memory", memories.shape[1], portable_cell(bias=0.95))
    synapse, others = nm.Current(tau=20), nm.AllToAll(self_connections=False)
    unit = THRESHOLD_CURRENT / (sizes.max() - 1)
    w_max = (INHIBITION + LOOP_GAIN) * unit
    network.project(cue, memory, synapse, 0.25 * THRESHOLD_CURRENT, nm.OneToOne())
    network.project(clear, memory, synapse, -0.25 * THRESHOLD_CURRENT)
    network.project(memory, memory, synapse, -INHIBITION * unit, others, name="inhibition")
    network.project(
        memory,
        memory,
        synapse,
        0,
        others,
        name="learned",
        plasticity=nm.Hebbian(w_max / 200, tau=10, w_max=w_max),
        learning=nm.Schedule.pulse(0, tests[0], learning_gain),
    )
    if frozen:
        trained = nm.simulate(network, duration=tests[0], backend="native", seed=seed)
        return recall_task(nm.freeze(trained), memories, cues, clear=nm.Poisson(0))

    def read_out(trial: nm.Trial) -> dict[str, float]:
        found = [recall(trial, x, t, memories) for t, x in zip(tests, memories, strict=True)]
        return {name: float(np.mean([each[name] for each in found])) for name in found[0]}

    return nm.Task(
        network,
        tests[-1] + READ_OUT[1],
        readout=read_out,
        margins=margins_for("overlap", "recalled"),
        goals=goals_for("recalled"),
        counterpart="online-memory --set frozen=True",
    )
