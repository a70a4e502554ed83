"""A text file or a workbook -> a table: its header apart, and every row of one length."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading import sheets
from neuromorph.exchange.reading.blocks import Block, from_plain_text, from_rows
from neuromorph.exchange.reading.cells import DecimalMarks, Row
from neuromorph.exchange.reading.files import Reading
from neuromorph.exchange.reading.heading import Counting, is_data, split_heading
from neuromorph.exchange.reading.opening import explaining, require_small
from neuromorph.exchange.reading.text import Lines, read_lines

_WORTH_PANDAS = 1 << 16  # Bytes. A smaller file is read before pandas could be imported.


@dataclass(frozen=True)
class Table:
    """The `header` has a name for each column, or is empty. A workbook has no `separator`."""

    read: Reading
    header: list[str]
    separator: str
    blocks: list[Block]

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.blocks[0].values.shape[1])

    @property
    def lines(self) -> Array:
        """The line of each row."""
        return np.concatenate([block.lines for block in self.blocks])

    def values(self, column: int) -> Floats:
        """Return a column, with NaN for the cells that are no numbers."""
        return np.concatenate([block.values[:, column] for block in self.blocks])

    def text(self, column: int) -> Array:
        """Return a column as text."""
        return np.concatenate(
            [
                b.words[column] if column in b.words else _spell(b.values[:, column])
                for b in self.blocks
            ]
        )

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Return some columns as (rows, columns), or name the first cell that is no number."""
        found = np.empty((sum(len(block.lines) for block in self.blocks), len(columns)))
        start = 0
        for block in self.blocks:
            found[start : start + len(block.lines)] = part = block.values[:, list(columns)]
            start += len(part)
            for row, k in np.argwhere(np.isnan(part))[:1]:
                raise ModelError(
                    f"{self.read.what}, line {block.lines[row]}, column {columns[k] + 1}: "
                    f"{block.words[columns[k]][row]!r:.40} is not a finite number. Fill it in with "
                    "one, such as 1 or 1234.5, or remove the line. If the column is no data, give "
                    f"skip_columns={columns[k]}. {self.read.how}"
                )
        return found


def _spell(values: Floats) -> Array:
    distinct = np.unique(values)
    return np.array([f"{x:.15g}" for x in distinct], object)[distinct.searchsorted(values)]


class _LeftOut:
    """The lines that have a comment, or only empty cells."""

    def __init__(self) -> None:
        self._lines, self._examples = array("i"), dict[str, str]()

    def add(self, row: Row) -> None:
        self._lines.append(row.line)
        if (kind := "comments" if row.comment else "empty rows") not in self._examples:
            self._examples[kind] = f"{row.text!r:.50} in line {row.line}"

    def note(self, lines: Array, read: Reading) -> None:
        """Say what was left out around the `lines` of data."""
        for kind, example in self._examples.items():
            read.note(f"left out {kind}, such as {example}")
        if self._lines:
            lines = np.union1d(lines, self._lines)
        gaps = np.diff(lines)
        # A blank line after every row is a matter of line ends.
        if gaps.size and gaps.max() > gaps.min():
            read.note(f"left out blank lines in the table, as after line {lines[gaps.argmax()]}")


def read_table(read: Reading, counting: Counting = "unclear", by_name: bool = False) -> Table:
    """Read a text file or a workbook, a block at a time."""
    with explaining(read.what, "Save it as CSV or .xlsx"):
        require_small(read.path.stat().st_size, read.what)
        workbook = read.path.suffix.lower() in sheets.SUFFIXES
        with closing(sheets.read_sheet(read, by_name) if workbook else read_lines(read)) as parts:
            return _assemble(parts, read, counting)


def _assemble(parts: Iterator[Lines | list[Row]], read: Reading, counting: Counting) -> Table:
    head = next(parts)
    separator, left_out = head.separator if isinstance(head, Lines) else "", _LeftOut()
    rows = _rows(head, 0, left_out)
    wide = [
        row for row in rows if row.cells[1:] and not row.comment
    ]  # Titles may start further left.
    margin = min((next(k for k, x in enumerate(row.cells) if x) for row in wide), default=0)
    for row in wide:
        del row.cells[:margin]
    header, rows = split_heading(rows, separator, read, counting)
    data = [row for row in rows if not row.comment]
    model = data[0] if data else Row(0, header)
    width, marks, blocks = len(model.cells), DecimalMarks(read), list[Block]()
    if (
        separator in (",", ";")
        and (margin or model.text.rstrip().endswith(separator))
        and all(model.cells)
    ):
        read.note("left out the empty columns beside the table")
    # Rows of digits, such as 0110, must not pass through a number.
    spelled = [k for k in range(width) if are_digit_rows(_column(data, k))]
    large = read.path.stat().st_size > _WORTH_PANDAS
    for part in chain([rows], parts):
        if large and isinstance(part, Lines):
            columns = range(margin, margin + width)
            if block := from_plain_text(part, columns, spelled, blocks[0].words, marks):
                blocks.append(block)
                continue
        body = rows if part is rows else _rows(part, margin, left_out)
        _check(body, model, read, left_out)
        blocks.append(from_rows([row for row in body if not row.comment], width, spelled, marks))
    marks.settle(separator)
    table = Table(read, header, separator, blocks)
    left_out.note(table.lines, read)
    return table


def are_digit_rows(cells: Iterable[str]) -> bool:
    """Say whether each cell holds a whole pattern, such as 0110."""
    longest = 0
    for cell in cells:
        if not re.fullmatch("[01]+", cell):
            return False
        longest = max(longest, len(cell))
    return longest > 1


def _column(rows: list[Row], k: int) -> Iterator[str]:
    return (row.cells[k] for row in rows if k < len(row.cells))


def _rows(part: Lines | list[Row], margin: int, left_out: _LeftOut) -> list[Row]:
    """Return the rows that are not empty, without the empty cells to their right and left."""
    rows = []
    for row in part.rows() if isinstance(part, Lines) else part:
        if any(row.cells):
            while not row.cells[-1]:
                row.cells.pop()
                row = row._replace(spare=row.spare + 1)
            if margin and not any(row.cells[:margin]):
                del row.cells[:margin]
            elif margin and not row.comment:
                row = row._replace(spare=0)  # It must not be filled up to the table's width.
            rows.append(row)
        elif row.text.strip():
            left_out.add(row)
    return rows


def _check(rows: list[Row], model: Row, read: Reading, left_out: _LeftOut) -> None:
    width = len(model.cells)
    for row in rows:
        if row.comment:
            left_out.add(row)
            if len(row.cells) == width > 1 and is_data(row.cells, width):
                raise ModelError(
                    f"{read.what}: line {row.line} starts like a comment, but looks like data. "
                    "Remove the line, or its first character."
                )
        elif len(row.cells) != width:
            if not len(row.cells) < width <= len(row.cells) + row.spare:
                raise ModelError(
                    f"{read.what}: line {row.line} has {len(row.cells)} values, but line "
                    f"{model.line} has {width}. Fill in every cell, and remove any notes and totals "
                    f"below the table. To leave out lines above it, give skip_rows=. {read.how}"
                )
            row.cells.extend([""] * (width - len(row.cells)))
