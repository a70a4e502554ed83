"""``neuromorph fit``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.judge.chips.fit import fit
from neuromorph.support.progress import bars
from neuromorph.support.writing import html_path


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Hold the target against a chip."""
    path = None if arguments.report is None else html_path(arguments.report)
    task = load_task(arguments)
    with bars(f"Fitting {arguments.target}") as progress:
        report = fit(
            task, arguments.chip, trials=arguments.trials, seed=arguments.seed, progress=progress
        )
    screen.show(report)
    if path:
        title = f"Fit of {arguments.target} to {report.chip.title}"
        screen.show(f"Wrote {report.to_html(path, title)}")
    return report.to_dict(), report.passed
