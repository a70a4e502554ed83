"""``neuromorph demo``."""

from __future__ import annotations

import io
from argparse import Namespace
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure, FigureBase
from matplotlib.image import imread, imsave

from neuromorph.analysis import plots
from neuromorph.catalogue import Entry
from neuromorph.cli.outputs import Outputs
from neuromorph.cli.parser import DEMO_NETWORKS
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.display import evidence
from neuromorph.display.page import Block, Heading, Mark, Page, Table
from neuromorph.display.pictures import embedded
from neuromorph.exchange.exporting import export
from neuromorph.judge.report import AGREEING, Comparison, Report, verdict_table
from neuromorph.judge.statistics import Verdict
from neuromorph.judge.validation import validate
from neuromorph.run.task import Task
from neuromorph.support import registry
from neuromorph.support.formatting import counted, in_words
from neuromorph.support.progress import Progress, bars
from neuromorph.support.writing import replacing

TRIALS = 2  # Lava and Brian2 run about a thousand steps a second, and the demo has a minute.
FLOAT, EMULATOR, STOCK = "native", "loihi2", "lava-fixed"

_HEADERS = ["circuit", "backends", "against", "verdict", "trials", "conditions run"]
_MEANING = (
    "Identical means the same spikes, recordings and measures in the trials that ran.",
    "Equivalent means that spikes differ, but each measure was shown to agree within its margin.",
    f"No chip was run. {EMULATOR} is our emulator of Loihi 2's integers, and {STOCK} is Lava's.",
)


