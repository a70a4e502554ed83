"""The table of a sweep: parameters, then ``condition``, ``seed``, ``trial``, measures and ``error``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from neuromorph.errors import ModelError
from neuromorph.support.formatting import as_text
from neuromorph.support.writing import replacing

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_CONDITIONS = 12
_OURS = ("condition", "seed", "trial", "error")


@dataclass
class Row:
    """One trial. If its parameters could not be built, its condition and number may be unknown."""

    parameters: Mapping[str, Any]
    condition: str | None
    seed: int
    trial: int | None
    measures: Mapping[str, float] = field(default_factory=dict)
    error: str | None = None


def tabulate(rows: Sequence[Row]) -> DataFrame:
    """Lay out the rows. A name that is taken gets " (parameter)" or " (measure)" added."""
    import pandas as pd

    columns: dict[str, Any] = {}

    def free(name: str, kind: str) -> str:
        return free(f"{name} ({kind})", kind) if name in columns or name in _OURS else name

    for name in rows[0].parameters:
        columns[free(name, "parameter")] = [row.parameters[name] for row in rows]
    trials = [row.trial for row in rows]
    columns["condition"] = pd.array([row.condition for row in rows], "string")
    columns["seed"] = [row.seed for row in rows]
    columns["trial"] = pd.array(trials, "Int64") if None in trials else trials
    for name in dict.fromkeys(name for row in rows for name in row.measures):
        columns[free(name, "measure")] = [row.measures.get(name, np.nan) for row in rows]
    columns["error"] = pd.array([row.error for row in rows], "string")
    return pd.DataFrame(columns)


def split_columns(table: DataFrame) -> tuple[list[str], list[str]]:
    """Return the names of a table's parameters, and of its measures."""
    names = list(table.columns)
    if missing := [name for name in _OURS if name not in names]:
        raise ModelError(f"The table has no column {missing[0]!r}. Give one that nm.sweep made.")
    return names[: names.index("condition")], names[names.index("trial") + 1 : names.index("error")]


def varying(table: DataFrame) -> list[str]:
    """Return the parameters that take several values, and "condition" if it does within one set.

    More than `MOST_CONDITIONS`, such as a classifier's samples, are pooled if a parameter varies.
    """
    parameters = split_columns(table)[0]
    names = [name for name in parameters if table[name].nunique(dropna=False) > 1]
    counts: Iterable[int] = (
        table.groupby(names, sort=False)["condition"].nunique()
        if names
        else [table["condition"].nunique()]
    )
    most = max(counts, default=0)
    return names + ["condition"] * (most > 1 and (most <= MOST_CONDITIONS or not names))


def write_csv(table: DataFrame, path: str | PathLike[str]) -> None:
    """Write a table as CSV, with its text escaped so that a spreadsheet cannot run it as a formula."""

    def guarded(value: Any) -> Any:
        return as_text(value) if isinstance(value, str) else value

    safe = table.astype(object).map(guarded).rename(columns=guarded)
    with replacing(path) as draft:
        safe.to_csv(draft, index=False, lineterminator="\r\n")
