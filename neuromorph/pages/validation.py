"""The pages of `validate` and of the demo."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from neuromorph.harness.divergence import Divergence
from neuromorph.harness.report import Report
from neuromorph.harness.statistics import Verdict
from neuromorph.pages import evidence
from neuromorph.pages.page import Block, Heading, Mark, Page, Table
from neuromorph.result import Result, Trial


def validation_page(report: Report, title: str) -> Page:
    """Lay out a report."""
    return Page(title, _verdict(report.failures), list(_blocks(report, level=2)))


def combined_page(reports: Mapping[str, Report], title: str, openings: Mapping[str, Block]) -> Page:
    """Lay out several reports under one verdict, each after its opening."""
    failures = [f"{name}: {why}" for name, report in reports.items() for why in report.failures]
    blocks: list[Block] = []
    for name, report in reports.items():
        blocks += [Heading(name), openings[name], *_blocks(report, level=3)]
    return Page(title, _verdict(failures), blocks)


def _verdict(failures: Sequence[str]) -> Mark:
    if failures:
        return Mark(f"Not passed: {'; '.join(failures)}.", False)
    return Mark("Passed: every backend that ran agrees with the reference.", True)


def _blocks(report: Report, level: int) -> Iterator[Block]:
    found = report.backends
    rows = [
        (
            name + " (reference)" * (name == report.reference),
            evidence.mark(c.verdict),
            len(c.result) if c.result else None,
            c.n_spikes,
            c.engine,
        )
        for name, c in found.items()
    ]
    yield Table(["backend", "verdict", "trials", "spikes", "runs"], rows)
    yield from (f"{n}: {c.reason}" for n, c in found.items() if c.verdict is not Verdict.IDENTICAL)
    results = {name: c.result for name, c in found.items() if c.result}
    if report.reference is None:
        return
    reference = results[report.reference]
    first = reference.trial()
    yield f"Trials last {first.duration:g} ms in steps of {first.dt:g} ms, with seed {reference.seed}."

    yield Heading("Behaviour by backend", level)
    yield evidence.means({name: found[name].measures for name in results})
    if len({len(result) for result in results.values()}) > 1:
        yield "These means cover different numbers of trials. Compare the paired differences below."
    met = {True: Mark("met", True), False: Mark("missed", False)}
    goals = [(g, *(met[g not in found[n].missed_goals] for n in results)) for g in report.goals]
    yield Table(["goal", *results], goals)
    yield evidence.intervals(found)
    gaps = [(name, c.weight_gap.size) for name, c in found.items() if c.weight_gap]
    yield Table(["backend", "largest weight gap"], gaps)

    if len(results) > 1:
        yield Heading("Overlaid rasters", level)
        for names, trial in _distinct_runs(report, results):
            pair = (report.reference, ", ".join(names))
            yield evidence.rasters(reference.trial(trial.number), trial, pair)
    if divergences := [c.divergence for c in found.values() if c.divergence]:
        yield Heading("First divergence", level)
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
