"""The spikes of a result as a ``.npz`` file, written a piece at a time."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.run.result import Result
from neuromorph.run.trial import spike_pieces


def write_npz(path: Path, result: Result) -> None:
    """Write the arrays trial, population, cell and time_ms, with an entry for each spike."""
    names, count = result.trial().populations, sum(len(trial.events()[0]) for trial in result)
    columns: dict[str, Any] = {
        "trial": np.int64,
        "population": np.array(names).dtype,
        "cell": np.int64,
        "time_ms": np.float64,
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for k, (column, dtype) in enumerate(columns.items()):
            with archive.open(f"{column}.npy", "w", force_zip64=True) as file:
                header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (count,)}
                np.lib.format.write_array_header_1_0(file, header)
                for trial in result:
                    for name in names:
                        for cells, steps in spike_pieces(trial, name):
                            value = (trial.number, name, cells, (steps * trial.dt).round(9))[k]
                            file.write(np.full(len(cells), value, dtype).tobytes())
