"""Binary patterns, from arrays or from the user's files."""

from __future__ import annotations

import csv
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Array, Bools
from neuromorph.errors import ModelError
from neuromorph.graph.values import numbers, require


def read_patterns(source: ArrayLike | os.PathLike[str]) -> Bools:
    """Return patterns of shape (patterns, cells), from an array or a CSV or NPY file.

    Each row is a pattern, of 0 and 1 or of -1 and +1. A stack of images is flattened.
    """
    what = "patterns"
    if isinstance(source, str | os.PathLike):
        what = f"pattern file {os.fspath(source)!r}"
        source = _load(Path(source), what)
    values = np.atleast_2d(numbers(source, "", what))
    if not values.size:
        raise ModelError(f"{what} is empty. Give one pattern a row.")
    values = values.reshape(len(values), -1)
    off = -1 if np.count_nonzero(values == -1) > np.count_nonzero(values == 0) else 0
    require(np.isin(values, [off, 1]), values, what, "", f"{off} or 1. Threshold the data first")
    patterns = values == 1
    if blank := np.flatnonzero(patterns.all(axis=1) | ~patterns.any(axis=1)).tolist():
        raise ModelError(
            f"{what}: pattern {blank[0]} (counted from 0) has all of its {patterns.shape[1]} cells "
            "on, or all off. Give one pattern a row, each with both."
        )
    return patterns


def _load(path: Path, what: str) -> Array:
    try:
        if path.suffix.lower() == ".npy":
            return np.asarray(np.load(path, allow_pickle=False))
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        rows = [
            (number, row) for number, row in enumerate(csv.reader(lines), 1) if "".join(row).strip()
        ]
    except OSError as error:
        raise ModelError(f"Cannot read {what}: {error.strerror}. Check the path.") from error
    except (ValueError, EOFError, csv.Error) as error:
        raise ModelError(
            f"Cannot read {what}: {error}. Save it as CSV in UTF-8, or with numpy.save."
        ) from error
    table = []
    for number, row in rows:
        if len(row) != len(rows[0][1]):
            raise ModelError(
                f"{what}: line {number} has {len(row)} values, but line {rows[0][0]} has "
                f"{len(rows[0][1])}. Give every pattern the same length."
            )
        try:
            table.append([float(field) for field in row])
        except ValueError as error:
            raise ModelError(
                f"{what}, line {number}: {error!s:.80}. Give only 0 and 1, separated by commas."
            ) from None
    return np.array(table)
