"""``neuromorph port``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import describe_target, load_task
from neuromorph.exchange.exporting import find_exporter, write_files
from neuromorph.exchange.storage.saving import is_saved, save
from neuromorph.porting.porting import port
from neuromorph.run.simulation import simulate
from neuromorph.support import registry
from neuromorph.support.progress import bars
from neuromorph.support.writing import html_path


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Port the target, and write the result before anything is shown."""
    page = None if arguments.report is None else html_path(arguments.report)
    out, chip, notes = arguments.out, registry.load("chip", arguments.chip), []
    consumer = None
    if out and not is_saved(out):  # A wrong name must not cost the minutes that a port takes.
        named = out.suffix.lower() != ".nir" or arguments.chip == "spinnaker2"
        find_exporter(out, consumer := arguments.chip if named else None)
    task = load_task(arguments)
    with bars(f"Porting {arguments.target}") as progress:
        report = port(task, chip, budget=arguments.budget, seed=arguments.seed, progress=progress)
    if out and is_saved(out):  # One trial of each condition, so that the file keeps them.
        result = simulate(report.task, trials=max(len(task.conditions), 1))
        notes = [f"Wrote {save(result, out, parameters=describe_target(arguments))}."]
    elif out and not report.obstacles:
        notes = [
            f"Wrote {out}.",
            *write_files(report.task, out, consumer, None, None, None, 0).notes,
        ]
    if page:
        notes.append(
            f"Wrote {report.to_html(page, f'Port of {arguments.target} to {chip.title}')}."
        )
    for shown in (report, *notes):
        screen.show(shown)
    return report.to_dict() | {"notes": notes}, report.passed
