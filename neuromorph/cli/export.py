"""``neuromorph export``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import load_task
from neuromorph.exporting import write_files


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Export the target's network, and say how to run the file."""
    task, path, inputs = load_task(arguments), arguments.out, arguments.inputs
    usage = write_files(
        task, path, arguments.consumer, inputs, arguments.duration, arguments.trials, arguments.seed
    )
    screen.show(f"Wrote {path}, and its inputs to {inputs}." if inputs else f"Wrote {path}.")
    for note in usage.notes:
        screen.show(note)
    data = {"file": str(path), "inputs": inputs and str(inputs), "dt": task.network.dt}
    return {**data, "notes": list(usage.notes)}, True
