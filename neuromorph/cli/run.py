"""``neuromorph run``."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Array
from neuromorph.cli import run_nir
from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.cli.spike_archive import write_npz
from neuromorph.cli.targets import describe_target, is_nir, load_task
from neuromorph.errors import ModelError
from neuromorph.exchange.importing import ImportedNetwork
from neuromorph.exchange.spike_csv import write_csv
from neuromorph.exchange.storage.saving import is_saved, save
from neuromorph.judge.report import mean
from neuromorph.run.result import Result
from neuromorph.run.simulation import simulate
from neuromorph.run.task import CLASS, Task, spike_statistics
from neuromorph.support.formatting import make_table, plain
from neuromorph.support.progress import bars
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.support.writing import replacing


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Run the target, and show its rates and measures."""
    if is_nir(arguments.target) and arguments.backend in (None, "nir"):
        if arguments.out and is_saved(arguments.out):
            raise ModelError(
                f"--out {arguments.out} holds the result of a network, and a NIR file runs node by "
                "node. Add --backend native, or write .csv or .npz."
            )
        return run_nir.execute(arguments, screen, outputs)
    if arguments.record:
        raise ModelError("--record is for a .nir file that runs without --backend. Remove it.")
    task = load_task(arguments)
    with bars(f"Running {arguments.target}") as progress:
        result = simulate(
            task,
            backend=arguments.backend or DEFAULT_BACKEND,
            trials=arguments.trials,
            seed=arguments.seed,
            progress=progress,
        )
    with outputs.writing(arguments.out, lambda path: _write(path, result, arguments)):
        counts = {
            n: np.sum([t.spike_counts(n) for t in result], 0) for n in task.network.populations
        }
        duration = result.trial().duration
        seconds = len(result) * duration / 1000
        rows = [
            (name, len(c), int(c.sum()), float(c.mean() / seconds)) for name, c in counts.items()
        ]
        screen.show(
            f"{arguments.target} on {result.backend}: {len(result)} x {duration:g} ms", "bold"
        )
        screen.show(make_table(["population", "cells", "spikes", "rate (Hz)"], rows))
        table = task.measure(result)
    data = {"backend": result.backend, "trials": len(result), "duration": duration}
    measures = {name: mean(values) for name, values in table.items()}
    if is_nir(arguments.target) and CLASS in table:
        data |= _scores(screen, task, result, table[CLASS])
    elif task.readout is not spike_statistics:
        screen.show(make_table(["measure", "mean"], measures.items()))
    if isinstance(net := task.network, ImportedNetwork) and is_nir(arguments.target):
        sums = {n: np.sum([net.output(t, n).sum(0) for t in result], 0) for n in net.outputs}
        counts, data = run_nir.as_counts(sums), data | {"lags": net.lags}
    return plain(data | {"seed": result.seed, "spike_counts": counts, "measures": measures}), True


def _write(path: Path, result: Result, arguments: Namespace) -> None:
    if is_saved(path):
        save(result, path, parameters=describe_target(arguments))
        return
    with replacing(path) as draft:
        (write_npz if path.suffix.lower() == ".npz" else write_csv)(draft, result)


def _scores(screen: Screen, task: Task, result: Result, classes: Array) -> dict[str, Any]:
    """Hold the classes against the framework's own if we have them, and else against `native`."""
    labels = [trial.condition.labels for trial in result]
    before, whose = None, run_nir.IN_THE_FILE
    if "expected" in labels[0]:
        before = np.array([each["expected"] for each in labels])
    elif result.backend != DEFAULT_BACKEND:
        before, whose = task.measure(simulate(task, trials=len(result)))[CLASS], DEFAULT_BACKEND
    return run_nir.scores(screen, classes, np.array([x["label"] for x in labels]), before, whose)