class _Checks(NamedTuple):
    """The three validations of a circuit. Each has its own reference and its own trials."""

    task: Task
    floats: Report
    chip: Report
    emulator: Report

    @property
    def reports(self) -> tuple[Report, ...]:
        return self[1:]

    @property
    def failures(self) -> list[str]:
        found = [*self.floats.failures, *self.chip.failures]
        if self.emulator.backends[STOCK].verdict not in (Verdict.IDENTICAL, Verdict.UNAVAILABLE):
            found.append(f"{STOCK} is not identical to {EMULATOR}")
        return found

    def comparisons(self) -> Iterator[tuple[str, str | None, Comparison]]:
        """Yield each backend with its reference and its verdict."""
        for report in self.reports:
            others = (name for name in report.backends if name != report.reference)
            yield from ((name, report.reference, report.backends[name]) for name in others)


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Validate, export and draw the first circuits."""
    entries = {name: registry.load("network", name) for name in DEMO_NETWORKS}
    tasks = {name: entry.task() for name, entry in entries.items()}
    for name, task in tasks.items():
        outputs.write(arguments.out / f"{name}.nir", partial(export, task))
    checks = {}
    for name, task in tasks.items():
        with bars(f"Validating {name}") as progress:
            checks[name] = _check(task, progress)
    failures = [f"{name}: {why}" for name, each in checks.items() for why in each.failures]
    verdict = Mark(f"Not passed: {'; '.join(failures)}." if failures else "Passed.", not failures)
    pictures = {}
    with bars("Drawing"):
        with outputs.attempt():
            pictures = {name: _draw(entry, checks[name]) for name, entry in entries.items()}
            outputs.write(arguments.out / "demo.png", partial(_write_figure, pictures))
        report = partial(_write_report, pictures, checks, verdict)
        outputs.write(arguments.out / "report.html", report)

    screen.show(verdict_table(_HEADERS, list(_rows(checks))))
    for sentence in (*_MEANING, "", *_sentences(checks), ""):
        screen.show(sentence)
    screen.show(verdict.text, "bold green" if verdict.good else "bold red")
    files = list(map(str, outputs.written))
    found = {name: _to_dict(each) for name, each in checks.items()}
    return {"passed": not failures, "tasks": found, "files": files}, not failures


def _check(task: Task, progress: Progress) -> _Checks:
    floats = validate(task, trials=TRIALS, progress=progress)
    chip = validate(task, backends=[FLOAT, EMULATOR], progress=progress)
    # Lava is too slow for statistics, so it can only bear out the emulator.
    emulator = validate(task, backends=[EMULATOR, STOCK], trials=1, progress=progress)
    return _Checks(task, floats, chip, emulator)


def _rows(checks: Mapping[str, _Checks]) -> Iterator[list[Any]]:
    for circuit, each in checks.items():
        alike: dict[tuple[str | None, Verdict, int | None], list[str]] = {}
        for name, reference, found in each.comparisons():
            alike.setdefault((reference, found.verdict, found.n_trials), []).append(name)
        conditions = len(each.task.conditions)
        for k, ((reference, verdict, trials), names) in enumerate(alike.items()):
            ran = f"{min(trials, conditions)} of {conditions}" if trials else None
            yield [circuit * (k == 0), ", ".join(names), reference, verdict, trials, ran]


def _sentences(checks: Mapping[str, _Checks]) -> Iterator[str]:
    for circuit, each in checks.items():
        for name, _, found in each.comparisons():
            if found.verdict not in AGREEING:
                yield f"{circuit} on {name}: {found.reason}"
        if (found := each.chip.backends[EMULATOR]).verdict is Verdict.EQUIVALENT:
            judged = [d for d in found.differences if d.measure in found.measures]
            d = max(judged, key=lambda d: abs(d.mean) / d.margin)
            levels = len({d.level for d in judged})
            where = f"in each of {levels} conditions" if levels > 1 else "on average over the cues"
            yield (
                f"{circuit}: {EMULATOR} keeps {in_words([*map(repr, each.task.margins)])} {where}. "
                f"The largest gap is {abs(d.mean):.2g} in {d.subject}, which has a margin of "
                f"{d.margin:.3g} and ran {counted(d.trials, 'trial')}."
            )


def _to_dict(checks: _Checks) -> dict[str, Any]:
    data = checks.floats.to_dict()
    for name, reference, found in checks.comparisons():
        data["backends"][name] = found.to_dict() | {"against": reference}
    del data["conclusion"]  # It is that of the floating-point backends alone.
    return data | {"passed": not checks.failures, "failures": checks.failures}


def _draw(entry: Entry, checks: _Checks) -> bytes:
    """Return a PNG of what a circuit does, above its spikes on each backend."""
    figure, file = Figure(figsize=(12, 6), layout="constrained"), io.BytesIO()
    above, below = figure.subfigures(2, 1, height_ratios=[3, 2], squeeze=False)[:, 0]
    above.suptitle(f"{entry.summary}\n({entry.source})", x=0.01, ha="left", weight="bold")
    chip = checks.chip.backends[EMULATOR]
    if measures := evidence.curve_measures(chip)[:2]:
        names = f"floating point ({FLOAT})", f"Loihi 2's integers ({EMULATOR})"
        evidence.draw_curves(chip, measures, names, above)
    else:
        entry.draw(above)
    _draw_rasters(below, checks)
    figure.savefig(file, format="png", dpi=120)
    return file.getvalue()


def _draw_rasters(figure: FigureBase, checks: _Checks) -> None:
    found = {name: c for report in checks.reports for name, c in report.backends.items()}
    ran = {name: c.result for name, c in found.items() if c.result}
    row = figure.subplots(1, len(ran), sharey=True, squeeze=False)[0]
    for axes, (name, result) in zip(row, ran.items(), strict=True):
        title = f"{name}, first trial\n{counted(len(result.trial(0).events()[0]), 'spike')}"
        plots.raster(result.trial(0), ax=axes).set_title(title, size=10)
        axes.label_outer()


def _write_figure(pictures: Mapping[str, bytes], path: Path) -> None:
    with replacing(path) as draft:
        imsave(draft, np.vstack([imread(io.BytesIO(png)) for png in pictures.values()]))


def _write_report(
    pictures: Mapping[str, bytes], checks: Mapping[str, _Checks], verdict: Mark, path: Path
) -> None:
    """Write a report in which each picture opens its circuit's part."""
    blocks: list[Block] = [evidence.marked(_HEADERS, list(_rows(checks)))]
    blocks += ["\n".join(_MEANING), *_sentences(checks)]
    for name, each in checks.items():
        chip, caption = (
            each.chip.backends[EMULATOR],
            "What it does, and its spikes on each backend.",
        )
        blocks.append(Heading(name))
        blocks.append(embedded(pictures[name], "png", caption) if pictures else "No figure.")
        blocks += [evidence.intervals(FLOAT, EMULATOR, chip), *chip.not_shown]
        engines = {n: c.engine for report in each.reports for n, c in report.backends.items()}
        blocks.append(Table(["backend", "runs"], list(engines.items()), "What each backend ran"))
    Page("neuromorph demo", verdict, blocks).write(path)
