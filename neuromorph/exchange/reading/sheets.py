"""A workbook -> blocks of the rows of one sheet."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Generator, Iterator
from itertools import islice, takewhile
from typing import Any

import numpy as np

from neuromorph.errors import ModelError
from neuromorph.exchange.reading.cells import Row, number, plain
from neuromorph.exchange.reading.files import Reading
from neuromorph.exchange.reading.opening import require_small
from neuromorph.exchange.reading.text import HEAD_ROWS

SUFFIXES = (".xlsx", ".xlsm")
_COLUMNS = 16384  # Of a sheet.


def read_sheet(read: Reading, by_name: bool) -> Generator[list[Row]]:
    """Yield the rows of the sheet that has numbers, in blocks. There is at least one block.

    A reader that picks columns `by_name` can do without the formulas of the others.
    """
    import openpyxl

    with zipfile.ZipFile(read.path) as archive:
        require_small(sum(member.file_size for member in archive.infolist()), read.what)
    with read.path.open("rb") as file:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            names = [page.title for page in book.worksheets if _has_numbers(page)]
            written = openpyxl.load_workbook(file, read_only=True)
            for page in book.worksheets:
                if page.title in ([read.file.name] if read.file.name else names or book.sheetnames):
                    if read.file.name or not names[1:]:
                        _require_values(page, written[page.title], read, by_name)
                elif not read.file.name and any(_unsaved(page, written[page.title], 0)):
                    read.note(f"left out the sheet {page.title!r}, whose formulas have no values")
        if (name := read.file.name) not in names and (name is not None or names[1:]):
            raise read.unclear(f"it has numbers on the sheets {names}", "name= for one of them")
        rows = _rows(book[name or names[0]], read.file.skip_rows or 0) if names else iter(())
        while True:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                block = list(islice(rows, HEAD_ROWS))
            yield block
            if len(block) < HEAD_ROWS:
                return


def _require_values(page: Any, written: Any, read: Reading, by_name: bool) -> None:
    """Refuse a formula without a saved value, unless it is in a column that need not be read."""
    skipped = np.array(read.file.skip_columns, object).ravel().tolist()
    skip, hint = read.file.skip_rows or 0, ""
    top = list(islice(_rows(page, skip), HEAD_ROWS))
    margin = min((next(k for k, x in enumerate(row.cells) if x) for row in top), default=0)
    heads: dict[int, set[str]] = {}
    for row in takewhile(lambda row: all(number(x) is None for x in row.cells), top):
        for k, name in enumerate(row.cells):
            heads.setdefault(k, set()).update([name] if name else [])
    for cell, alone in _unsaved(page, written, skip):
        hint = (
            f"Cell {cell.coordinate} of the sheet {page.title!r} has a formula without a saved "
            "value. Open the file in Excel or LibreOffice and save it, or write plain values."
        )
        names = heads.get(k := cell.column - 1, set())
        if alone or not ((by_name and names) or {k - margin, *names}.intersection(skipped)):
            raise ModelError(
                f"{read.what}: {hint} Or leave it out with skip_columns= or skip_rows=."
            )
    read.how = f"{hint} {read.how}".strip()  # The reader may yet need that column.


def _unsaved(page: Any, written: Any, skip: int) -> Iterator[tuple[Any, bool]]:
    """Yield each formula that has no saved value, and whether its row is otherwise empty."""
    from openpyxl.cell.read_only import EMPTY_CELL

    page.reset_dimensions()
    written.reset_dimensions()
    formulas, done = written.iter_rows(), 0
    for line, row in islice(enumerate(page.iter_rows(), 1), skip, None):
        # A formula that gave empty text has the type "str".
        if blank := [
            x for x in row if x.value is None and x is not EMPTY_CELL and x.data_type != "str"
        ]:
            twin, done = next(islice(formulas, line - done - 1, None)), line
            alone = all(x.value is None for x in row)
            yield from ((x, alone) for x in blank if twin[x.column - 1].data_type == "f")


def _has_numbers(page: Any) -> bool:
    return any(number(cell) is not None for row in _rows(page, 0) for cell in row.cells)


def _rows(page: Any, skip: int) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs declare them wrongly.
    for line, values in islice(enumerate(page.iter_rows(values_only=True), 1), skip, None):
        if any(cells := ["" if x is None else plain(str(x)).strip() for x in values]):
            yield Row(line, cells, "\t".join(cells).strip(), spare=_COLUMNS)
