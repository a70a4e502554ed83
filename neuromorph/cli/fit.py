"""``neuromorph fit``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.judge.chips.fit import fit
from neuromorph.support.progress import bars


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Hold the target against a chip."""
    task = load_task(arguments)
    with bars(f"Fitting {arguments.target}") as progress:
        report = fit(
            task, arguments.chip, trials=arguments.trials, seed=arguments.seed, progress=progress
        )
    title = f"Fit of {arguments.target} to {report.chip.title}"
    outputs.write(arguments.report, lambda path: report.to_html(path, title))
    screen.show(report)
    return report.to_dict(), report.passed
