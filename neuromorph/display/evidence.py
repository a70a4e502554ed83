"""The parts that the pages of `validate` and `fit` share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.figure import Figure, FigureBase

from neuromorph.analysis import plots
from neuromorph.analysis.plots.canvas import literal
from neuromorph.display.page import Block, Mark, Picture, Table
from neuromorph.display.pictures import picture
from neuromorph.judge.differences import Difference
from neuromorph.judge.report import AGREEING, Comparison
from neuromorph.judge.statistics import Verdict
from neuromorph.run.trial import Trial
from neuromorph.support.formatting import counted

_MOST_CURVES, _MOST_ROWS = 4, 10
_STEPS_AROUND, _CELLS_AROUND = 40, 12


def mark(verdict: Verdict) -> Mark:
    """Colour a verdict."""
    decided = verdict in (*AGREEING, Verdict.DIFFERENT)
    return Mark(verdict.value, verdict in AGREEING if decided else None)


def marked(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """Make a table with its verdicts in colour."""
    return Table(headers, [[mark(x) if isinstance(x, Verdict) else x for x in row] for row in rows])


def behaviour(reference: str, comparisons: Mapping[str, Comparison]) -> Iterator[Block]:
    """Draw and tabulate each measure in each level, for the runs that were judged by them."""
    for name, found in comparisons.items():
        if drawn := curve_measures(found)[:_MOST_CURVES]:
            caption = f"The means in each level on {reference} and {name}, over the same trials."
            yield picture(partial(draw_curves, found, drawn, (reference, name)), caption)
        yield intervals(reference, name, found)


def intervals(reference: str, name: str, found: Comparison) -> Table:
    """Tabulate a run's differences from the reference, those that fail first. Many are folded away."""
    rows = [
        (d.subject, d.trials, d.reference, d.reference + d.mean, _interval(d), d.margin, d.verdict)
        for d in sorted(found.differences, key=lambda d: d.verdict is Verdict.EQUIVALENT)
    ]
    headers = [
        "measure",
        "trials",
        reference,
        name,
        "interval of the difference",
        "margin",
        "verdict",
    ]
    title = f"All {counted(len(rows), 'comparison')} of {name} with {reference}"
    return replace(marked(headers, rows), folded=title if len(rows) > _MOST_ROWS else "")


def curve_measures(found: Comparison) -> list[str]:
    """Return the measures that were judged in several levels."""
    levels = Counter(d.measure for d in found.differences if d.measure in found.measures)
    return [measure for measure, count in levels.items() if count > 1]


def draw_curves(
    found: Comparison, measures: Sequence[str], names: tuple[str, str], figure: FigureBase
) -> None:
    """Plot two runs' means against the level, with the margin around the reference's."""
    label, places = _level_axis(found)
    row = figure.subplots(1, len(measures), squeeze=False)[0]
    for measure, ax in zip(measures, row, strict=True):
        own = (d for d in found.differences if d.measure == measure)
        x, mean, gap, margin = np.array(
            sorted((places[d.level], d.reference, d.mean, d.margin) for d in own)
        ).T
        ax.fill_between(x, mean - margin, mean + margin, color="0.88", label="margin")
        ax.plot(x, mean, "o-", color="#0072b2", mfc="white", label=literal(names[0]))
        ax.plot(x, mean + gap, "x", color="#d55e00", label=literal(names[1]))
        ax.set(xlabel=literal(label), ylabel=literal(measure))
        if not label and len(places) <= _MOST_ROWS:
            ax.set_xticks(list(places.values()), map(literal, places), rotation=30, ha="right")
    row[0].legend(frameon=False, fontsize="small")


def _level_axis(found: Comparison) -> tuple[str, dict[str, float]]:
    """Place the levels by a numeric label that tells them apart or, if there is none, in turn."""
    assert found.result
    levels = dict.fromkeys(d.level for d in found.differences)
    labels = {trial.condition.name: trial.condition.labels for trial in found.result}
    for key in next(iter(labels.values())) if levels.keys() <= labels.keys() else ():
        values: dict[str, Any] = {level: labels[level].get(key) for level in levels}
        if all(isinstance(x, Real) for x in values.values()) and len({*values.values()}) == len(
            levels
        ):
            return str(key), values
    return "", {level: k for k, level in enumerate(levels)}


def rasters(a: Trial, b: Trial, names: tuple[str, str]) -> Picture | str:
    """Overlay two runs of a trial."""
    caption = f"Trial {a.number} ({a.condition.name}): {names[1]} over {names[0]}."
    return picture(lambda figure: plots.overlay(a, b, names, figure.subplots()), caption)


def close_up(
    a: Trial, b: Trial, names: tuple[str, str], step: int, population: str, cell: int
) -> Picture | str:
    """Overlay two runs around one spike, with cells numbered within its population."""
    first = neurons(a).index((population, 0))
    shown = range(a.size(population))[max(cell - _CELLS_AROUND, 0) : cell + _CELLS_AROUND + 1]
    ticks = shown[(cell - shown.start) % 4 :: 4]

    def draw(figure: Figure) -> None:
        ax = plots.overlay(a, b, names, figure.subplots())
        for line in ax.lines[:3]:
            line.set(markersize=7, mew=1.4)
        ax.plot(step * a.dt, first + cell, "o", ms=16, mfc="none", mec="black", clip_on=False)
        ax.set_xlim(np.clip(a.dt * (step + np.array([-1, 1]) * _STEPS_AROUND), 0, a.duration))
        ax.set_yticks(np.add(ticks, first), map(str, ticks))
        ax.set_ylim(first + shown.start - 0.5, first + shown.stop - 0.5)

    return picture(draw, "The first spike that differs is circled. Counts are of the whole trial.")


def _interval(found: Difference) -> str:
    if found.low == found.high:
        return f"exactly {found.mean:+.3g}"
    return f"{found.low:+.3g} to {found.high:+.3g}" if found.trials else "none"


def neurons(trial: Trial) -> list[tuple[str, int]]:
    """Return the population and index of each neuron, in the order of `Trial.events`."""
    return [(name, index) for name in trial.populations for index in range(trial.size(name))]
