"""Values as tables, as text and as plain data. Users' names stay text: they are never read as markup."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from neuromorph.support.columns import Columns


def make_table(headers: Sequence[str], rows: Iterable[Sequence[object]], keys: int = 1) -> Columns:
    """Lay out rows of text and numbers; columns of numbers align to the right.

    If the table has to be shown in parts, each repeats the first `keys` columns.
    """
    from rich.text import Text

    from neuromorph.support.columns import Column, Columns

    rows, columns = list(rows), []
    for k, header in enumerate(headers):
        cells = [row[k] if isinstance(row[k], Text) else Text(show(row[k])) for row in rows]
        numeric = all(isinstance(row[k], int | float | None) for row in rows)
        columns.append(Column([Text(header), *cells], numeric))  # type: ignore[list-item]
    return Columns(columns, keys)


def show(value: object) -> str:
    """Format a value for people."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(show, value))
    return f"{value:,}" if type(value) is int else str(value)


def in_words(items: Sequence[str]) -> str:
    """Join some words as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    """Put a number before a noun, as "1 trial" or "1,000 trials"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def as_text(value: str) -> str:
    """Return a name in a form that a spreadsheet does not take for a formula."""
    return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def plain_text(renderable: object) -> str:
    """Render anything that Rich can, without colour."""
    from rich.console import Console

    out = io.StringIO()
    Console(file=out, width=100, force_jupyter=False, color_system=None).print(renderable)
    return "\n".join(line.rstrip() for line in out.getvalue().splitlines()).strip("\n")


def plain(value: Any) -> Any:
    """Return nested data with NumPy's types made Python's, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
