"""The page of `validate`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from neuromorph.display import evidence
from neuromorph.display.page import Block, Heading, Mark, Page, Table
from neuromorph.judge.divergence import Divergence
from neuromorph.judge.report import Report
from neuromorph.run.result import Result
from neuromorph.run.trial import Trial


def validation_page(report: Report, title: str = "Validation") -> Page:
    """Lay out a report."""
    return Page(title, Mark(report.conclusion, report.passed), list(_blocks(report)))


def _blocks(report: Report) -> Iterator[Block]:
    found = report.backends
    yield evidence.marked(*report.summary())
    yield from report.sentences()
    results = {name: c.result for name, c in found.items() if c.result}
    if report.reference is None:
        return
    reference = results[report.reference]
    first = reference.trial()
    yield f"Trials last {first.duration:g} ms, with seed {reference.seed}."

    yield Heading("Behaviour")
    yield Table(*report.means())
    yield from evidence.behaviour(report.reference, found)
    gaps = [
        (n, c.weight_gap.size) for n, c in found.items() if c.weight_gap and n != report.reference
    ]
    yield Table(["backend", "largest weight gap"], gaps)

    if len(results) > 1 and not report.half_step:
        yield Heading("Overlaid rasters")
        for names, trial in _distinct_runs(report, results):
            pair = (report.reference, ", ".join(names))
            yield evidence.rasters(reference.trial(trial.number), trial, pair)
    if divergences := [c.divergence for c in found.values() if c.divergence]:
        yield Heading("First divergence")
        for divergence in divergences:
            yield from _divergence(divergence, results)


def _distinct_runs(report: Report, results: Mapping[str, Result]) -> list[tuple[list[str], Trial]]:
    """Choose each backend's most telling trial, and join the backends whose spikes in it agree."""
    runs: dict[tuple[object, ...], tuple[list[str], Trial]] = {}
    for name, result in results.items():
        if name != report.reference:
            divergence = report.backends[name].divergence
            trial = result.trial(divergence.trial if divergence else None)
            spikes = (each.astype(int).tobytes() for each in trial.events())
            runs.setdefault((trial.number, *spikes), ([], trial))[0].append(name)
    return list(runs.values())


def _divergence(found: Divergence, results: Mapping[str, Result]) -> Iterator[Block]:
    yield str(found)
    a, b = (results[name].trial(found.trial) for name in found.backends)
    yield evidence.close_up(a, b, found.backends, found.step, found.population, found.cell)
