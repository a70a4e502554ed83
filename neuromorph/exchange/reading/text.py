"""A text file -> its separator, and blocks of whole lines that can be split into rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Generator, Iterator
from itertools import chain, islice
from typing import NamedTuple

from neuromorph.errors import ModelError
from neuromorph.exchange.reading import brackets
from neuromorph.exchange.reading.cells import SHEET_ERROR, Row, number, plain
from neuromorph.exchange.reading.files import Reading

HEAD_ROWS = 1000
"""The first block has up to so many rows. The layout of a table is judged from them."""
BLOCK = 1 << 20
"""About how many characters a block has."""
_MARKS = {  # UTF-32's come first, as one of them starts with one of UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMENT_LINE = re.compile(rf" *(?!{SHEET_ERROR})(#|%|//)[#%/ ]*")
_COMMENT_MARK = re.compile(rf"(?!{SHEET_ERROR})#|%(?<=\s%)(?=\s*\w)|//(?<!://)")


class Lines(NamedTuple):
    """Whole lines of a file, from the line `first` on."""

    first: int
    text: str
    separator: str

    def rows(self) -> list[Row]:
        """Split the lines into cells. A comment after a row becomes a row without cells."""
        lines, comments, rows = self.text.split("\n"), set(), []
        for k, line in enumerate(lines):
            if mark := _COMMENT_LINE.match(line):  # It may be the header, as from numpy.savetxt.
                lines[k] = line[mark.end() :].replace('"', "")
                comments.add(k)
            elif (end := _end_of_data(line, self.separator)) is not None:
                lines[k] = line[:end]
                rows.append(Row(self.first + k, [], line[end:], comment=True))
        spaced = (" ".join(line.split()) for line in lines) if self.separator == " " else lines
        reader = csv.reader(
            (line + "\n" for line in spaced), delimiter=self.separator, skipinitialspace=True
        )
        for cells in reader:
            k = reader.line_num - 1
            rows.append(Row(self.first + k, [x.strip() for x in cells], lines[k], k in comments))
        return rows


def read_lines(read: Reading) -> Generator[Lines]:
    """Yield a file in blocks. There is at least one."""
    with read.path.open("rb") as raw:
        encoding = _encoding(raw.peek(4096)[:4096])
        file = io.TextIOWrapper(raw, encoding, "surrogateescape" if encoding == "utf-8" else None)
        first = 1 + sum(1 for _ in islice(file, read.file.skip_rows or 0))
        blocks: Iterator[str] = (_decoded(block, read.what) for block in _blocks(file))
        head = next(blocks)
        if declared := re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE):
            separator, head = declared[1], head[declared.end() - 1 :]
        elif brackets.has_lists(head + "]"):  # The head may end within a list.
            blocks = _blocks(io.StringIO(brackets.unwrap("".join([head, *blocks]), read)))
            separator, head = ",", next(blocks)
        else:
            separator = _separator(head, read.file.decimal)
        for text in chain([head], blocks):
            yield Lines(first, text, separator)
            first += text.count("\n")


def _blocks(file: io.TextIOBase) -> Iterator[str]:
    lines, rows, size = [], 0, 0
    while rows < HEAD_ROWS and (rows < 20 or size < BLOCK) and (line := file.readline()):
        lines.append(line)
        rows, size = rows + _is_row(line), size + len(line)
    block = "".join(lines)
    while True:
        for _ in range(100):  # A cell in quotes may hold line breaks.
            if block.count('"') % 2 == 0:
                break
            block += file.readline()
        yield block
        if not (block := file.read(BLOCK) + file.readline()):
            return


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:  # Digits in UTF-16 have a zero in every other byte.
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _decoded(text: str, what: str) -> str:
    if "\0" in text:
        raise ModelError(f"{what} is not text. Save it as CSV, .xlsx or .npy.")
    try:
        text.encode()
    except UnicodeEncodeError:  # Code pages agree on digits, so only labels can come out wrong.
        text = text.encode(errors="surrogateescape").decode("cp1252", errors="replace")
    return plain(text)


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not _COMMENT_LINE.match(line)


def _end_of_data(line: str, separator: str) -> int | None:
    """Find where a comment follows numbers. The # in a name such as "cell #2" starts none."""
    if not _COMMENT_MARK.search(line):
        return None
    bare = re.sub(r'"[^"]*"', lambda quoted: quoted[0].translate({35: 95, 37: 95, 47: 95}), line)
    for mark in islice(_COMMENT_MARK.finditer(bare), 10):
        cells = re.split(f"[{re.escape(separator)}]", bare[: mark.start()].rstrip())
        numeric = [number(cell.strip(' \t"')) is not None for cell in cells]
        apart = re.fullmatch(r"[\s,;|]\S+\s", bare[mark.start() - 1 : mark.end() + 1])
        row_goes_on = re.search(r"[,;|\t][\d.]+$", bare)
        if numeric[-1] or (apart and any(numeric) and not row_goes_on):
            return mark.start()
    return None


def _separator(head: str, decimal: str | None) -> str:
    lines = [line for line in head.split("\n") if _is_row(line)][-50:] or head.strip().split("\n")
    bare = [re.sub(r'"[^"]*"|\[\d*,\d*\]', "0", line) for line in lines]  # R prints [1,].
    bare = [line[: _end_of_data(line, " \t,;|")].strip(" ") for line in bare]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in bare) >= len(bare):
            return mark
    last = bare[-1].split()
    spaced = len(last) > 1 and all(number(x) is not None for x in last)
    spaced &= not any(x.startswith(",") or x.endswith(",") for x in last)
    decimals = decimal == "," and not re.search(r'"[^"]*,[^"]*"', "\n".join(lines))
    if 2 * sum("," in line for line in bare) >= len(bare) and not spaced and not decimals:
        return ","
    return " " if len(last) > 1 else "\t"
