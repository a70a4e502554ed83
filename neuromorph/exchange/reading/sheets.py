"""A workbook -> blocks of the rows of one sheet."""

from __future__ import annotations

import warnings
import zipfile
from collections.abc import Generator, Iterator
from itertools import islice
from typing import Any

from neuromorph.exchange.reading.cells import Row, number, plain
from neuromorph.exchange.reading.files import Reading
from neuromorph.exchange.reading.opening import require_small
from neuromorph.exchange.reading.text import HEAD_ROWS

SUFFIXES = (".xlsx", ".xlsm")
_COLUMNS = 16384  # Of a sheet.


def read_sheet(read: Reading) -> Generator[list[Row]]:
    """Yield the rows of the sheet that has numbers, in blocks. There is at least one block."""
    import openpyxl

    with zipfile.ZipFile(read.path) as archive:
        require_small(sum(member.file_size for member in archive.infolist()), read.what)
    with read.path.open("rb") as file:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            names = [page.title for page in book.worksheets if _has_numbers(page)]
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


def _has_numbers(page: Any) -> bool:
    return any(number(cell) is not None for row in _rows(page, 0) for cell in row.cells)


def _rows(page: Any, skip: int) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs declare them wrongly.
    for line, values in islice(enumerate(page.iter_rows(values_only=True), 1), skip, None):
        if any(cells := ["" if x is None else plain(str(x)).strip() for x in values]):
            yield Row(line, cells, "\t".join(cells).strip(), spare=_COLUMNS)
