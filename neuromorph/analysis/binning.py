"""Spike counts in bins of time, for a trial or for all trials of a result."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.timing import in_steps, to_steps
from neuromorph.describe.groups import Cells
from neuromorph.errors import ModelError
from neuromorph.run.result import Result
from neuromorph.run.trial import Trial
from neuromorph.values import positive, require

Run: TypeAlias = Trial | Result


def trials_of(run: Run) -> tuple[Trial, ...]:
    """Return the trials of a result, or the one trial given."""
    if not isinstance(run, Trial | Result):
        raise ModelError(f"Expected a trial or a result, not {run!r:.80}. Use nm.simulate first.")
    return run.trials if isinstance(run, Result) else (run,)


def span(trial: Trial, length: float, what: str) -> int:
    """Return the number of steps in `length` ms, which must fit into the trial."""
    length = positive(length, "ms", what)
    rule = f"from dt ({trial.dt:g} ms) to the trial's length ({trial.duration:g} ms)"
    require(bool(1 <= in_steps(length, trial.dt) <= len(trial.times)), length, what, "ms", rule)
    return int(to_steps(length, trial.dt, what))


def binned_spikes(run: Run, cells: Cells, width: float) -> Floats:
    """Return spike counts in bins of `width` ms, as (trials, bins, cells). A partial bin is left out."""
    trials = trials_of(run)
    steps, size = span(trials[0], width, "The bin width"), trials[0].size(cells)
    bins = len(trials[0].times) // steps
    counts = np.empty((len(trials), bins * size))
    for row, trial in zip(counts, trials, strict=True):
        indices, times = trial.spikes(cells)
        where = np.rint(times / trial.dt).astype(int) // steps * size + indices
        row[:] = np.bincount(where, minlength=len(row))[: len(row)]
    return counts.reshape(len(trials), bins, size)
