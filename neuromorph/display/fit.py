"""The page of `fit`."""

from __future__ import annotations

from collections.abc import Iterator

from neuromorph.display import evidence
from neuromorph.display.page import Block, Heading, Mark, Page, Table
from neuromorph.judge.chips.report import FitReport
from neuromorph.judge.divergence import splits
from neuromorph.run.result import Result

_NAMES = ("floating point", "emulated")


def fit_page(report: FitReport, title: str = "Fit to a chip") -> Page:
    """Lay out a report."""
    return Page(title, Mark(report.conclusion, report.passed), list(_blocks(report)))


def _blocks(report: FitReport) -> Iterator[Block]:
    obstacles = [(each.subject, each.problem, each.remedy) for each in report.obstacles]
    yield Table(["obstacle", "problem", "remedy"], obstacles)
    yield from report.sentences()
    yield from report.warnings
    tables = {name: Table(*table) for name, table in report.tables().items()}
    if (behaviour := report.behaviour) and behaviour.result and report.reference:
        yield Heading("Behaviour")
        yield tables["behaviour"]
        yield from evidence.behaviour(_NAMES[0], {_NAMES[1]: behaviour})
        yield from _spikes(report.reference, behaviour.result)
    yield Heading("Limits")
    yield tables["limits"]
    yield str(report.activity)
    yield from report.notes
    if report.roundings:
        yield Heading("Rounding")
        yield tables["rounding"]


def _spikes(before: Result, after: Result) -> Iterator[Block]:
    split = next(splits(before, after), None)
    a, b = (result.trial(split.trial if split else None) for result in (before, after))
    yield Heading("Overlaid rasters")
    yield evidence.rasters(a, b, _NAMES)
    if split:
        population, cell = evidence.neurons(a)[split.cells[0]]
        yield Heading("First divergence")
        yield (
            f"Spikes first differ in trial {split.trial}, step {split.step} "
            f"({split.step * a.dt:g} ms), population {population!r}, cell {cell}. "
            "That is expected in fixed point, so the verdict rests on the measures."
        )
        yield evidence.close_up(a, b, _NAMES, split.step, population, cell)
