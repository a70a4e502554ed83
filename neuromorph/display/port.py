"""The page of `port`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from neuromorph.analysis.plots.canvas import literal
from neuromorph.display import evidence
from neuromorph.display.page import Block, Heading, Mark, Page, Table
from neuromorph.display.pictures import picture
from neuromorph.porting.report import PortReport
from neuromorph.porting.target import rate_courses
from neuromorph.run.result import Result

_MOST_PANELS, _MOST_POPULATIONS, _BINS = 4, 8, 40


def port_page(report: PortReport, title: str = "Port to a chip") -> Page:
    """Lay out a report."""
    return Page(title, Mark(report.conclusion, report.passed), list(_blocks(report)))


def _blocks(report: PortReport) -> Iterator[Block]:
    yield from report.sentences()
    if (found := report.behaviour) and found.result and report.original:
        yield Heading("Behaviour")
        yield from evidence.behaviour("original", {"ported": found})
        caption = (
            "Mean rates over the trials of a condition. The original is solid, the port dashed."
        )
        yield picture(partial(_draw_rates, report.original, found.result), caption)
    yield Heading("Changes")
    yield Table(["change"], [[change] for change in report.changes])


def _draw_rates(original: Result, ported: Result, figure: Figure) -> None:
    first = original.trials[0]
    names, bins = (
        list(first.populations[:_MOST_POPULATIONS]),
        min(_BINS, len(first.times) // 2 or 1),
    )
    conditions = list(dict.fromkeys(trial.condition.name for trial in original))
    shown = np.unique(np.linspace(0, len(conditions) - 1, _MOST_PANELS).astype(int))
    times = (np.arange(bins) + 0.5) * first.duration / bins
    row = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for ax, condition in zip(row, (conditions[k] for k in shown), strict=True):
        for result, style in ((original, "-"), (ported, "--")):
            own = [rate_courses(t, names, bins) for t in result if t.condition.name == condition]
            for k, rates in enumerate(np.mean(own, axis=0)):
                ax.plot(
                    times, rates, style, color=f"C{k}", label=literal(names[k]) * (style == "-")
                )
        ax.set(title=literal(condition), xlabel="time (ms)")
    row[0].set(ylabel="rate (Hz)")
    row[0].legend(frameon=False, fontsize="small")
