"""Rates, irregularity and similarity."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.compiler.timing import duration_steps
from neuromorph.errors import ModelError
from neuromorph.graph.network import Cells
from neuromorph.graph.values import numbers
from neuromorph.result import Trial


def population_rate(trial: Trial, cells: Cells, window: float = 50.0) -> Floats:
    """Return the mean rate (Hz) of some cells over the last `window` ms, at each of `trial.times`.

    The time before the trial counts as silent.
    """
    width = duration_steps(window, trial.dt)
    steps = np.rint(trial.spikes(cells)[1] / trial.dt).astype(int)
    so_far = np.cumsum(np.bincount(steps + width, minlength=len(trial.times) + width))
    return (so_far[width:] - so_far[:-width]) * 1000 / (width * trial.dt * trial.size(cells))


def interval_cv(indices: Ints, times: Floats) -> float:
    """Return the coefficient of variation of inter-spike intervals, averaged over cells.

    Only cells with at least three spikes count; with none, it is NaN.
    """
    order = np.lexsort((times, indices))
    within = np.diff(indices[order]) == 0
    cells, intervals = indices[order][1:][within], np.diff(times[order])[within]
    n = np.bincount(cells)
    if not np.any(n >= 2):
        return np.nan
    means = np.bincount(cells, intervals) / np.maximum(n, 1)
    squares = np.bincount(cells, (intervals - means[cells]) ** 2)
    # Times are multiples of dt only to rounding, which is no irregularity.
    return float(np.mean(np.sqrt(squares[n >= 2] / n[n >= 2]) / means[n >= 2]).round(9))


def overlap(activity: ArrayLike, patterns: ArrayLike) -> Floats:
    """Return the cosine between the cells' activity and a pattern, or each row of several.

    It is 1 if they are proportional, and 0 if they share no active cell or either is silent.
    """
    activity, patterns = np.asarray(activity, float), np.asarray(patterns, float)
    norms = np.linalg.norm(patterns, axis=-1) * np.linalg.norm(activity)
    return patterns @ activity / np.where(norms > 0, norms, 1)


def overlap_course(trial: Trial, cells: Cells, patterns: ArrayLike, window: float = 50.0) -> Floats:
    """Return the `overlap` of the spike counts in the last `window` ms with each row of `patterns`.

    There is a row for each of `trial.times`, and a column for each pattern.
    """
    rows, n = np.atleast_2d(numbers(patterns, "", "patterns")), trial.size(cells)
    if rows.shape[1:] != (n,):
        raise ModelError(
            f"patterns has shape {rows.shape}, but there are {n} cells. "
            "Give a row for each pattern, with a value for each cell."
        )
    indices, times = trial.spikes(cells)
    steps, width = np.rint(times / trial.dt).astype(int), duration_steps(window, trial.dt)
    now = np.arange(len(trial.times))
    starts, stops = np.searchsorted(steps, [now - width, now], side="right")
    counts = (np.bincount(indices[a:b], minlength=n) for a, b in zip(starts, stops, strict=True))
    return np.array([overlap(activity, rows) for activity in counts])
