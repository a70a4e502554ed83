"""Some rows of a table -> arrays. Plain text goes through pandas, which is many times faster."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.exchange.reading.cells import DecimalMarks, Row, number
from neuromorph.exchange.reading.text import Lines

_FEWEST_LINES = 50  # pandas is slow for each column, so it does not pay for a few long rows.


class Block(NamedTuple):
    """Rows of a table."""

    lines: Array
    values: Floats
    """(rows, columns), with NaN for a cell that is no finite number."""
    words: dict[int, Array]
    """The text of each column that has such a cell, or that was asked for as `spelled`."""


def from_rows(rows: list[Row], width: int, spelled: Collection[int], marks: DecimalMarks) -> Block:
    """Convert rows of one length."""
    known = {cell: _finite(value) for cell, value in marks.values(rows).items()}
    values = np.array([[known[x] for x in row.cells] for row in rows]).reshape(len(rows), width)
    wordy = {*spelled, *np.flatnonzero(np.isnan(values).any(axis=0)).tolist()}
    shared = {cell: cell for cell in known}
    words = {k: np.array([shared[row.cells[k]] for row in rows], object) for k in wordy}
    return Block(np.array([row.line for row in rows], np.int32), values, words)


def from_plain_text(
    lines: Lines,
    columns: range,
    spelled: Collection[int],
    wordy: Collection[int],
    marks: DecimalMarks,
) -> Block | None:
    """Give what `from_rows` would for some `columns`, or None if the text needs a closer look.

    The `wordy` columns are likely to hold text.
    """
    text, separator = lines.text.rstrip("\n"), lines.separator
    commas = "," in marks.certain and separator != ","
    if (breaks := text.count("\n")) < _FEWEST_LINES or any(
        mark in text for mark in ("#", "%", "//")
    ):
        return None
    import pandas as pd

    # Before 3.1, pandas may get the last digit wrong unless it is told not to.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact = {"float_precision": "round_trip"} if old else {}
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            dtype={columns[k]: object if k in spelled else "category" for k in wordy} or None,
            decimal="," if commas and "." not in text else ".",
            na_filter=False,
            skipinitialspace=True,
            low_memory=False,
            **exact,
        )
    except ValueError:
        return None
    at = np.arange(breaks + 1, dtype=np.int32)
    if len(at) != len(frame):
        at = at[[bool(line.strip()) for line in text.split("\n")]]
    if len(at) != len(frame) or frame.shape[1] < columns.stop:
        return None
    values, words = np.empty((len(frame), len(columns))), {}
    filled = np.zeros(len(frame), bool)
    for k, column in frame.items():
        if column.dtype.kind in "biuf":
            if k not in columns or not np.isfinite(found := column.to_numpy(float)).all():
                return None
            values[:, k - columns.start], filled[:] = found, True
            if column.dtype.kind == "f" and "." in text and not marks.has_points:
                return None
            continue
        codes, distinct = pd.factorize(column)
        cells = np.array([str(cell).strip() for cell in distinct], object)
        if k not in columns:
            if any(cells):
                return None
            continue
        if any(re.search("[.,]", cell) and re.fullmatch(r"[-+\d., 'eE]+", cell) for cell in cells):
            return None
        # pandas fills up a short row with empty cells.
        if not all(cells) and text.count(separator) != len(frame) * (frame.shape[1] - 1):
            return None
        values[:, k - columns.start] = np.array([_finite(number(cell)) for cell in cells])[codes]
        words[k - columns.start] = cells[codes]
        filled |= cells.astype(bool)[codes]
    return Block(at + lines.first, values, words) if filled.all() else None


def _finite(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else math.nan
