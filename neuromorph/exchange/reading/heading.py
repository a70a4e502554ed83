"""The first rows of a table -> the names of its columns, and the row where its data start."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

from neuromorph.errors import ModelError
from neuromorph.exchange.reading.cells import SHEET_ERROR, Row, counts_up, number, pieces
from neuromorph.exchange.reading.files import Reading, listed
from neuromorph.exchange.reading.times import in_ms

Counting: TypeAlias = Literal["header", "data", "unclear"]
"""What a first row such as 0, 1, 2 is likely to be in some kind of file."""

_MISSING = re.compile(r"n/?a|none|null|-+|\?|", re.IGNORECASE)
_NO_NAME = re.compile(rf"n/a|N/A|{SHEET_ERROR}")
_NAMES = [  # Ways to find the names in a header that has other separators, or spaces in its names.
    r"(?:[^\s,;|]| (?=[^\s,;|])(?<=[^\s,;|] ))+",
    r"\S+(?: +[(\[][^)\]]*[)\]])?",
    r"(?:spike +)?\S+(?: +(?:ids?|index|no\.?|in \w+|[(\[][^)\]]*[)\]])(?!\S))*",
]


def split_heading(
    rows: list[Row], separator: str, read: Reading, counting: Counting
) -> tuple[list[str], list[Row]]:
    """Return a name for each column or no names, and the rows below them.

    Rows of data are filled up with the empty cells that they had on their right.
    """
    lasts = (row for row in reversed(rows) if not row.comment and _has_number(row))
    width = len(next(lasts, Row(0, [])).cells)
    start = next((k for k, row in enumerate(rows) if not _is_heading(row, width)), len(rows))
    above, body = rows[:start], [row for row in rows[start:] if not row.comment]
    if not body:
        for row in rows:
            if not row.comment and sum(number(x) is not None for x in pieces(row.text)) > 1:
                raise ModelError(
                    f"{read.what}: no cell of line {row.line}, {row.text!r:.50}, is a number by itself. "
                    "Part all values and labels by the same mark, such as a comma."
                )
        return (rows[-1].cells if rows else []), []
    widest = max(len(row.cells) for row in [*above[-1:], *body] if not row.comment)
    for row in body:
        row.cells.extend([""] * min(row.spare, widest - len(row.cells)))
    width = len(body[min(1, len(body) - 1)].cells)
    header, used = _names(above, body, width, separator)
    named = any(not row.comment for row in used)
    if not named and _first_row_is_header(body, read, counting):
        header, used = [""] * (len(body[0].cells) == width - 1) + body[0].cells, []
        if len(header) != width:
            problem = f"the header in line {body[0].line} does not name {width} columns"
            raise read.unclear(problem, f"skip_rows={body[0].line} to leave it out")
        start += 1
    elif header and read.file.header is None and _is_odd(header):
        read.note(f"took line {used[-1].line}, {used[-1].text!r:.50}, for the header")
    left_out = [row for row in above if row not in used]
    marked = read.file.header is None and all(len(pieces(name)) == 1 for name in header)
    for row in [*left_out, *(used if marked else [])]:  # A "header" may be a row such as [1,0].
        if not row.comment and _holds_values(row, body[-1]):
            raise read.unclear(
                f"line {row.line}, {row.text!r:.50}, looks like data, but is not written like the "
                f"rows below it. Rewrite it if it is data",
                f"skip_rows={row.line} if it is not",
            )
    if left_out:
        read.note(f"left out {listed([row.text.strip() for row in left_out])} above the table")
    return header, rows[start:]


def is_data(cells: Sequence[str], width: int) -> bool:
    """Say whether cells are a row of values. One with a mistyped number is, so that it is reported."""
    numeric = [number(cell) is not None for cell in cells]
    if len(cells) == width:
        return (
            any(numeric)
            or all(map(_MISSING.fullmatch, cells))
            or any(map(_NO_NAME.fullmatch, cells))
        )
    return numeric[0] or 2 * sum(numeric) > len(numeric)


def _is_heading(row: Row, width: int) -> bool:
    return row.comment or not is_data(row.cells, width)


def _holds_values(row: Row, data: Row) -> bool:
    """Say whether a heading would be a row of data if its marks were those of the others."""
    found, wanted = ([number(x) is not None for x in pieces(r.text)] for r in (row, data))
    fewest = max(2, sum(wanted) - all(found))
    return fewest <= sum(found) <= sum(wanted) + 1 and 3 * sum(found) >= 2 * len(found)


def _is_odd(header: list[str]) -> bool:
    names = [name for name in header if name]
    digits = r"\W*\d" if header[1:] else r"(.*\W)?\d"
    return len(set(names)) < len(names) or any(re.match(digits, name) for name in names)


def _names(
    above: list[Row], body: list[Row], width: int, separator: str
) -> tuple[list[str], list[Row]]:
    """Return the header among the rows above the data, and the rows that it came from."""
    above = [row for row in above if row.cells and not (row.comment and _has_number(row))]
    full = [row for row in above if len(row.cells) == width]
    full = [row for row in full if not row.comment] or full
    if full[1:] and all(x[:1] in ("", "(", "[") or len(x) < 3 or in_ms(x) for x in full[-1].cells):
        names, units = full[-2].cells, full[-1].cells
        return [
            f"{a} {f'({b})' if in_ms(b) else b}".strip() for a, b in zip(names, units, strict=True)
        ], full[-2:]
    if full:
        return full[-1].cells, full[-1:]
    for row in above[-1:]:
        if len(row.cells) == width - 1 > 1 and (  # R and pandas print no name above row numbers.
            all(re.fullmatch(r"[VX]\d+|\[,\d+\]", cell) for cell in row.cells)
            or (separator != "," and counts_up([number(each.cells[0]) for each in body]))
        ):
            return ["", *row.cells], [row]
        ways = [re.findall(way, row.text, re.IGNORECASE) for way in _NAMES]
        for names in [*ways, row.cells + [""] * (row.spare > 0 and len(row.cells) > 1)]:
            if len(names) == width and any(re.match("(?i)(spike.?)?(time|t\\b)", x) for x in names):
                return names, [row]
    return [], []


def _has_number(row: Row) -> bool:
    return any(number(cell) is not None for cell in row.cells)


def _first_row_is_header(body: list[Row], read: Reading, counting: Counting) -> bool:
    """Decide on a first row with numbers: pandas calls columns without names 0, 1, 2 and so on."""
    if read.file.header is not None:
        return read.file.header
    first, below = body[0], body[1:]
    where = [k for k, cell in enumerate(first.cells) if number(cell) is not None]
    bare = not first.cells[0] or all(re.fullmatch(r"\d{1,9}", first.cells[k]) for k in where)
    if not (below and where and bare):
        return False
    values = [number(first.cells[k]) or 0 for k in where]
    from_zero, counts = values == list(range(len(values))), counts_up(values)
    shift = len(below[0].cells) - len(first.cells)
    if shift not in (0, 1) or any(len(row.cells) != len(below[0].cells) for row in below):
        return False
    columns = list(zip(*(row.cells for row in below), strict=True))
    numbered = [number(cell) for cell in columns[0]]
    if shift or not first.cells[0]:  # The corner above the row numbers is empty.
        if counts_up(numbered):
            sure = values == sorted(set(values))
        elif shift and numbered != [0, 1][: len(below)] and any(x is not None for x in numbered):
            sure = False
        else:
            sure = counts or (from_zero and len(set(columns[0])) == len(below))
        if not sure:
            return False
    elif not (from_zero or counts):
        return False
    elif not _written_as_header(first.cells, columns, where, counting):
        fractions = any(all("." in cell for cell in columns[k]) for k in where)
        row = f"line {first.line}, {first.text.strip()!r:.50},"
        if counting != "data" and from_zero and (counts or fractions):
            raise read.unclear(
                f"{row} may be data, or the numbers of the columns, as pandas writes them",
                "header=False if it is data, or header=True if it is not",
            )
        if counting != "data" and (from_zero or len(values) > 2):
            read.note(f"read {row} as data and not as the numbers of the columns", "header=True")
        return False
    read.note(f"took line {first.line} for a header that numbers the columns", "header=False")
    return True


def _written_as_header(
    first: list[str], columns: list[tuple[str, ...]], where: list[int], counting: Counting
) -> bool:
    """Say whether a row that counts cannot well be a row of the columns below it."""
    for k in where:  # Whatever writes 1.0 or True below would not have written a bare 0 above.
        if not any(re.fullmatch(r"[+-]?\d+", cell) for cell in columns[k]) and any(
            re.fullmatch(r"(?i)-?\d+[.,]0|true|false", cell) for cell in columns[k]
        ):
            return True
    if (highest := int(first[where[-1]])) < 2:
        return False
    if any(
        number(a) is None and number(b[0]) is not None for a, b in zip(first, columns, strict=True)
    ):
        return True
    binary = all(number(cell) in (-1, 0, 1) for k in where for cell in set(columns[k]))
    return (binary or highest > 6) if counting == "header" else binary and highest > 3
