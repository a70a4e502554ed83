"""``neuromorph port``."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from neuromorph.cli.outputs import Outputs, port_consumer
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import describe_target, load_task
from neuromorph.exchange.exporting import write_files
from neuromorph.exchange.storage.saving import is_saved, save
from neuromorph.porting.porting import port
from neuromorph.run.simulation import simulate
from neuromorph.support import registry
from neuromorph.support.progress import bars


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Port the target, and write the result before anything is shown."""
    chip, notes = registry.load("chip", arguments.chip), list[str]()
    task = load_task(arguments)
    with bars(f"Porting {arguments.target}") as progress:
        report = port(task, chip, budget=arguments.budget, seed=arguments.seed, progress=progress)

    def write(out: Path) -> None:
        if is_saved(out):  # One trial of each condition, so that the file keeps them.
            result = simulate(report.task, trials=max(len(task.conditions), 1))
            save(result, out, parameters=describe_target(arguments))
        else:
            consumer = port_consumer(arguments)
            notes.extend(write_files(report.task, out, consumer, None, None, None, 0).notes)

    if arguments.out and report.obstacles and not is_saved(arguments.out):
        notes.append(f"{arguments.out} was not written, because obstacles remain.")
    else:
        outputs.write(arguments.out, write)
    title = f"Port of {arguments.target} to {chip.title}"
    outputs.write(arguments.report, lambda path: report.to_html(path, title))
    for shown in (report, *notes):
        screen.show(shown)
    written = [f"Wrote {path}." for path in outputs.written]
    return report.to_dict() | {"notes": [*written, *notes]}, report.passed
