"""Pattern completion in a spiking attractor network."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap
from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Check, Entry, within
from neuromorph.errors import unknown_name
from neuromorph.graph.values import scalar
from neuromorph.theory.storage import covariance_rule, projection_rule

from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .cueing import READ_OUT, Patterns, cue_stimulus, given_or_random, partial_cues, recall_task

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def completion(
    patterns: Patterns | None = None,
    *,
    cells: int = 512,
    stored: int = 80,
    active: int = 40,
    rule: str = "projection",
    cue_fraction: float = 0.5,
    cue_noise: float = 0.1,
    recurrent_gain: float = 1.0,
    seed: int = 0,
) -> nm.Task:
    """Store binary patterns, cue a part of one for 100 ms, and read what is active 200 ms later.

    Trial k cues pattern k, counting round. The population is ``"memory"``; the measures are
    ``overlap``, the cosine between spike counts and pattern, and ``recalled``.

    Args:
        patterns: An array, or a CSV or NPY file, with one pattern a row. Random ones by default.
        cells: The length of the random patterns.
        stored: The number of random patterns.
        active: The number of active cells in each random pattern.
        rule: ``"projection"`` stores even patterns that are alike. ``"covariance"``, the textbook
            rule, suits random sparse ones, and its crosstalk makes the recalled rates uneven.
        cue_fraction: The share of a pattern's active cells that its cue drives.
        cue_noise: The number of wrong cells in a cue, as a share of the pattern's active cells.
        recurrent_gain: Scales the recurrent weights; 0 removes them.
        seed: Decides the random patterns and the cues.
    """
    network = nm.Network(dt=DT, seed=seed)
    memories = given_or_random("completion", patterns, cells, stored, active, seed)
    cues = partial_cues("completion", memories, cue_fraction, cue_noise, seed)
    if rule not in _RULES:
        raise unknown_name("storage rule", rule, _RULES)
    weights = scalar(recurrent_gain, "", "completion: recurrent_gain") * _RULES[rule](memories)

    source = network.source("cue", memories.shape[1], cue_stimulus(cues[0]))
    memory = network.population("memory", memories.shape[1], portable_cell(bias=0.8))
    synapse = nm.Current(tau=20)
    network.project(source, memory, synapse, 0.25 * THRESHOLD_CURRENT, nm.OneToOne())
    network.project(
        memory, memory, synapse, weights * THRESHOLD_CURRENT, nm.AllToAll(self_connections=False)
    )
    return recall_task(network, memories, cues)


def _hebbian(memories: Bools) -> Floats:
    """Local, less a uniform inhibition that keeps a second pattern from joining in."""
    a = memories.mean()
    return (1.8 * covariance_rule(memories) / (1 - a) ** 2 - 1) / (a * memories.shape[1])


_RULES: dict[str, Callable[[Bools], Floats]] = {
    "projection": lambda memories: projection_rule(memories, on=0.8, off=-0.4),
    "covariance": _hebbian,
}


def _checks(quick: bool) -> Iterator[Check]:
    def recall(recurrent_gain: float, seed: int) -> float:
        task = completion(recurrent_gain=recurrent_gain, seed=seed)
        return float(task.measure(nm.simulate(task, trials=200, seed=seed))["recalled"].mean())

    seeds = range(1 if quick else 5)
    claim = "512 cells with 80 patterns of 40 recall this share of 200 half cues"
    yield within(claim, np.mean([recall(1, seed) for seed in seeds]), low=0.95, basis="own")
    claim = "With the recurrent weights removed, they recall none"
    yield within(claim, np.mean([recall(0, seed) for seed in seeds]), high=0, basis="derived")


def _draw(figure: FigureBase) -> None:
    from neuromorph.analysis import plots

    trial = nm.simulate(completion(), trials=1).trial()
    labels, counts = trial.condition.labels, trial.spike_counts("memory", *READ_OUT)
    pictures = {
        "Cue: half the pattern, and wrong cells": labels["cue"],
        f"Recalled 200 ms later (overlap {overlap(counts, labels['pattern']):.2f})": counts,
        "Stored pattern, one of 80": labels["pattern"],
    }
    for axes, (title, values) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        plots.pattern(values, ax=axes).set_title(title)


ENTRY = Entry(
    summary="An attractor memory completes binary patterns from a part",
    source="Rolls 2016; Rehn 2005",
    notes="""
        Portable. A trial drives half of a stored pattern and a few wrong cells for 100 ms, and counts
        spikes from 200 to 300 ms after the cue has ended. The pattern is recalled if its cosine with
        those counts is 0.95 or more. A pattern file has one pattern a row, of 0 and 1 or of -1 and +1.

        The default storage rule is the projection rule, where the delta rule converges. It has no
        crosstalk, so it also stores patterns that are alike or differ in size. With
        `rule="covariance"`, crosstalk makes the recalled rates uneven, and patterns must be sparse
        and nearly uncorrelated.
    """,
    example="""
        import numpy as np

        import neuromorph as nm
        from neuromorph.networks.memory import completion

        task = completion(np.random.default_rng(0).random((10, 200)) < 0.15)  # or a file's name
        assert task.measure(nm.simulate(task))["recalled"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=completion,
)
