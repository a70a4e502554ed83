"""``neuromorph run FILE.nir``, node by node."""

from __future__ import annotations

import csv
from argparse import Namespace
from collections.abc import Mapping

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.errors import ModelError
from neuromorph.exchange.importing import run_nir
from neuromorph.support.formatting import as_text, make_table, plain
from neuromorph.support.progress import bars
from neuromorph.support.writing import replacing


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Run a NIR file on an input, and show what its Output nodes gave."""
    if arguments.input is None:
        raise ModelError(
            f"{arguments.target} needs an input. Give --input FILE, steps by channels."
        )
    for flag in ("set", "patterns", "duration", "trials"):
        if getattr(arguments, flag) not in (None, []):
            raise ModelError(f"A NIR file runs once, for the length of its input. Remove --{flag}.")
    with bars(f"Running {arguments.target}"):
        run = run_nir(
            arguments.target,
            arguments.input,
            dt=arguments.dt,
            reset=arguments.reset,
            record=arguments.record,
        )
    steps, counts = len(run[run.outputs[0]]), as_counts(run.spike_counts)
    screen.show(f"{arguments.target}: {steps} steps of {run.dt:g} ms, reset {run.reset}", "bold")
    rows = [(name, len(c), c.sum().item(), int(c.argmax())) for name, c in counts.items()]
    screen.show(make_table(["output", "cells", "spikes", "most active cell"], rows))
    if arguments.out:
        with replacing(arguments.out) as draft:
            if draft.suffix == ".npz":
                np.savez_compressed(draft, **run.traces)  # type: ignore[arg-type]
            else:
                header = [
                    f"{name}[{k}]" for name, x in run.traces.items() for k in range(x[0].size)
                ]
                table = np.hstack([x.reshape(steps, -1) for x in run.traces.values()])
                with draft.open("w", newline="", encoding="utf-8") as file:
                    csv.writer(file, lineterminator="\n").writerow(map(as_text, header))
                    np.savetxt(file, table, "%.17g", ",")
        screen.show(f"Wrote {arguments.out}")
    data = {"backend": "nir", "trials": 1, "duration": steps * run.dt, "dt": run.dt}
    return plain(data | {"reset": run.reset, "spike_counts": counts}), True


def as_counts(sums: Mapping[str, Floats]) -> dict[str, Array]:
    """Make integers of the sums that are whole, as those of spikes are."""
    whole = {name for name, x in sums.items() if np.all((x % 1 == 0) & (np.abs(x) < 2**53))}
    return {name: x.astype(int) if name in whole else x for name, x in sums.items()}
