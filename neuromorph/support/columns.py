"""A table for the terminal that cuts no word in two. If it is too wide, it comes in parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.table import Table
from rich.text import Text

_GAP = 3  # Between two columns. The two edges take one less.
_LONGEST_WORD = 40  # A longer one, such as a path, may be cut.


class Column(NamedTuple):
    """The header, and then the cells."""

    texts: Sequence[Text]
    numeric: bool

    def width(self, separator: str | None) -> int:
        """Return the width of the widest piece, if the texts are split at `separator`."""
        pieces = (piece for text in self.texts for piece in text.plain.split(separator))
        return max([1, *map(cell_len, pieces)])


@dataclass(frozen=True)
class Columns:
    """What Rich renders. Every part begins with the first `keys` columns."""

    columns: Sequence[Column]
    keys: int

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Table]:
        keys, room = list(self.columns[: self.keys]), options.max_width
        part = keys
        for column in self.columns[self.keys :]:
            if len(part) > len(keys) and _span(_least([*part, column])) > room:
                yield _table(part, room)
                part = keys
            part = [*part, column]
        yield _table(part, room)


def _least(columns: Sequence[Column]) -> list[int]:
    return [min(column.width(None), _LONGEST_WORD) for column in columns]


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * len(widths) - 1


def _table(columns: Sequence[Column], room: int) -> Table:
    """Wrap the widest columns until the table fits. If no words are left to wrap, Rich folds them."""
    widths, least = [column.width("\n") for column in columns], _least(columns)
    for _ in range(_span(widths) - room):
        if loose := [k for k in range(len(widths)) if widths[k] > least[k]]:
            widths[max(loose, key=widths.__getitem__)] -= 1
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for (texts, numeric), width in zip(columns, widths, strict=True):
        table.add_column(
            texts[0], justify="right" if numeric else "left", overflow="fold", max_width=width
        )
    for row in zip(*(column.texts[1:] for column in columns), strict=True):
        table.add_row(*row)
    return table
