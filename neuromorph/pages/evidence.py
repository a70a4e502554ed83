"""The parts that the pages of `validate` and `fit` share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.harness.report import AGREEING, Comparison, mean
from neuromorph.harness.statistics import Difference, Verdict
from neuromorph.pages.page import Mark, Picture, Table
from neuromorph.pages.pictures import picture
from neuromorph.result import Trial

_STEPS_AROUND, _CELLS_AROUND = 40, 12


def mark(verdict: Verdict) -> Mark:
    """Colour a verdict."""
    decided = verdict in (*AGREEING, Verdict.DIFFERENT)
    return Mark(verdict.value, verdict in AGREEING if decided else None)


def means(measures: Mapping[str, Mapping[str, Floats]]) -> Table:
    """Tabulate each measure's mean, with a column for each run."""
    names = dict.fromkeys(name for run in measures.values() for name in run)
    rows = [(n, *(mean(run.get(n, np.empty(0))) for run in measures.values())) for n in names]
    return Table(["mean over trials", *measures], rows)


def intervals(comparisons: Mapping[str, Comparison]) -> Table:
    """Tabulate the paired differences of the runs whose spikes differ."""
    rows = [
        (name, d.measure, d.mean, _interval(d), d.margin, mark(d.verdict))
        for name, comparison in comparisons.items()
        for d in comparison.differences
    ]
    return Table(["backend", "measure", "difference", "95% interval", "margin", "verdict"], rows)


def rasters(a: Trial, b: Trial, names: tuple[str, str]) -> Picture:
    """Overlay two runs of a trial."""
    caption = f"Trial {a.number} ({a.condition.name}): {names[1]} over {names[0]}."
    return picture(lambda figure: plots.overlay(a, b, names, figure.subplots()), caption)


def close_up(
    a: Trial, b: Trial, names: tuple[str, str], step: int, population: str, cell: int
) -> Picture:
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
    return f"{found.low:+.3g} to {found.high:+.3g}" if np.isfinite(found.low) else "too few trials"


def neurons(trial: Trial) -> list[tuple[str, int]]:
    """Return the population and index of each neuron, in the order of `Trial.events`."""
    return [(name, index) for name in trial.populations for index in range(trial.size(name))]
