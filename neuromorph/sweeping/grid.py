"""The parameter sets and the seeds of a sweep."""

from __future__ import annotations

import inspect
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuromorph.errors import ModelError, unknown_name
from neuromorph.support.memory import require_memory

MAX_ROWS, ROW_BYTES = 10**8, 1500


@dataclass(frozen=True, eq=False)
class Point:
    """One set of parameters, and what the table shows for each."""

    values: dict[str, Any]
    labels: dict[str, Any]


def require_rows(rows: int) -> None:
    """Raise if the table of a sweep would be too long."""
    what, remedy = f"A sweep of {rows:,} rows", "Use fewer values, seeds or trials"
    if rows > MAX_ROWS:
        raise ModelError(f"{what} is past our limit of {MAX_ROWS:,}. {remedy}.")
    require_memory({"its table": rows * ROW_BYTES}, what, remedy)


def points(over: Mapping[str, Any], rows_each: int = 1) -> list[Point]:
    """Return every combination of the values; the last parameter changes fastest."""
    if not isinstance(over, Mapping) or not all(isinstance(name, str) for name in over):
        raise ModelError(f'over is {over!r:.80}. Give values by name, such as {{"gain": [1, 2]}}.')
    listed = {name: _listed(name, values) for name, values in over.items()}
    require_rows(math.prod(map(len, listed.values())) * rows_each)
    axes = [[(name, *pair) for pair in _labelled(name, values)] for name, values in listed.items()]
    return [
        Point({name: value for name, _, value in each}, {name: label for name, label, _ in each})
        for each in itertools.product(*axes)
    ]


def require_parameters(
    build: Callable[..., Any],
    names: Collection[str],
    title: str,
    remedy: str = "Sweep over it, or give it a value",
) -> None:
    """Raise unless `build`, which errors call `title`, takes just these keywords."""
    signature = inspect.signature(build)
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        for name in names:
            if name not in signature.parameters and not takes_any:
                kind = f"parameter of {title} called"
                raise unknown_name(kind, name, signature.parameters) from None
        raise ModelError(f"{title}: {error}. {remedy}.") from None


def _listed(name: str, values: Any) -> Collection[Any]:
    if isinstance(values, str | bytes | set) or not np.iterable(values):
        raise ModelError(f"over: {name} is {values!r:.80}. Give a list of values.")
    if isinstance(values, Collection):
        return values
    listed: list[Any] = []
    for value in values:  # An iterator may have no end.
        listed.append(value)
        if len(listed) % 10_000 == 0:
            require_rows(len(listed))
    return listed


def _labelled(name: str, values: Collection[Any]) -> list[tuple[Any, Any]]:
    given = values.items() if isinstance(values, Mapping) else ((v, v) for v in values)
    pairs = [(_label(label), value) for label, value in given]
    labels = [label for label, _ in pairs]
    if not labels or len(set(labels)) < len(labels):
        raise ModelError(
            f"over: {name} is {labels!r:.80}. List at least one value, and none twice. "
            'Values that print alike need names, as in {"sparse": a, "dense": b}.'
        )
    return pairs


def _label(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str):
        return value
    return getattr(value, "__name__", None) or str(value)
