"""``neuromorph fit``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.fitting.assessment import fit


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Hold the target against a chip."""
    task = load_task(arguments)
    with screen.progress(f"Fitting {arguments.target}") as progress:
        report = fit(
            task, arguments.chip, trials=arguments.trials, seed=arguments.seed, progress=progress
        )
    screen.show(report)
    return report.to_dict(), report.passed
