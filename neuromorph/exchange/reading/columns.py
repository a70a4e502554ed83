"""Which columns of a table hold data, and which only label its rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError, unknown_name
from neuromorph.exchange.reading.cells import counts_up, number
from neuromorph.exchange.reading.files import Column, Reading, listed
from neuromorph.exchange.reading.table import Table, are_digit_rows

ROW_NUMBERS = re.compile(r"|unnamed: 0(\.\d+)?|level_0", re.IGNORECASE)
CLASS = re.compile(r"(label|class|target|category|digit)(e?s)?([ _]?(id|name))?", re.IGNORECASE)
_LABEL = re.compile(
    rf"{ROW_NUMBERS.pattern}|{CLASS.pattern}|name|id|index|no\.?|pattern([ _]?(id|name))?",
    re.IGNORECASE,
)
_LABELLED = re.compile(r"([^:=]*[^\W\d][^:=]*[:=]|\d+: )\s*(\S+)")
_ENDS_IN_VALUE = re.compile(r"(?<![\w.])(\d+\.?\d*|true|false)\W*$", re.IGNORECASE)
_STARTS_WITH_VALUE = re.compile(r"^\W*(\d+\.?\d*|true|false)", re.IGNORECASE)
_AXIS = re.compile(rf"{_LABEL.pattern}|t|time.*|step", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


def position(column: Column, names: Sequence[str], width: int, what: str) -> int:
    """Find a column that the user gave by its name or its number."""
    if isinstance(column, str):
        if column not in names:
            raise unknown_name(f"column in {what} called", column, names)
        return names.index(column)
    if (
        isinstance(column, bool)
        or not isinstance(column, int | np.integer)
        or not (-width <= column < width)
    ):
        raise ModelError(
            f"{what} has no column {column!r}. Give a name, or a number from 0 to {width - 1}."
        )
    return int(column) % width


def not_skipped(read: Reading, names: Sequence[str], width: int) -> list[int]:
    """Return the columns that the option ``skip_columns`` leaves."""
    given: Any = () if read.file.skip_columns is None else read.file.skip_columns
    several = isinstance(given, list | tuple | range | set | np.ndarray)
    skipped = {position(k, names, width, read.what) for k in (given if several else [given])}
    return [k for k in range(width) if k not in skipped]


def titles(names: Sequence[str], columns: Sequence[int]) -> str:
    """Name some columns for the user."""
    if all(names[k:] and names[k] for k in columns):
        return f"the column{'s' * (len(columns) > 1)} {listed([names[k] for k in columns])}"
    return f"column{'s' * (len(columns) > 1)} {listed(columns)} (counted from 0)"


def data_columns(table: Table, expected: int | None = None) -> list[int]:
    """Return the columns that are no labels. If there are as many as `expected`, numbers are data."""
    read, columns = table.read, not_skipped(table.read, table.header, table.width)
    if read.file.skip_columns is not None or not len(table.blocks[0].lines):
        return columns
    _split_off_label(table)
    named = [k for k in columns if table.header and _is_named_label(table, k)]
    if table.width == expected:
        named = [k for k in named if ROW_NUMBERS.fullmatch(table.header[k])]
    columns = sorted({*columns} - {*named}) or columns[-1:]
    for end in (0, -1):
        while columns[1:] and _is_text(table, columns[end], first=end == 0):
            columns.pop(end)
    if columns[1:] and 0 not in named and counts_up(table.values(columns[0])):
        if len(columns) != expected:
            columns.pop(0)
        elif len(table.lines) > 3:
            read.note(
                f"read column {columns[0]} as data, though it counts the rows", "skip_columns="
            )
    if len(columns) == expected != 1 and table.header and _AXIS.fullmatch(table.header[columns[0]]):
        read.note(f"read {titles(table.header, columns[:1])} as data", "skip_columns=")
    if table.header and expected is None:
        _require_one_series(table, columns)
    if labels := sorted({*range(table.width)} - {*columns}):
        read.note(f"left out {titles(table.header, labels)} as labels of the rows", "skip_columns=")
    return columns


def _is_named_label(table: Table, column: int) -> bool:
    name = table.header[column]
    if not _LABEL.fullmatch(name):
        return False
    if not name:
        values = table.values(column)
        if column or (len(values) > 2 and np.isin(values, (-1, 0, 1)).all()):
            if np.isnan(values).all():
                return True
            raise table.read.unclear(
                f"column {column} (counted from 0) has no name, so it may hold data or labels",
                f"skip_columns=[] if it is data, or skip_columns={column} if it is not",
            )
    return not (name.lower() == "pattern" and are_digit_rows(table.text(column)))


def _split_off_label(table: Table) -> None:
    """Take the numbers out of a first column such as "A: 1", "B: 0"."""
    if 0 not in table.blocks[0].words or (table.header and _LABEL.fullmatch(table.header[0])):
        return
    found = [_LABELLED.fullmatch(cell) for cell in table.text(0)]
    values: Floats = np.array([each and number(each[2]) for each in found], float)
    if np.isfinite(values).all() and len({each[1] for each in found if each}) == len(found):
        start = 0
        for block in table.blocks:
            block.values[:, 0] = values[start : start + len(block.lines)]
            start += len(block.lines)
        table.read.note("left out the label that starts each row", "skip_columns=0")


def _is_text(table: Table, column: int, first: bool) -> bool:
    """Say whether a column holds only words. Raise if they may hide a value each."""
    if not np.isnan(table.values(column)).all():
        return False
    cells = table.text(column)
    if not (all(cells) and (first or len(cells) > 1)):
        return False
    if _SUMMARY.fullmatch(cells[-1]):
        raise ModelError(
            f"{table.read.what}: line {table.lines[-1]} is labelled {cells[-1]!r}, so it seems to "
            f"be no data. Remove it, or else give skip_columns={column}. {table.read.how}"
        )
    found = [(_ENDS_IN_VALUE if first else _STARTS_WITH_VALUE).search(cell) for cell in cells]
    inner = [each and number(each[1]) for each in found]
    stems = {re.sub(r"\d+", "0", cell) for cell in cells}  # As in "image 0", "image 1".
    series = first and len(set(inner)) == len(inner) > 1 and len(stems) == 1
    series = series and not re.search(r"([:=]\s*|^\W*)[\d.]+$", cells[0])
    beside = table.values(column + (1 if first else -1))
    binary = np.isin(beside, (-1, 0, 1)).all()
    values = all(x in (-1, 0, 1) if binary else x is not None for x in inner)
    if values and not series and not table.header:
        raise table.read.unclear(
            f"the cells of column {column} (counted from 0), such as {cells[0]!r:.40}, may be "
            "labels, or values with something beside them. Separate them if they are values",
            f"skip_columns={column} if they are labels",
        )
    return True


def _require_one_series(table: Table, columns: list[int]) -> None:
    """Raise for a header such as "x1, x2, x3, outcome"."""
    stems = [re.sub(r"\d+", "0", table.header[k]) for k in columns]
    for end, others in ((0, stems[1:]), (-1, stems[:-1])):
        if len(others) > 2 and len(set(others)) == 1 and "0" in others[0] and "0" not in stems[end]:
            name = table.header[columns[end]]
            skipped = sorted({*range(table.width)} - {*columns})
            raise table.read.unclear(
                f"the column {name!r} is not named like the others, so it may hold data or labels",
                f"skip_columns={skipped} if it is data, or "
                f"skip_columns={sorted([*skipped, columns[end]])} if it is not",
            )
