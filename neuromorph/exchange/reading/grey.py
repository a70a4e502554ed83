"""The raw values of a set of patterns, from an array or any file, before any threshold."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Array, Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading import archives, images
from neuromorph.exchange.reading.columns import data_columns
from neuromorph.exchange.reading.files import FOR_TABLES, Reading, listed
from neuromorph.exchange.reading.table import Table, are_digit_rows, read_table
from neuromorph.values import numbers, whole


class Grey(NamedTuple):
    """Patterns as they were given."""

    values: Floats
    """(patterns, cells). Those of image files run from 0 (black) to 1 (white)."""
    shape: tuple[int, ...]
    """Of one pattern: (height, width) for images, (cells,) for the rows of a table."""
    from_images: bool
    what: str
    """Names the source in errors."""


def read_grey(source: ArrayLike | os.PathLike[str]) -> Grey:
    """Read patterns of any finite values, from what `read_patterns` takes."""
    if not isinstance(source, str | os.PathLike):
        return from_array(source)
    with Reading(source, "pattern file", "DataFile", "--read") as read:
        read.without("threshold", "ink")
        return from_file(read)


def from_array(
    array: ArrayLike, axis: int | None = None, what: str = "patterns", from_images: bool = False
) -> Grey:
    """Flatten each pattern along the `axis` that counts them."""
    values = np.atleast_2d(numbers(array, "", what))
    if not values.size:
        raise ModelError(f"{what} is empty of numbers. Give one pattern a row, of 0 and 1.")
    if axis is not None:
        values = np.moveaxis(values, whole(axis, f"{what}: axis", -values.ndim, values.ndim - 1), 0)
    return Grey(values.reshape(len(values), -1), values.shape[1:], from_images, what)


def from_file(read: Reading) -> Grey:
    """Read images, an array or a table."""
    suffix, axis = read.path.suffix.lower(), read.file.axis
    if from_images := read.path.is_dir() or images.is_image(read.path):
        read.without(*FOR_TABLES)
        array = images.read_images(read)
    elif suffix in archives.SUFFIXES:
        read.without(*FOR_TABLES)
        array = _choose(archives.read_arrays(read), read)
        if suffix == ".mat" and array.ndim > 2 and axis is None:
            raise read.unclear(
                f"it has the shape {array.shape}, and MATLAB stacks images along the first axis "
                "or the last",
                "axis=0 or axis=-1",
            )
    else:
        array = _from_table(read_table(read, counting="header"))
    return from_array(array, axis, read.what, from_images)


def _choose(arrays: dict[str, Array], read: Reading) -> Array:
    numeric = {k: v for k, v in arrays.items() if v.dtype.kind in "biuf" and v.size > 1}
    if (read.file.name or "patterns") in numeric:
        return numeric[read.file.name or "patterns"]
    matrices = [k for k, v in numeric.items() if v.squeeze().ndim > 1] or list(numeric)
    if read.file.name is not None or len(matrices) != 1:
        raise read.unclear(
            f"it has the arrays of numbers {list(numeric)}",
            "name=, or save the patterns as one full matrix called 'patterns'",
        )
    if others := [name for name in arrays if name != matrices[0]]:
        read.note(f"read the array {matrices[0]!r}, and left out {listed(others)}", "name=")
    return numeric[matrices[0]]


def _from_table(table: Table) -> Floats:
    columns = data_columns(table)
    if len(columns) != 1 or not are_digit_rows(rows := table.text(columns[0])):
        return table.numbers(columns)
    for k, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ModelError(
                f"{table.read.what}: line {table.lines[k]} has {len(row)} digits, but line "
                f"{table.lines[0]} has {len(rows[0])}. Did a spreadsheet drop leading zeros?"
            )
    return (np.frombuffer("".join(rows).encode(), "S1") == b"1").reshape(len(rows), -1) * 1.0
