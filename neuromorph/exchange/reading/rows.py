"""A text file or a workbook -> rows of trimmed text, with decimal points."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from pathlib import Path
from typing import NamedTuple

from neuromorph.errors import ModelError
from neuromorph.exchange.reading.opening import explaining, require_small

_MARKS = {  # UTF-32's come first, as one of them starts with one of UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\x1a")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(([, ']\d{3})+\.|([. ']\d{3})+,)\d+")
_COLUMNS = 16384  # Of a sheet.
_TRUTHS = {"true": 1.0, "false": 0.0}


class Row(NamedTuple):
    """The cells of a line that is not blank. Lines count from 1."""

    line: int
    cells: list[str]
    comment: bool = False
    spare: int = 0
    """How many empty cells followed these."""


def number(cell: str) -> float | None:
    """Return the value of a cell, or None if it is text."""
    return float(cell) if _NUMBER.fullmatch(cell) else _TRUTHS.get(cell.lower())


def read_rows(path: Path, what: str, sheet: str | None = None) -> list[Row]:
    """Return the rows of a file, without the empty cells to the left and right of its table."""
    with explaining(what, "Save it as CSV or .xlsx"):
        require_small(path.stat().st_size, what)
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            rows, delimiter = _sheet_rows(path, what, sheet), ""
        else:
            rows, delimiter = _text_rows(_decode(path.read_bytes(), what))
    rows = [_without_tail(row) for row in rows if any(row.cells)]
    # Titles may start further left.
    wide = [row for row in rows if row.cells[1:] and not row.comment]
    while wide and not any(row.cells[0] for row in wide):
        for row in wide:
            del row.cells[0]
    _use_decimal_points([row for row in rows if not row.comment], delimiter, what)
    return rows


def _without_tail(row: Row) -> Row:
    spare = next(k for k, cell in enumerate(reversed(row.cells)) if cell)
    return row._replace(cells=row.cells[: len(row.cells) - spare], spare=row.spare + spare)


def _decode(data: bytes, what: str) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 4:  # Digits in UTF-16 have a zero in every other byte.
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    if even or odd:
        raise ModelError(f"{what} is not text. Save it as CSV, .xlsx, .npy, .npz or .mat.")
    try:
        return data.decode()
    except UnicodeDecodeError:  # Code pages agree on digits, so only labels can come out wrong.
        return data.decode("cp1252", errors="replace")


def _text_rows(text: str) -> tuple[list[Row], str]:
    lines = list(io.StringIO(text.translate(_TYPOGRAPHY), newline=None))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE)):
        delimiter, lines[0] = declared[1], "\n"
    else:
        delimiter = _delimiter(
            [x for x in lines if x.strip() and not _is_comment(x)][-50:] or lines
        )
    comments = {k for k, line in enumerate(lines, 1) if _is_comment(line)}
    for k in comments:  # A comment may be the header, as numpy.savetxt writes it.
        lines[k - 1] = lines[k - 1].lstrip("#% ").replace('"', "")
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = [Row(reader.line_num, [*map(_trim, r)], reader.line_num in comments) for r in reader]
    return rows, delimiter


def _is_comment(line: str) -> bool:
    return line.lstrip(" ").startswith(("#", "%"))


def _delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" \n") for line in lines]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in bare) >= len(bare):
            return mark
    last = bare[-1].split()
    spaced = len(last) > 1 and all(number(x.replace(",", ".")) is not None for x in last)
    spaced &= not any(x.startswith(",") or x.endswith(",") for x in last)
    if 2 * sum("," in line for line in bare) >= len(bare) and not spaced:
        return ","
    return " " if len(last) > 1 else "\t"


def _trim(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).strip()
    if len(cell) > 6 and _GROUPED.fullmatch(cell):
        # Of two kinds of mark, the last is the decimal one.
        return re.sub(r"[,. '](?=.*[,.])", "", cell)
    return cell


def _sheet_rows(path: Path, what: str, sheet: str | None) -> list[Row]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        require_small(sum(member.file_size for member in archive.infolist()), what)
    sheets = {}
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and extensions.
        for page in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # Some programs declare them wrongly.
            rows = [
                Row(line, ["" if x is None else _trim(str(x)) for x in values], spare=_COLUMNS)
                for line, values in enumerate(page.iter_rows(values_only=True), 1)
            ]
            if any(number(cell) is not None for row in rows for cell in row.cells):
                sheets[page.title] = rows
    if sheet in sheets:
        return sheets[sheet]
    if sheet is not None or len(sheets) > 1:
        raise ModelError(
            f"{what} has numbers on the sheets {list(sheets)}. Keep one, or choose it with name=."
        )
    return next(iter(sheets.values()), [])


def _use_decimal_points(rows: list[Row], delimiter: str, what: str) -> None:
    found = [
        (row, k)
        for row in rows
        for k, cell in enumerate(row.cells)
        if "," in cell and _COMMA_NUMBER.fullmatch(cell)
    ]
    if not found:
        return
    points = any("." in cell and _NUMBER.fullmatch(cell) for row in rows for cell in row.cells)
    thousands = all(_MAYBE_THOUSANDS.fullmatch(row.cells[k]) for row, k in found)
    if points or (thousands and delimiter != ";"):
        row, k = found[0]
        raise ModelError(
            f"{what}, line {row.line}: the comma in {row.cells[k]!r} may mark decimals or thousands. "
            "Use one decimal mark throughout, preferably a point, and no thousands separator."
        )
    for row, k in found:
        row.cells[k] = row.cells[k].replace(",", ".")
