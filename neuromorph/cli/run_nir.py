"""``neuromorph run FILE.nir``, node by node."""

from __future__ import annotations

import csv
import zipfile
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.targets import data_files
from neuromorph.errors import ModelError
from neuromorph.exchange.importing import NirRun, run_nir
from neuromorph.support.formatting import as_text, counted, make_table, plain
from neuromorph.support.progress import bars
from neuromorph.support.writing import replacing

IN_THE_FILE = "the array 'output' in the input file"


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Run a NIR file on an input, and show what its Output nodes gave."""
    if arguments.input is None:
        raise ModelError(
            f"{arguments.target} needs an input. Give --input FILE, steps by channels."
        )
    for flag in ("set", "patterns", "duration", "trials"):
        if getattr(arguments, flag) not in (None, []):
            raise ModelError(f"A NIR file runs once, for the length of its input. Remove --{flag}.")
    files = data_files(arguments)
    with bars(f"Running {arguments.target}"):
        run = run_nir(
            arguments.target,
            files["input"],
            dt=arguments.dt,
            reset=arguments.reset,
            record=arguments.record,
            source=arguments.source,
            labels=files.get("labels"),
        )
    samples, counts = run.samples, as_counts(run.spike_counts)
    trials, steps = (len(samples), samples.steps) if samples else (1, len(run[run.outputs[0]]))
    outputs.write(arguments.out, lambda path: _write(path, run, trials, steps))
    each = f"{counted(trials, 'sample')} of " if samples else ""
    screen.show(
        f"{arguments.target}: {each}{steps} steps of {run.dt:g} ms, reset {run.reset}", "bold"
    )
    rows = [(name, len(c), c.sum().item(), int(c.argmax())) for name, c in counts.items()]
    screen.show(make_table(["output", "cells", "spikes", "most active cell"], rows))
    data = {"backend": "nir", "trials": trials, "duration": steps * run.dt, "dt": run.dt}
    if samples:
        data |= scores(screen, run.classes, samples.labels, samples.expected, IN_THE_FILE)
        data |= _closer_look(screen, run[run.outputs[0]].reshape(trials, steps, -1), samples.output)
    return plain(data | {"reset": run.reset, "spike_counts": counts}), True


def scores(
    screen: Screen, classes: Array, labels: Array | None, before: Array | None, whose: str
) -> dict[str, Any]:
    """Show and return the accuracy, and how many classes differ from those that we knew `before`."""
    data: dict[str, Any] = {"classes": classes.astype(int), "accuracy": None, "changed_class": None}
    if labels is not None:
        data["accuracy"] = np.mean(classes == labels)
        screen.show(f"The accuracy is {data['accuracy']:.1%}.")
    else:
        screen.show("There is no accuracy without --labels, or an array called 'labels'.")
    if before is not None:
        data["changed_class"] = changed = np.sum(classes != before)
        screen.show(f"Compared with {whose}, {changed} of {len(classes)} samples changed class.")
    return data


def _closer_look(screen: Screen, ours: Floats, theirs: Floats | None) -> dict[str, Any]:
    """Count what the classes hide: ties, and outputs that differ from the framework's own."""
    sums, differing = ours.sum(axis=1), None
    if tied := np.sum(np.sum(sums == sums.max(axis=1, keepdims=True), axis=1) > 1):
        screen.show(f"In {counted(int(tied), 'sample')}, cells tie for the class. The first wins.")
    if theirs is not None and theirs.size == ours.size:
        same = np.isclose(ours, theirs.reshape(ours.shape), rtol=1e-3, atol=1e-3)
        differing = np.sum(~same.all(axis=(1, 2)))
        screen.show(f"The whole output differs from that array in {differing} of them.")
    return {"tied": tied, "changed_output": differing}


def _write(path: Path, run: NirRun, trials: int, steps: int) -> None:
    with replacing(path) as draft:
        if path.suffix.lower() == ".csv":
            _write_csv(draft, run, trials, steps)
            return
        # NumPy's savez would take a node called "file" or "allow_pickle" for its own argument.
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, trace in run.traces.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    np.save(file, trace)


def _write_csv(path: Path, run: NirRun, trials: int, steps: int) -> None:
    """Write a row for each step. Those of a test set begin with the number of their sample."""
    tables = {name: x.reshape(trials * steps, -1) for name, x in run.traces.items()}
    header = [f"{name}[{k}]" for name, x in tables.items() for k in range(x.shape[1])]
    columns: list[Array] = list(tables.values())
    if run.samples:
        header, columns = ["sample", *header], [np.repeat(np.arange(trials), steps), *columns]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerow(map(as_text, header))
        np.savetxt(file, np.column_stack(columns), "%.17g", ",")


def as_counts(sums: Mapping[str, Floats]) -> dict[str, Array]:
    """Make integers of the sums that are whole, as those of spikes are."""
    whole = {name for name, x in sums.items() if np.all((x % 1 == 0) & (np.abs(x) < 2**53))}
    return {name: x.astype(int) if name in whole else x for name, x in sums.items()}
