"""The checks, figure and text of ``completion``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap, plots
from neuromorph.catalogue import Canvas, Check, Entry, within

from ..memory.cueing import (
    READ_OUT,
)
from ..memory.pattern_completion import completion
from ._measuring import measure


def _checks(quick: bool) -> Iterator[Check]:
    def recall(recurrent_gain: float, seed: int) -> float:
        task = completion(recurrent_gain=recurrent_gain, seed=seed)
        return float(measure(task, 200, seed)["recalled"].mean())

    seeds = range(1 if quick else 5)
    claim = "512 cells with 80 patterns of 40 recall this share of 200 half cues"
    yield within(claim, np.mean([recall(1, seed) for seed in seeds]), low=0.95, basis="own")
    claim = "With the recurrent weights removed, they recall none"
    yield within(claim, np.mean([recall(0, seed) for seed in seeds]), high=0, basis="derived")


def _draw(figure: Canvas) -> None:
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
        This network is portable. A trial drives half of a stored pattern and a few wrong cells for
        100 ms, and counts spikes from 200 to 300 ms after the cue has ended. The pattern is recalled if
        its cosine with those counts is 0.95 or more. Patterns may come from a [file](your-files.md).

        The default storage rule is the projection rule, which gives the weights to which the delta rule
        converges. It has no crosstalk, so it also stores patterns that are alike or differ in size.
        `rule="covariance"` needs sparse, nearly uncorrelated patterns, and its recalled rates are uneven.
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
