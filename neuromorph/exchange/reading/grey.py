"""The raw values of a set of patterns, from an array or any file, before any threshold."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Array, Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading import archives, images
from neuromorph.exchange.reading.rows import number
from neuromorph.exchange.reading.table import Table, counts_up, read_table
from neuromorph.values import numbers, whole

_LABEL = re.compile(r"|unnamed: 0|label|name|id|index|class|digit|no\.?|pattern([ _]?(id|name))?")


class Grey(NamedTuple):
    """Patterns as they were given."""

    values: Floats
    """(patterns, cells). Those of image files run from 0 (black) to 1 (white)."""
    shape: tuple[int, ...]
    """Of one pattern: (height, width) for images, (cells,) for the rows of a table."""
    from_images: bool
    what: str
    """Names the source in errors."""


def read_grey(
    source: ArrayLike | os.PathLike[str], *, name: str | None = None, axis: int | None = None
) -> Grey:
    """Read patterns of any finite values. The arguments are those of `read_patterns`."""
    what, from_images = "patterns", False
    if isinstance(source, str | os.PathLike):
        path, what = Path(source).expanduser(), f"pattern file {os.fspath(source)!r}"
        if from_images := path.is_dir() or path.suffix.lower() in images.SUFFIXES:
            source = images.read_images(path, what)
        elif path.suffix.lower() in archives.SUFFIXES:
            source = _choose(archives.read_arrays(path, what), name, what)
            if path.suffix.lower() == ".mat" and source.ndim > 2 and axis is None:
                raise ModelError(
                    f"{what} has the shape {source.shape}, and MATLAB stacks images along the first "
                    "axis or the last. Save one pattern a row, or pass axis= to nm.read_patterns."
                )
        else:
            source = _without_labels(read_table(path, what, name, numbered=True))
    values = np.atleast_2d(numbers(source, "", what))
    if not values.size:
        raise ModelError(f"{what} is empty of numbers. Give one pattern a row, of 0 and 1.")
    if axis is not None:
        values = np.moveaxis(values, whole(axis, f"{what}: axis", -values.ndim, values.ndim - 1), 0)
    return Grey(values.reshape(len(values), -1), values.shape[1:], from_images, what)


def _choose(arrays: dict[str, Array], name: str | None, what: str) -> Array:
    numeric = {k: v for k, v in arrays.items() if v.dtype.kind in "biuf" and v.size > 1}
    if (name or "patterns") in numeric:
        return numeric[name or "patterns"]
    matrices = [v for v in numeric.values() if v.squeeze().ndim > 1] or list(numeric.values())
    if name is None and len(matrices) == 1:
        return matrices[0]
    raise ModelError(
        f"{what} has the arrays of numbers {list(numeric)}. Save the patterns as one full matrix "
        "called 'patterns', or pass name= to nm.read_patterns."
    )


def _without_labels(table: Table) -> Floats:
    columns = list(range(table.width))
    for end in (0, -1):
        while table.rows and len(columns) > 1 and _is_label(table, columns[end], first=end == 0):
            columns.pop(end)
    if len(columns) == 1 and _are_digit_rows(table.text(columns[0])):
        rows = [row._replace(cells=list(row.cells[columns[0]])) for row in table.rows]
        for row in rows:
            if len(row.cells) != len(rows[0].cells):
                raise ModelError(
                    f"{table.what}: line {row.line} has {len(row.cells)} digits, but line "
                    f"{rows[0].line} has {len(rows[0].cells)}. Did a spreadsheet drop leading zeros?"
                )
        return Table(table.what, [], rows).numbers(range(len(rows[0].cells)))
    return table.numbers(columns)


def _is_label(table: Table, column: int, first: bool) -> bool:
    cells = table.text(column)
    if table.header and _LABEL.fullmatch(table.header[column].lower()):
        return not (table.header[column].lower() == "pattern" and _are_digit_rows(cells))
    words = all(cell and number(cell) is None for cell in cells)
    return (words and (first or len(cells) > 1)) or (column == 0 and counts_up(cells))


def _are_digit_rows(cells: list[str]) -> bool:
    return all(re.fullmatch("[01]+", cell) for cell in cells) and any(cell[1:] for cell in cells)
