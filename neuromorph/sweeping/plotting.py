"""A measure against a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from neuromorph.analysis.plots.canvas import axes
from neuromorph.errors import ModelError, unknown_name
from neuromorph.support.formatting import show
from neuromorph.sweeping.table import split_columns, varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def plot(
    table: DataFrame, measure: str | None = None, x: str | None = None, ax: Axes | None = None
) -> Axes:
    """Plot a measure's mean over seeds and trials, with 1.96 standard errors, and return the axes.

    Args:
        table: What `sweep` returned, or some of its rows.
        measure: The column to plot; the first measure by default. Trials in which it is undefined are
            left out.
        x: The column for the x axis; by default the first parameter that varies, else the condition.
            There is a line for each combination of the other parameters and of up to 12 conditions.
        ax: Where to draw; a new figure by default.
    """
    from pandas.api.types import is_bool_dtype, is_numeric_dtype

    measures, varied = split_columns(table)[1], varying(table)
    if not measures:
        raise ModelError("The table has no measure to plot. Look at its column 'error'.")
    measure, x = measure or measures[0], x or (*varied, "condition")[0]
    for name in (measure, x):
        if name not in table:
            raise unknown_name("column", name, table.columns)
    ax = axes(ax)

    places = table[x]
    if is_bool_dtype(places) or not is_numeric_dtype(places):
        codes, levels = places.factorize()
        ax.set_xticks(range(len(levels)), [_literal(level) for level in levels])
        if sum(len(show(level)) for level in levels) > 30:
            ax.tick_params("x", labelrotation=90)
        places = np.where(codes < 0, np.nan, codes)
    others = [name for name in varied if name != x]
    if x == "condition":
        others = [name for name in others if table.groupby(x)[name].nunique().max() > 1]
    placed = table.assign(**{"\0x": places})
    for values, rows in placed.groupby(others, sort=False) if others else [((), placed)]:
        found = rows.groupby("\0x")[measure].agg(["mean", "sem"])
        label = _literal(", ".join(f"{n} = {show(v)}" for n, v in zip(others, values, strict=True)))
        errors = 1.96 * found["sem"]
        ax.errorbar(found.index, found["mean"], errors, marker="o", ms=4, capsize=2, label=label)
    ax.set(xlabel=_literal(x), ylabel=_literal(measure))
    if others:
        ax.legend(frameon=False, fontsize="small")
    return ax


def _literal(value: object) -> str:
    return show(value).replace("$", r"\$")  # Or Matplotlib would read it as mathematics.
