"""The checks, figure and text of ``online-memory``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.catalogue import Canvas, Check, Entry, near, within

from ..memory.cueing import (
    CUE_END,
    given_or_random,
)
from ..memory.online import LESSON, TEST, online_memory


def _recalled(task: nm.Task, seed: int, backend: str = "native") -> float:
    return float(task.measure(nm.simulate(task, backend=backend, seed=seed))["recalled"].mean())


def _learns(quick: bool, learning_gain: float = 1.0) -> Check:
    claim = "400 cells see 20 patterns of 24 once, and recall this share of half cues (worst seed)"
    seeds = range(3 if quick else 20)
    worst = min(_recalled(online_memory(learning_gain=learning_gain, seed=s), s) for s in seeds)
    return within(claim, worst, 0.9, basis="own").as_main()


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(3 if quick else 20)
    yield _learns(quick)
    frozen = [
        replace(online_memory(frozen=True, seed=s), trials=20) for s in seeds[: 1 if quick else 5]
    ]
    claim = "Frozen, and run from its NIR file, it recalls this share (worst seed)"
    yield within(claim, min(_recalled(task, 1, "nir") for task in frozen), 0.9, basis="own")
    claim = "The largest share of its pattern that a cue holds"
    labels = [condition.labels for task in frozen for condition in task.conditions]
    yield within(claim, max(x["cue"][x["pattern"]].mean() for x in labels), high=0.5, basis="own")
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


def _draw(figure: Canvas) -> None:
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

        Patterns must be sparse and dissimilar, and each must have at least 60% as many active cells as
        the largest. The bound and the inhibition are scaled to the largest pattern. Everything else about
        the patterns reaches the network through spikes. Synapses never weaken, so storing too many
        patterns destroys them all at once.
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
    controls={"no learning": partial(_learns, learning_gain=0)},
)
