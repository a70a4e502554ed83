"""Rows -> a table: its titles left out, its header apart, and every row of one length."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.rows import Row, number, read_rows


@dataclass(frozen=True)
class Table:
    """The `header` has a name for each column, or is empty. `what` names the file in errors."""

    what: str
    header: list[str]
    rows: list[Row]

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0].cells if self.rows else self.header)

    def text(self, column: int) -> list[str]:
        """Return a column as it was written."""
        return [row.cells[column] for row in self.rows]

    def numbers(self, columns: Iterable[int]) -> Floats:
        """Return some columns as (rows, columns), or name the first cell that is no number."""
        columns = list(columns)
        values = [[self._value(row, k) for k in columns] for row in self.rows]
        return np.array(values).reshape(len(self.rows), len(columns))

    def _value(self, row: Row, column: int) -> float:
        value = number(row.cells[column])
        if value is None or not math.isfinite(value):
            raise ModelError(
                f"{self.what}, line {row.line}, column {column + 1}: {row.cells[column]!r:.40} is "
                "not a finite number. Fill it in with one, such as 1 or 1234.5, or remove the line."
            )
        return value


def read_table(path: Path, what: str, sheet: str | None = None, numbered: bool = False) -> Table:
    """Read a text file or a workbook. If `numbered`, a first row that counts is a header too."""
    rows = read_rows(path, what, sheet)
    width = next((len(row.cells) for row in reversed(rows) if not row.comment), 0)
    start = next((k for k, row in enumerate(rows) if not _is_heading(row, width)), len(rows))
    if numbered and len(rows) > start + 1 and _numbers_columns(rows[start].cells):
        start += 1
    body = [row for row in rows[start:] if not row.comment]
    if not body:
        return Table(what, rows[-1].cells if rows else [], [])
    widest = max(len(row.cells) for row in [*rows[:start][-1:], *body] if not row.comment)
    for row in body:
        row.cells.extend([""] * min(row.spare, widest - len(row.cells)))
    width = len(body[0].cells)
    for row in body:
        if len(row.cells) != width:
            raise ModelError(
                f"{what}: line {row.line} has {len(row.cells)} values, but line {body[0].line} has "
                f"{width}. Fill in every cell, and remove any notes and totals below the table."
            )
    for row in rows[start:]:
        if row.comment and len(row.cells) == width > 1 and not _is_heading(Row(*row[:2]), width):
            raise ModelError(
                f"{what}: line {row.line} starts like a comment, but looks like data. "
                "Remove the line, or its first character."
            )
    return Table(what, _header(rows[:start], width), body)


def counts_up(cells: list[str]) -> bool:
    """Say whether cells count from 0 or 1, and far enough not to be a binary pattern."""
    values, n = [number(cell) for cell in cells], len(cells)
    return any(values == list(range(k, k + n)) and k + n > 2 for k in (0, 1))


def _numbers_columns(cells: list[str]) -> bool:
    return counts_up(cells[number(cells[0]) is None :]) or cells == ["", "0", "1"]


def _is_heading(row: Row, width: int) -> bool:
    """A row with a mistyped number is data, so that it is reported and not skipped."""
    numeric = [number(cell) is not None for cell in row.cells]
    if row.comment and (numeric[0] or len(numeric) != width):
        return True
    title = len(numeric) != width and not numeric[0] and 2 * sum(numeric) <= len(numeric)
    return title or not any(numeric)


def _header(headings: list[Row], width: int) -> list[str]:
    full = [row.cells for row in headings if len(row.cells) == width]
    if len(full) > 1 and all(x[:1] in ("", "(", "[") or len(x) < 3 for x in full[-1]):
        return [f"{a} {b}".strip() for a, b in zip(*full[-2:], strict=True)]  # A row of units.
    if full:
        return full[-1]
    if headings and len(headings[-1].cells) == width - 1 > 1:  # R has no name for its row names.
        return ["", *headings[-1].cells] if _r_names(headings[-1]) else []
    return []


def _r_names(row: Row) -> bool:
    return all(cell[:1] in ("V", "X") and cell[1:].isdigit() for cell in row.cells)
