"""The text of a table's cells -> numbers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from neuromorph.arrays import Floats
from neuromorph.exchange.reading.files import Reading

SHEET_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"
"""What a spreadsheet shows in place of a value, such as #DIV/0!."""
_TYPOGRAPHY = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\x1a")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+|\d*,\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(([, ']\d{3})+\.|([. ']\d{3})+,)\d+")
_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_TRUTHS = {"true": 1.0, "false": 0.0}
_MARKS = {".": "point", ",": "comma"}


class Row(NamedTuple):
    """The cells of a line that is not blank, and its `text`. Lines count from 1."""

    line: int
    cells: list[str]
    text: str = ""
    comment: bool = False
    spare: int = 0
    """How many empty cells followed these."""


def plain(text: str) -> str:
    """Replace typographic signs, digits and spaces by ordinary ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))


@lru_cache(maxsize=1024)
def number(cell: str) -> float | None:
    """Return the value of a cell, with either decimal mark, or None if it is text."""
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if _GROUPED.fullmatch(cell):  # Of two kinds of mark, the last is the decimal one.
        return float(re.sub(r"[,. '](?=.*[,.])", "", cell).replace(",", "."))
    return _TRUTHS.get(cell.lower())


def pieces(text: str) -> list[str]:
    """Split text at anything that may part values."""
    return re.findall(r"""[^\s,;:=|"'()\[\]{}]+""", text)


def counts_up(values: Sequence[float | None] | Floats) -> bool:
    """Say whether values count from 0 or 1, and far enough not to be a binary pattern."""
    n = len(values)
    return any(k + n > 2 and all(x == j for j, x in enumerate(values, k)) for k in (0, 1))


class DecimalMarks:
    """Keeps track of the decimal marks in a table, since "1,234" and "1.234" have two readings."""

    def __init__(self, read: Reading) -> None:
        self._read = read
        self._first: dict[str, str] = {}
        """Where each mark was first seen."""
        self.certain: set[str] = set(read.file.decimal or "")
        """The marks that are known not to group thousands."""

    @property
    def has_points(self) -> bool:
        """Whether further decimal points would tell us nothing new."""
        return "." in self.certain or ("." in self._first and not self._read.file.decimal)

    def values(self, rows: Sequence[Row]) -> dict[str, float | None]:
        """Return the value of each cell of some rows."""
        found: dict[str, float | None] = {}
        for row in rows:
            for cell in row.cells:
                if cell not in found:
                    found[cell] = self._value(cell, row.line)
        return found

    def _value(self, cell: str, line: int) -> float | None:
        given = self._read.file.decimal
        if given and (other := ".,".replace(given, "")) in cell and given not in cell:
            return float(cell.replace(other, "")) if _THOUSANDS[other].fullmatch(cell) else None
        value = number(cell)
        if value is not None and ("." in cell or "," in cell):
            mark = max(".,", key=cell.rfind)
            if mark not in self._first:
                self._first[mark] = f"line {line} has {cell!r}"
            if mark not in self.certain and not _THOUSANDS[mark].fullmatch(cell):
                self.certain.add(mark)
            if given and mark != given:
                return None
        return value

    def settle(self, separator: str) -> None:
        """Raise if the marks of the whole table leave its numbers in doubt."""
        if self._read.file.decimal:
            return
        for mark in sorted(self._first):
            doubt = f"{self._first[mark]}, whose {_MARKS[mark]} may mark decimals or thousands"
            mixed = len(self._first) > 1
            if mixed or (mark == "," and separator != ";" and mark not in self.certain):
                raise self._read.unclear(
                    doubt + f", and {self._first.get('.')}" * mixed, "decimal='.' or decimal=','"
                )
            if separator == ";" and mark not in self.certain:
                other = ".,".replace(mark, "")
                self._read.note(f"read decimals where {doubt}", f"decimal={other!r}")
