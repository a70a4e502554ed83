"""``neuromorph demo``."""

from __future__ import annotations

import io
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure, FigureBase
from matplotlib.image import imread, imsave

from neuromorph import registry
from neuromorph.analysis import plots
from neuromorph.catalogue import Entry
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.validate import show_report
from neuromorph.exporting import export
from neuromorph.files import replacing
from neuromorph.harness.report import AGREEING, Report
from neuromorph.harness.statistics import Verdict
from neuromorph.harness.task import Task
from neuromorph.harness.validation import validate
from neuromorph.pages.pictures import embedded
from neuromorph.pages.validation import combined_page
from neuromorph.progress import Progress, bars

NETWORKS = ("digit-memory", "completion", "decision")
TRIALS = 2  # Lava and Brian2 run about a thousand steps a second, and the demo has a minute.


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Validate, export and draw the first circuits."""
    entries = {name: registry.load("network", name) for name in NETWORKS}
    tasks = {name: entry.task() for name, entry in entries.items()}
    files = [export(task, arguments.out / f"{name}.nir") for name, task in tasks.items()]
    reports = {}
    for name, task in tasks.items():
        with bars(f"Validating {name}") as progress:
            reports[name] = _with_loihi(
                validate(task, trials=TRIALS, progress=progress), task, progress
            )
        show_report(screen, name, task, reports[name])
        screen.show()
    with bars("Drawing"):
        pictures = {name: _draw(entry, reports[name]) for name, entry in entries.items()}
        files += _write(pictures, reports, arguments.out)
    screen.show(f"Wrote {', '.join(map(str, files))}")
    passed = all(reports.values())
    found = {name: report.to_dict() for name, report in reports.items()}
    return {"passed": passed, "tasks": found, "files": [str(file) for file in files]}, passed


def _with_loihi(report: Report, task: Task, progress: Progress) -> Report:
    """Add the fixed-point backends. Lava is too slow for statistics, so its emulator stands in."""
    emulated = validate(task, backends=["native", "loihi2"], progress=progress).backends["loihi2"]
    pair = validate(task, backends=["loihi2", "lava-fixed"], trials=1, progress=progress)
    fixed = pair.backends["lava-fixed"]
    trials = f"{emulated.verdict} to native over {task.inexact_trials} trials"
    if emulated.verdict in AGREEING:
        reason = f"It is {trials}, which its column counts. {emulated.reason}"
        emulated = replace(emulated, reason=reason, divergence=None)
    if fixed.verdict is Verdict.IDENTICAL:
        reason = (
            "It has the same spikes as loihi2 in the one trial that it ran, and takes "
            f"its verdict from loihi2, which is {trials}."
        )
        fixed = replace(fixed, verdict=emulated.verdict, reason=reason)
    elif fixed.result:
        fixed = replace(
            fixed, verdict=Verdict.DIFFERENT, reason="Its spikes are not those of loihi2."
        )
    return replace(report, backends={**report.backends, "loihi2": emulated, "lava-fixed": fixed})


def _draw(entry: Entry, report: Report) -> bytes:
    """Return a PNG of what a circuit does, above its spikes on each backend."""
    figure, file = Figure(figsize=(12, 6), layout="constrained"), io.BytesIO()
    above, below = figure.subfigures(2, 1, height_ratios=[3, 2], squeeze=False)[:, 0]
    above.suptitle(f"{entry.summary} ({entry.source})", x=0.01, ha="left", weight="bold")
    entry.draw(above)
    _draw_rasters(below, report)
    figure.savefig(file, format="png", dpi=120)
    return file.getvalue()


def _write(pictures: Mapping[str, bytes], reports: Mapping[str, Report], out: Path) -> list[Path]:
    """Write the pictures as one figure, and a report in which each opens its circuit's part."""
    with replacing(out / "demo.png") as draft:
        imsave(draft, np.vstack([imread(io.BytesIO(png)) for png in pictures.values()]))
    caption = "What the circuit does, and its spikes on each backend."
    openings = {name: embedded(png, "png", caption) for name, png in pictures.items()}
    page = combined_page(reports, "neuromorph demo", openings)
    return [out / "demo.png", page.write(out / "report.html")]


def _draw_rasters(figure: FigureBase, report: Report) -> None:
    ran = [(name, c.verdict, c.result) for name, c in report.backends.items() if c.result]
    row = figure.subplots(1, len(ran), sharey=True, squeeze=False)[0]
    for axes, (name, verdict, result) in zip(row, ran, strict=True):
        status = "reference" if name == report.reference else verdict
        plots.raster(result.trial(0), ax=axes).set_title(f"{name} ({status})\nfirst trial", size=10)
        axes.label_outer()
