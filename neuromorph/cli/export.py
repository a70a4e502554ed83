"""``neuromorph export``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import describe_target, load_task
from neuromorph.errors import ModelError
from neuromorph.exchange.exporting import write_files
from neuromorph.exchange.storage.saving import is_saved, save
from neuromorph.run.task import spike_statistics


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Export the target's network, and say how to run the file."""
    if is_saved(arguments.out):
        return _save(arguments, screen, outputs)
    task, path, inputs = load_task(arguments), arguments.out, arguments.inputs
    outputs.require_no_clash()
    usage = write_files(
        task,
        outputs.locate(path),
        arguments.consumer,
        inputs and outputs.locate(inputs),
        arguments.duration,
        arguments.trials,
        arguments.seed,
    )
    screen.show(f"Wrote {path}, and its inputs to {inputs}." if inputs else f"Wrote {path}.")
    for note in usage.notes:
        screen.show(note)
    data = {"file": str(path), "inputs": inputs and str(inputs), "dt": task.network.dt}
    return {**data, "notes": list(usage.notes)}, True


def _save(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    path = arguments.out
    flags = (arguments.consumer, arguments.inputs, arguments.duration, arguments.trials)
    if arguments.seed or any(flag is not None for flag in flags):
        raise ModelError(
            f"--for, --inputs, --duration, --trials and --seed do not apply to {path}, which holds "
            "a network alone. Remove them, or use `neuromorph run --out` to keep trials."
        )
    task, notes = load_task(arguments), []
    outputs.require_no_clash()
    save(task.network, outputs.locate(path), parameters=describe_target(arguments))
    if task.conditions:
        notes.append("The task's conditions are not in it; `neuromorph run --out` keeps those.")
    if task.readout is not spike_statistics:
        notes.append("The task's read-out is code, and is not saved.")
    for line in (f"Wrote {path}.", *notes):
        screen.show(line)
    return {"file": str(path), "inputs": None, "dt": task.network.dt, "notes": notes}, True
