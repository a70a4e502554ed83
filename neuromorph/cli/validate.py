"""``neuromorph validate``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.judge.validation import validate
from neuromorph.support.progress import bars


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Validate the target."""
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
    title = f"Validation of {arguments.target}"
    outputs.write(arguments.report, lambda path: report.to_html(path, title))
    screen.show(f"{arguments.target}: trials of {task.duration:g} ms", "bold")
    screen.show(report)
    return report.to_dict(), report.passed
