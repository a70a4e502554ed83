"""``neuromorph export``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.exporting import export


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Export the target's network."""
    task = load_task(arguments)
    path = export(task, arguments.out)
    screen.show(f"Wrote {path}. Its weights hold for a step of {task.network.dt:g} ms only.")
    return {"file": str(path), "dt": task.network.dt}, True
