"""The checks, figure and text of ``decision``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within

from ..decision.two_choice import EVIDENCE, OFFSET, ONSET, decision
from ._measuring import chance_check, measure

_CHECKED = (0, 0.128, 0.256, 0.512)


def _by_evidence(evidence: ArrayLike, repeats: int, **options: Any) -> dict[str, Floats]:
    """Return each measure with a row for each value of the evidence."""
    task = decision(evidence, **{"hold": 0, **options})
    measures = measure(task, repeats * len(task.conditions))
    return {name: values.reshape(repeats, -1).T for name, values in measures.items()}


def _held(found: dict[str, Floats]) -> Check:
    claim = "Share of trials in which the choice still stands 1 s after the stimulus"
    return within(claim, found["held"].mean(), low=0.95, basis="own").as_main()


def _held_with(quick: bool, excitation: float) -> Check:
    return _held(_by_evidence(_CHECKED, 25 if quick else 200, hold=1000, excitation=excitation))


def _checks(quick: bool) -> Iterator[Check]:
    repeats = 200 if quick else 1000
    found = _by_evidence(_CHECKED, repeats, hold=1000)
    claim = "With no evidence it chooses A in half the trials (99% interval)"
    yield chance_check(claim, np.nanmean(found["chose A"][0]), repeats)
    claim = "Share correct at the strongest evidence, 0.512"
    yield within(claim, found["correct if easy"][-1].mean(), low=0.99, basis="own").as_main()
    claim = "Reaction time (ms) at evidence 0, 0.128, 0.256 and 0.512"
    times = list(np.nanmean(found["reaction time"], axis=1))
    yield ordered(claim, times, "falling", basis="own").as_main()
    yield _held(found)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    trial = nm.simulate(decision(0.128)).trial()
    plots.rates(trial, ["A", "B"], ax=left).set_title("One trial at evidence 0.128")
    left.axvspan(ONSET, OFFSET, color="0.92", zorder=0)
    evidence = np.sort(EVIDENCE)
    found = _by_evidence(evidence, repeats=100)
    plots.means(evidence, found["chose A"], ax=middle)
    middle.set(
        title="Choice, 100 trials a point", xlabel="evidence for A", ylabel="share choosing A"
    )
    plots.means(evidence, found["reaction time"], ax=right)
    right.set(title="Reaction time", xlabel="evidence for A", ylabel="mean (ms)")


ENTRY = Entry(
    summary="Two competing pools choose the stronger of two noisy inputs, and hold the choice",
    source="after Deco and Rolls 2006",
    notes="""
        This network is portable. For one second, evidence `c` gives the pools 40 (1 + c) and 40 (1 - c)
        Hz of extra input. A pool is chosen when its rate over 50 ms exceeds the other pool's by 20 Hz.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.decision import decision

        task = decision(evidence=0.256)
        assert task.measure(nm.simulate(task, trials=20))["correct"].mean() > 0.5
    """,
    checks=_checks,
    draw=_draw,
    task=decision,
    controls={"half the recurrent excitation": partial(_held_with, excitation=0.205)},
)
