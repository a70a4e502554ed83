"""A file with one spike a row -> `SpikeTimes`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.errors import ModelError, unknown_name
from neuromorph.exchange.reading import archives
from neuromorph.exchange.reading.table import read_table
from neuromorph.values import numbers

_MS = {"s": 1000.0, "ms": 1.0, "us": 0.001}
_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|milliseconds?",
    "us": "[u\u03bc]s|[u\u03bc]secs?|microseconds?",
}
# Patterns for a column's name in lower-case words; an earlier one wins over a later.
_TIME = [r"(spikes? ?)?(t|times?|time ?stamps?)( .*)?"]
_CELL = [
    r"(cell|neuron|sender|cluster|gid)s?( ?(ids?|index|indices|idx|number|no))?",
    r"(unit|channel|source|node)s?( ?(ids?|index|indices|idx|number|no))?",
    r"i|ids?|idx|index|indices",
]


class _Columns(NamedTuple):
    """Only the columns that we use need hold numbers, so each is converted on demand."""

    names: list[str]
    width: int
    numbers: Callable[[int], Floats]
    text: Callable[[int], list[str]]


def read_spikes(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    population: str | None = None,
    trial: int | None = None,
    name: str | None = None,
) -> SpikeTimes:
    """Read a table of spikes, with a column of cells and one of times, as a source's stimulus.

    Args:
        path: A text, ``.xlsx``, ``.npy``, ``.npz`` or ``.mat`` file. Cells count from 0.
        unit: ``"s"``, ``"ms"`` or ``"us"``. Needed unless the name of the time column has it.
        population: Which population to read, if the column ``population`` names several.
        trial: Which trial to read, if the column ``trial`` names several.
        name: The sheet or matrix to read, if the file has several.
    """
    file, what = Path(path).expanduser(), f"spike file {os.fspath(path)!r}"
    if unit is not None and unit not in _MS:
        raise unknown_name("unit of time", unit, _MS)
    if file.suffix.lower() in archives.SUFFIXES:
        columns = _from_arrays(archives.read_arrays(file, what), name, what)
    else:
        table = read_table(file, what, name)
        columns = _Columns(
            table.header, table.width, lambda k: table.numbers([k])[:, 0], table.text
        )
    cell, time = _named(columns, what) if columns.names else _unnamed(columns, what)
    times = columns.numbers(time) * _MS[_unit(columns.names[time:][:1], unit, what)]
    cells = np.zeros(len(times)) if cell is None else columns.numbers(cell)
    keep = np.ones(len(times), bool)
    for kind, wanted in (("population", population), ("trial", trial)):
        keep &= _selection(columns, kind, wanted, what)
    try:
        return SpikeTimes(cells[keep], times[keep].round(9))
    except ModelError as error:
        raise ModelError(f"{what}: {error}") from None


def _from_arrays(arrays: dict[str, Array], name: str | None, what: str) -> _Columns:
    if name is not None:
        if name not in arrays:
            raise unknown_name(f"array in {what} called", name, arrays)
        arrays = {name: arrays[name]}
    names, parts = list(arrays), [np.atleast_1d(array.squeeze()) for array in arrays.values()]
    if len(parts) == 1 and parts[0].ndim == 2:
        if parts[0].shape.count(2) != 1:
            raise ModelError(
                f"{what} has the shape {parts[0].shape}, so it is unclear which numbers are cells "
                "and which are times. Save two arrays, called 'cell' and 'time_ms'."
            )
        names, parts = [], list(parts[0] if len(parts[0]) == 2 else parts[0].T)
    time = _find(names, _TIME, what)

    def column(k: int) -> Array:
        if parts[k].ndim != 1 or (time is not None and parts[k].shape != parts[time].shape):
            raise ModelError(
                f"{what}: {names[k]!r} has the shape {parts[k].shape}. Give one value for each spike."
            )
        return parts[k]

    return _Columns(
        names if any(names) else [],
        len(parts),
        lambda k: numbers(column(k), "", what),
        lambda k: column(k).astype(str).tolist(),
    )


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _find(names: list[str], patterns: list[str], what: str) -> int | None:
    for pattern in patterns:
        found = [k for k, name in enumerate(names) if re.fullmatch(pattern, _words(name))]
        if len(found) > 1:
            raise ModelError(f"{what} has the columns {[names[k] for k in found]}. Keep only one.")
        if found:
            return found[0]
    return None


def _named(columns: _Columns, what: str) -> tuple[int | None, int]:
    cell, time = (_find(columns.names, patterns, what) for patterns in (_CELL, _TIME))
    if time is None or (cell is None and columns.width > 1):
        raise ModelError(
            f"{what} has the columns {columns.names!s:.200}, and none is known to hold the "
            f"{'times' if time is None else 'cells'}. Call them 'cell' and 'time_ms' or 'time_s'."
        )
    return cell, time


def _unnamed(columns: _Columns, what: str) -> tuple[int | None, int]:
    if not columns.width:
        raise ModelError(f"{what} is empty. Give one spike a row, under 'cell' and 'time_ms'.")
    if columns.width == 1:
        return None, 0
    if columns.width == 2:
        first, second = (bool(np.all(columns.numbers(k) % 1 == 0)) for k in range(2))
        if first != second:
            return (0, 1) if first else (1, 0)
    raise ModelError(
        f"{what} has {columns.width} columns and no header that tells cells from times. "
        "Give one spike a row, under the names 'cell' and 'time_ms' or 'time_s'."
    )


def _unit(heading: list[str], given: str | None, what: str) -> str:
    words = _words("".join(heading)).split()
    stated = [u for u, forms in _UNITS.items() if any(re.fullmatch(forms, w) for w in words)]
    if len(units := {*stated, *filter(None, [given])}) == 1:
        return units.pop()
    if units:
        raise ModelError(f"{what} has {heading[0]!r}, but unit={given!r}. Make them agree.")
    raise ModelError(
        f"{what} does not give the unit of its times. Call their column 'time_ms' or 'time_s', "
        "or pass unit='ms', 's' or 'us'."
    )


def _selection(columns: _Columns, kind: str, wanted: str | int | None, what: str) -> Array | bool:
    if (k := _find(columns.names, [f"{kind}s?( ?(id|name|number|no))?"], what)) is None:
        if wanted is not None:
            raise ModelError(f"{what} has no column {kind!r}. Leave out {kind}=.")
        return True
    labels = [f"{x:.15g}" for x in columns.numbers(k)] if kind == "trial" else columns.text(k)
    present = list(dict.fromkeys(labels))
    if wanted is None:
        if len(present) > 1:
            raise ModelError(f"{what} has the {kind}s {', '.join(present):.200}. Pass {kind}=.")
        return True
    # An apostrophe keeps a spreadsheet from taking a name for a formula.
    for label in (str(wanted), f"'{wanted}"):
        if label in present:
            return np.array(labels) == label
    raise unknown_name(f"spike in {what} of the {kind}", wanted, present)
