"""Write the spikes of a result as CSV, a chunk at a time."""

from __future__ import annotations

import csv
import io
from pathlib import Path

import numpy as np

from neuromorph.run.result import Result
from neuromorph.run.trial import spike_pieces
from neuromorph.support.formatting import as_text


def write_csv(path: Path, result: Result) -> None:
    """Write a row for each spike: its trial, population, cell and time."""
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write("trial,population,cell,time_ms\r\n")
        for trial in result:
            for name in trial.populations:
                csv.writer(quoted := io.StringIO()).writerow([trial.number, as_text(name)])
                start = quoted.getvalue().removesuffix("\r\n")
                for cells, steps in spike_pieces(trial, name):
                    # Many spikes share a time, and to spell a float is the slowest part.
                    distinct, which = np.unique(steps, return_inverse=True)
                    ends = [f",{time!r}\r\n" for time in (distinct * trial.dt).round(9).tolist()]
                    spikes = zip(cells.tolist(), which.tolist(), strict=True)
                    file.write("".join([f"{start},{cell}{ends[j]}" for cell, j in spikes]))
