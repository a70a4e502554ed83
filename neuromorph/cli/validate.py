"""``neuromorph validate``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.judge.validation import validate
from neuromorph.support.progress import bars
from neuromorph.support.writing import html_path


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Validate the target."""
    path = None if arguments.report is None else html_path(arguments.report)
    names = arguments.backends
    backends = None if names is None else [name.strip() for name in names.split(",")]
    task = load_task(arguments)
    with bars(f"Validating {arguments.target}") as progress:
        report = validate(
            task,
            backends=backends,
            trials=arguments.trials,
            seed=arguments.seed,
            progress=progress,
            half_step=arguments.half_step,
        )
    screen.show(f"{arguments.target}: trials of {task.duration:g} ms", "bold")
    screen.show(report)
    if path:
        screen.show(f"Wrote {report.to_html(path, f'Validation of {arguments.target}')}")
    return report.to_dict(), report.passed
