"""A file with one spike a row -> `SpikeTimes`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.errors import ModelError, unknown_name
from neuromorph.exchange.reading import archives
from neuromorph.exchange.reading.cells import counts_up, number
from neuromorph.exchange.reading.columns import ROW_NUMBERS, not_skipped, position, titles
from neuromorph.exchange.reading.files import FOR_PATTERNS, Column, Reading, with_options
from neuromorph.exchange.reading.table import read_table
from neuromorph.exchange.reading.times import in_ms, unit_length, words
from neuromorph.values import numbers, whole

# Patterns for a column's name in lower-case words; an earlier one wins over a later.
_ID = "( ?(ids?|index|indices|idx|number|no|nr))?"
_TIME = [r"(spikes? ?)?(t|times?|time ?stamps?)( .*)?"]
_CELL = [
    rf"(spike )?(cell|neuron|sender|cluster|gid)s?{_ID}",
    rf"(unit|channel|source|node)s?{_ID}",
    rf"electrodes?{_ID}",
    "i",
    "ids?|idx|index|indices",
]
_BOTH = "cell_column= and time_column=, as names or counted from 0"


class _Columns(NamedTuple):
    """Only the columns that we use need hold numbers, so each is converted on demand."""

    names: list[str]
    """One for each column; all are empty if the file has none."""
    unused: list[int]
    """The columns that have been neither skipped nor given a role."""
    numbers: Callable[[int], Floats]
    text: Callable[[int], Array]
    single: Sequence[int] = ()
    """The columns of float32, whose values must stay as they are to be known as such."""


def read_spikes(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    population: str | None = None,
    trial: int | None = None,
    name: str | None = None,
    cell_column: Column | None = None,
    time_column: Column | None = None,
    first_cell: int | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    skip_columns: Column | Sequence[Column] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> SpikeTimes:
    """Read a table of spikes, with a column of cells and one of times, as a source's stimulus.

    A `ReadNote` says what was left out or assumed.

    Args:
        path: A text, ``.xlsx``, ``.npy``, ``.npz`` or ``.mat`` file.
        unit: ``"s"``, ``"ms"``, ``"us"``, or a multiple such as ``"0.1 ms"``. Needed unless the name
            of the time column has it.
        population: Which population to read, if the column ``population`` names several.
        trial: Which trial to read, if the column ``trial`` names several.
        name: The sheet or matrix to read, if the file has several.
        cell_column: The column or array of cells, by name or counted from 0.
        time_column: The column or array of times, likewise.
        first_cell: The number that the file gives to cell 0. The default is 0.
        header: As for `DataFile`.
        skip_rows: As for `DataFile`.
        skip_columns: As for `DataFile`.
        decimal: As for `DataFile`.
    """
    if unit is not None and in_ms(str(unit)) is None:
        raise unknown_name("unit of time", unit, ["s", "ms", "us", "0.1 ms"])
    file = with_options(
        path,
        name=name,
        header=header,
        skip_rows=skip_rows,
        skip_columns=skip_columns,
        decimal=decimal,
    )
    with Reading(file, "spike file", "read_spikes") as read:
        read.without(*FOR_PATTERNS)
        columns = _open(read)
        chosen = _selection(columns, "population", population, read)
        chosen = chosen & _selection(columns, "trial", trial, read)
        keep = slice(None) if chosen is True else chosen
        beside = _unit_column(columns, read)
        cell, time = _roles(columns, cell_column, time_column, read)
        length = unit_length(columns.names[time] + beside, unit and str(unit), read)
        times = columns.numbers(time)[keep] * length
        cells = np.zeros(len(times)) if cell is None else columns.numbers(cell)[keep]
        if first_cell is not None:
            cells = cells - whole(first_cell, "first_cell", 0)
        elif cell is not None and cells.size and cells.min() > 0:
            nest = re.match("sender|gid", words(columns.names[cell]))
            if nest or read.path.suffix.lower() in (".mat", ".gdf"):
                read.note("counted cells from 0, where NEST and MATLAB count from 1", "first_cell=")
        if time not in columns.single:
            times.round(9, out=times)
        del columns  # It holds the whole table.
        try:
            return SpikeTimes(cells, times)
        except ModelError as error:
            raise ModelError(f"{read.what}: {error}") from None


def _open(read: Reading) -> _Columns:
    if read.path.suffix.lower() in archives.SUFFIXES:
        return _from_arrays(archives.read_arrays(read), read)
    table = read_table(read, by_name=True)
    unused = not_skipped(read, table.header, table.width)
    names = ["" if number(name) is not None else name for name in table.header]
    if not any(names) and table.header[:1] == [""] and len(unused) == table.width > 2:
        read.note("left out the first column as the numbers of the rows", "cell_column=0")
        unused.remove(0)
    return _Columns(
        names or [""] * table.width, unused, lambda k: table.numbers([k])[:, 0], table.text
    )


def _from_arrays(arrays: dict[str, Array], read: Reading) -> _Columns:
    read.without("header", "skip_rows", "decimal")
    if (name := read.file.name) is not None:
        if name not in arrays:
            raise unknown_name(f"array in {read.what} called", name, arrays)
        arrays = {name: arrays[name]}
    names, parts = list(arrays), [np.atleast_1d(array.squeeze()) for array in arrays.values()]
    if parts and all(part.dtype == bool and part.size for part in parts):
        raise ModelError(
            f"{read.what} holds only True and False, as a raster does, but must list spike times. "
            "For a raster of steps by cells, take `steps, cells = np.nonzero(raster)`, and use "
            "nm.SpikeTimes(cells, steps * dt)."
        )
    if len(parts) == 1 and parts[0].ndim == 2:
        if parts[0].shape.count(2) != 1 and (parts[0].shape == (2, 2) or parts[0].shape[1] > 8):
            raise ModelError(
                f"{read.what} has the shape {parts[0].shape}, so it is unclear which numbers are "
                "cells and which are times. Save two arrays, called 'cell' and 'time_ms'."
            )
        parts = list(parts[0] if len(parts[0]) == 2 else parts[0].T)
        names = [""] * len(parts)
    used: list[int] = []

    def column(k: int) -> Array:
        used.append(k)
        if parts[k].ndim != 1 or parts[k].shape != parts[used[0]].shape:
            shapes = ", and ".join(
                f"{names[j]!r} has {parts[j].shape}" for j in sorted({used[0], k})
            )
            raise ModelError(f"{read.what}: as its shape, {shapes}. Give one value for each spike.")
        return parts[k]

    def text(k: int) -> Array:
        if parts[k].dtype.kind in "US" and parts[k].shape == (1,) and "unit" in names[k].lower():
            return parts[k].astype(str).astype(object)  # One unit stands for that of every spike.
        distinct, which = np.unique(column(k), return_inverse=True)
        spelled = (
            [f"{x:.15g}" for x in distinct]
            if distinct.dtype.kind == "f"
            else distinct.astype(str).tolist()
        )
        return np.array(spelled, object)[which]

    unused = not_skipped(read, names, len(parts))
    single = [k for k, part in enumerate(parts) if part.dtype.type is np.float32]
    return _Columns(names, unused, lambda k: numbers(column(k), "", read.what), text, single)


def _matching(columns: _Columns, patterns: list[str]) -> list[int]:
    for pattern in patterns:
        if found := [k for k in columns.unused if re.fullmatch(pattern, words(columns.names[k]))]:
            return found
    return []


def _take(columns: _Columns, patterns: list[str], option: str, read: Reading) -> int | None:
    """Give a role to the column whose name matches."""
    if (found := _matching(columns, patterns))[1:]:
        raise read.unclear(f"it has {titles(columns.names, found)}, and we need only one", option)
    for k in found:
        columns.unused.remove(k)
    return found[0] if found else None


def _unit_column(columns: _Columns, read: Reading) -> str:
    """Return the unit of time in brackets, if a column called "unit" has that and no cells."""
    for k in _matching(columns, ["(time )?units?"]):
        if (cells := columns.text(k)).size and in_ms(cells[0]):
            if len(units := sorted(set(cells))) > 1:
                raise ModelError(f"{read.what} has the units {units!s:.80}. Use one throughout.")
            columns.unused.remove(k)
            return f" ({units[0]})"
    return ""


def _roles(
    columns: _Columns, cell_column: Column | None, time_column: Column | None, read: Reading
) -> tuple[int | None, int]:
    """Return the columns of cells and of times, and note those that are left out."""
    names, unused = columns.names, columns.unused
    if not names:
        raise ModelError(f"{read.what} is empty. Give one spike a row, under 'cell' and 'time_ms'.")
    cell, time = (
        None if given is None else position(given, names, len(names), read.what)
        for given in (cell_column, time_column)
    )
    if cell is not None and cell == time:
        raise ModelError(f"cell_column and time_column are both column {cell}. Change one.")
    unused[:] = [k for k in unused if k not in (cell, time)]
    if not any(names):
        cell, time = _unnamed(columns, cell, time, read)
    if time is None and (time := _take(columns, _TIME, "time_column=", read)) is None:
        raise read.unclear(f"no column of {names!s:.200} is known to hold the times", _BOTH)
    if cell is None:
        cell = _take(columns, _CELL, "cell_column=", read)
        if cell is not None and re.fullmatch(_CELL[-1], words(names[cell])):
            _doubt_row_numbers(columns, cell, read)
    if cell is None and unused:
        raise read.unclear(
            f"no column of {names!s:.200} is known to hold the cells",
            f"cell_column=, or skip_columns={unused} if all spikes are of one cell",
        )
    if cell is None and read.file.skip_columns is None:
        read.note("gave all spikes to cell 0, as there is no column of cells")
    if unused and None in (cell_column, time_column):
        used = titles(names, [k for k in (cell, time) if k is not None])
        read.note(f"read {used}, and left out {titles(names, unused)}", _BOTH)
    return cell, time


def _doubt_row_numbers(columns: _Columns, cell: int, read: Reading) -> None:
    """A name such as "index" may stand above the cells, or above the numbers of the rows."""
    values, name = columns.numbers(cell), columns.names[cell]
    if len(values) < 2 or np.any(np.diff(values) != 1):
        return
    if rivals := [k for k in columns.unused if _could_be_cells(columns, k)]:
        raise read.unclear(
            f"the column {name!r} may number the rows, and the cells may be in "
            f"{titles(columns.names, rivals)}",
            "cell_column=",
        )
    if counts_up(values):
        read.note(
            f"took {name!r} for the cells, though it counts the rows", f"skip_columns={name!r}"
        )


def _could_be_cells(columns: _Columns, k: int) -> bool:
    try:
        return not ROW_NUMBERS.fullmatch(columns.names[k]) and not np.any(columns.numbers(k) % 1)
    except ModelError:  # It holds text, or has another length.
        return False


def _unnamed(
    columns: _Columns, cell: int | None, time: int | None, read: Reading
) -> tuple[int | None, int]:
    left = columns.unused
    if time is None and cell is None and len(left) == 2:
        first, second = (bool(np.all(columns.numbers(k) % 1 == 0)) for k in left)
        if first != second:
            cell = left.pop(0 if first else 1)
            counts = ", though they count the rows" * counts_up(columns.numbers(cell))
            read.note(
                f"took the whole numbers of column {cell} (from 0) for the cells{counts}", _BOTH
            )
    if len(left) == 1 and None in (cell, time):
        cell, time = (cell, left.pop()) if time is None else (left.pop(), time)
    if time is None:
        raise read.unclear(
            f"it has {len(columns.names)} columns and no header that tells cells from times. "
            "It must have one spike a row",
            f"{_BOTH}, or decimal=',' if its commas mark decimals",
        )
    return cell, time


def _selection(
    columns: _Columns, kind: str, wanted: str | int | None, read: Reading
) -> Array | bool:
    k = _take(columns, [f"{kind}s?( ?(id|name|number|no))?"], "skip_columns=", read)
    if k is None:
        if wanted is not None:
            raise ModelError(f"{read.what} has no column {kind!r}. Leave out {kind}=.")
        return True
    labels = columns.text(k)
    present = list(dict.fromkeys([*labels[:1], *labels[1:][labels[1:] != labels[:-1]]]))
    if "" in present:
        raise ModelError(f"{read.what} has spikes without a {kind}. Fill in every cell.")
    if wanted is None:
        if len({_canonical(label) for label in present}) > 1:
            raise ModelError(
                f"{read.what} has the {kind}s {', '.join(present):.200}. Pass {kind}=."
            )
        return True
    # An apostrophe keeps a spreadsheet from taking a name for a formula.
    for label in (str(wanted), f"'{wanted}"):
        if same := [x for x in present if _canonical(x) == _canonical(label)]:
            return np.logical_or.reduce([labels == x for x in same])
    raise unknown_name(f"spike in {read.what} of the {kind}", wanted, present)


def _canonical(label: str) -> str:
    """Give "1", "01" and "1.0" one spelling."""
    return label if (value := number(label)) is None else f"{value:.15g}"
