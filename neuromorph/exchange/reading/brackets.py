"""Lists and arrays, as Python, NumPy, JSON or MATLAB print them -> lines with commas."""

from __future__ import annotations

import re
from itertools import accumulate

from neuromorph.errors import ModelError
from neuromorph.exchange.reading.cells import number, pieces
from neuromorph.exchange.reading.files import Reading

_LIST = re.compile(
    r"[\[({](?=[\s.+-]*[\dtf])((?:[\d\s.,;e+-]|true|false|nan|inf)+)[\])}]", re.IGNORECASE
)
_COMMENT = re.compile(r"(?=[#%/])(?<![^\s\])},;])(#|%|//).*")
_WRAPPING = re.compile(r"\b(np\.|numpy\.|torch\.)?(array|tensor|matrix)(?=\()|,\s*dtype=[\w.]+")
_SCALAR = re.compile(r"\bnp\.(?:u?int|float)\d+\(([^()]*)\)")


def has_lists(text: str) -> bool:
    """Say whether most of the numbers in a text stand in brackets."""
    if not re.search(r"[\[({]", text):
        return False
    parts = _LIST.split(_bare(text))
    inside, outside = (_numbers(" ".join(parts[k::2])) for k in (1, 0))
    # A header may have lists too, such as the places of pixels.
    return inside > outside and _numbers(parts[-1].partition("\n")[2]) < 2


def unwrap(text: str, read: Reading) -> str:
    """Give each innermost list a line. What stands beside a list stays, as a label of its row."""
    if comment := _COMMENT.search(text):
        read.note(f"left out comments, such as {comment[0]!r:.50}")
    text = _bare(text)
    if "..." in text:
        raise ModelError(
            f"{read.what} has '...' in place of some values. Save the array itself, with numpy.save."
        )
    depths = list(accumulate(1 if x == "[" else -1 for x in re.findall(r"[][]", text)))
    if depths and (depths[-1] or max(depths) > 2 or (max(depths) == 2 and depths.count(0) > 1)):
        raise ModelError(
            f"{read.what} has brackets that do not enclose one table of rows. "
            "Write one list for each row, or save the array with numpy.save."
        )
    parts = _LIST.split(text)
    if len(parts) == 3 or 2 in depths:  # Leave out the name in "x = [[".
        parts[0] = re.sub(r"(?m)^[^\n\[]*[=:]\s*?(?=[\s(\[{]*\Z)", "", parts[0])
    lines, parts[-1] = [parts[0]], parts[-1] + "\n"
    for inside, after in zip(parts[1::2], parts[2::2], strict=True):
        rows = re.split(r";\s*|\s*\n\s*" if len(parts) == 3 else r";\s*", inside.strip())
        body = "\n".join(f"\0{' '.join(row.split())}\0" for row in rows)
        rest, ends, below = after.partition("\n")
        wrapped = "\n" * max(0, inside.count("\n") + 1 - len(rows))
        lines.append(f"{body}{rest}\n{wrapped}{below}" if ends else f"{body}\n{rest}")
    read.note(
        "read each innermost list in brackets as a row" if parts[3:] else "dropped the brackets"
    )
    return "\n".join(map(_with_commas, "".join(lines).split("\n")))


def _bare(text: str) -> str:
    return _SCALAR.sub(r"\1", _WRAPPING.sub("", _COMMENT.sub("", text)))


def _numbers(text: str) -> int:
    return sum(number(piece) is not None for piece in pieces(text))


def _with_commas(line: str) -> str:
    """Rewrite a line whose list is between two NULs. Others lose only stray brackets."""
    if "\0" not in line:
        return line if pieces(line) else ""
    before, inside, after = line.split("\0")
    cells = re.split(" ?, ?| ", inside.removesuffix(","))
    # A number beside a list is a label too, so it is not left bare.
    first, last = ([f"({' '.join(x)})"] if (x := pieces(side)) else [] for side in (before, after))
    return ",".join([*first, *cells, *last])
