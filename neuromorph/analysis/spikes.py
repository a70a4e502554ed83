"""Rates, irregularity and similarity."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.compile.timing import duration_steps
from neuromorph.describe.groups import Cells
from neuromorph.errors import ModelError
from neuromorph.run.trial import Trial
from neuromorph.values import numbers, reals, unit_among


def population_rate(trial: Trial, cells: Cells, window: float = 50.0) -> Floats:
    """Return the mean rate (Hz) of some cells over the last `window` ms, at each of `trial.times`.

    The time before the trial counts as silent.
    """
    width = duration_steps(window, trial.dt)
    steps = np.rint(trial.spikes(cells)[1] / trial.dt).astype(int)
    so_far = np.cumsum(np.bincount(steps + width, minlength=len(trial.times) + width))
    return (so_far[width:] - so_far[:-width]) * 1000 / (width * trial.dt * trial.size(cells))


def overlap(activity: ArrayLike, patterns: ArrayLike) -> Floats:
    """Return the cosine between the cells' activity and a pattern, or each row of several.

    It is 1 if they are proportional, and 0 if they share no active cell or either is silent.
    """
    x, y = _levels(activity, "overlap: activity"), _levels(patterns, "overlap: patterns")
    if not x.ndim or x.shape[-1:] != y.shape[-1:]:
        raise ModelError(
            f"overlap: activity has shape {x.shape} and patterns {y.shape}. "
            "Give both a value for each cell, along the last axis."
        )
    return _cosine(x, y)


def _levels(values: ArrayLike, what: str) -> Floats:
    """A cosine does not depend on the unit."""
    return reals(values, unit_among(values, ("", "Hz", "mV", "pA", "nS"), what), what)


def _cosine(x: Floats, y: Floats) -> Floats:
    lengths = np.linalg.norm(x, axis=-1) * np.linalg.norm(y, axis=-1)
    return np.einsum("...i,...i", x, y) / np.where(lengths > 0, lengths, 1)


def overlap_course(trial: Trial, cells: Cells, patterns: ArrayLike, window: float = 50.0) -> Floats:
    """Return the `overlap` of the spike counts in the last `window` ms with each row of `patterns`.

    There is a row for each of `trial.times`, and a column for each pattern.
    """
    rows, n = (
        np.atleast_2d(numbers(_levels(patterns, "patterns"), "", "patterns")),
        trial.size(cells),
    )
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
    return np.array([_cosine(activity.astype(float), rows) for activity in counts])
