"""An attractor memory that learns its patterns from its own spikes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, Entry, near, within
from neuromorph.graph.values import not_negative, require

from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .cueing import (
    CUE_END,
    CUE_RATE,
    READ_OUT,
    Patterns,
    given_or_random,
    partial_cues,
    recall,
    recall_task,
)

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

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
    learning: float = 1.0,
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
        learning: Scales the learning rate; 0 switches learning off.
        frozen: Train now, on ``native``, and return the portable network that results. Its trial k
            cues pattern k, as in `completion`.
        seed: Decides the random patterns, the cues and, if `frozen`, the noise in training.
    """
    network = nm.Network(dt=DT, seed=seed)
    memories = given_or_random("online_memory", patterns, cells, stored, active, seed)
    cues = partial_cues("online_memory", memories, cue_fraction, cue_noise, seed)
    learning = not_negative(learning, "", "online_memory: learning")
    if frozen not in (True, False):
        raise nm.ModelError(f"online_memory: frozen is {frozen!r:.80}, but must be True or False.")
    sizes = memories.sum(axis=1)
    least = max(np.ceil(3 * sizes.max() / 5), 8)
    rule = f"at least {least:g} (8, and 60% of the largest). `completion` stores any sizes"
    require(sizes >= least, sizes, "online_memory: a pattern's number of active cells", "", rule)

    lessons = LESSON * np.arange(len(memories))
    tests = LESSON * len(memories) + TEST * np.arange(len(memories))
    shown = [(t, t + SHOW, SHOW_RATE * each) for t, each in zip(lessons, memories, strict=True)]
    cued = [(t, t + CUE_END, CUE_RATE * each) for t, each in zip(tests, cues, strict=True)]
    cleared = [(t, t + CLEAR, 4000.0) for t in (*(lessons + SHOW), *(tests + READ_OUT[1]))]

    cue = network.source("cue", memories.shape[1], _bursts(shown + cued))
    clear = network.source("clear", 1, _bursts(cleared))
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
        learning=nm.Schedule.pulse(0, tests[0], learning),
    )
    if frozen:
        trained = nm.simulate(network, duration=tests[0], backend="native", seed=seed)
        return recall_task(nm.freeze(trained), memories, cues, clear=nm.Poisson(0))

    def read_out(trial: nm.Trial) -> dict[str, float]:
        found = [recall(trial, each, t) for t, each in zip(tests, memories, strict=True)]
        return {name: float(np.mean([each[name] for each in found])) for name in found[0]}

    return nm.Task(
        network,
        tests[-1] + READ_OUT[1],
        readout=read_out,
        margins={"overlap": 0.03, "recalled": 0.03},
        goals=[nm.Goal("recalled", at_least=0.9)],
        counterpart="online-memory --set frozen=True",
    )


def _bursts(bursts: Sequence[tuple[float, float, Floats | float]]) -> nm.Poisson:
    """Input that is silent but for each (start, stop, rate)."""
    times = [t for start, stop, _ in bursts for t in (start, stop)]
    return nm.Poisson(nm.Schedule(times, [value for *_, rate in bursts for value in (rate, 0)]))


def _recalled(task: nm.Task, seed: int, backend: str = "native") -> float:
    return float(task.measure(nm.simulate(task, backend=backend, seed=seed))["recalled"].mean())


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(3 if quick else 20)
    claim = "400 cells see 20 patterns of 24 once, and recall this share of half cues (worst seed)"
    yield within(claim, min(_recalled(online_memory(seed=s), s) for s in seeds), 0.9, basis="own")
    claim = "With learning off, they recall none"
    blank = max(_recalled(online_memory(learning=0, seed=s), s) for s in seeds)
    yield within(claim, blank, high=0, basis="derived")
    frozen = [
        replace(online_memory(frozen=True, seed=s), trials=20) for s in seeds[: 1 if quick else 5]
    ]
    claim = "Frozen, and run from its NIR file, it recalls this share (worst seed)"
    yield within(claim, min(_recalled(task, 1, "nir") for task in frozen), 0.9, basis="own")
    claim = "Share of synapses that learn, 1 - (1 - 24·23/(400·399))^20"
    grown = [nm.simulate(task, trials=1).weights("learned") for task in frozen]
    share = np.mean([np.sum(w > w.max() / 2) / (400 * 399) for w in grown])
    yield near(claim, share, 1 - (1 - 24 * 23 / (400 * 399)) ** 20, 0.02, basis="derived")
    claim = "Share recalled with 60 patterns (worst seed)"
    loaded = min(_recalled(online_memory(stored=60, seed=s), s) for s in seeds)
    yield within(claim, loaded, 0.9, basis="own")
    overloaded = replace(online_memory(stored=150, frozen=True), trials=len(seeds))
    yield within(
        "Share recalled with 150 patterns", _recalled(overloaded, 0), high=0.1, basis="own"
    )


def _draw(figure: FigureBase) -> None:
    from neuromorph.analysis import plots

    left, middle, right = figure.subplots(1, 3, width_ratios=[3, 3, 2])
    trial, taught = nm.simulate(online_memory()).trial(), 20 * LESSON
    plots.raster(trial, ax=left).set(title="The first 5 of 20 lessons", xlim=(0, 5 * LESSON))
    plots.raster(trial, ax=middle).set(title="Half cues (grey)", xlim=(taught, taught + 3 * TEST))
    for onset in taught + TEST * np.arange(3):
        middle.axvspan(onset, onset + CUE_END, color="0.9", zorder=0)
    first = given_or_random("online_memory", None, 400, 20, 24, 0)[:3]
    chosen = np.concatenate([np.flatnonzero(pattern) for pattern in first])
    plots.pattern(trial.weights("learned")[np.ix_(chosen, chosen)], ax=right)
    right.set_title("Weights of 3 patterns")


ENTRY = Entry(
    summary="Blank synapses learn patterns from spiking input, and then complete them",
    source="after Rolls 2016",
    notes="""
        Each pattern is shown once, for 40 ms. The `Hebbian` rule takes the synapses among its cells
        from 0 to their bound, against a fixed uniform inhibition. Learning then stops, and each pattern
        is tested as in [completion](#completion), in the same trial. A burst from the source `"clear"`
        silences the cells after each lesson and test.

        With `frozen=True` it trains at once and returns a portable network:
        `neuromorph export online-memory --set frozen=True --out memory.nir`. That has the sources
        `"cue"` and `"clear"` as its inputs.

        Patterns must be sparse and little alike, and none below 60% of the largest in size. The bound
        and the inhibition are scaled to the largest; all else about them enters through spikes. Synapses
        never weaken, so overload loses all patterns at once.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import online_memory

        task = online_memory(cells=200, stored=5)  # or your patterns, as an array or a file's name
        result = nm.simulate(task)
        assert task.measure(result)["recalled"].mean() >= 0.9
        portable = nm.freeze(result)
    """,
    checks=_checks,
    draw=_draw,
    task=online_memory,
)
