"""What a source emits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.signals import (
    Redrawn,
    Schedule,
    Signal,
    levels,
    require_signal_size,
    signal,
)
from neuromorph.errors import ModelError
from neuromorph.values import numbers, owned, require, store

# Counts are drawn by summing probabilities up from exp(-mean), which must not underflow.
MAX_SPIKES_PER_STEP = 500


@dataclass(frozen=True, eq=False, init=False)
class Poisson:
    """Independent Poisson spike trains. A cell may emit several spikes in one step.

    `rate` is in Hz: one number, one for each cell, a `Schedule` or `Redrawn`.
    """

    rate: Signal

    def __init__(self, rate: ArrayLike | Schedule | Redrawn) -> None:
        store(self, rate=signal(rate, "Hz", "Poisson: rate"))
        require(levels(self.rate) >= 0, levels(self.rate), "Poisson: rate", "Hz", "0 or more")

    def check(self, owner: str, size: int, dt: float) -> None:
        """Raise unless this suits a source of `size` cells at the step `dt`."""
        require_signal_size(self.rate, size, f"{owner}: rate")
        limit = MAX_SPIKES_PER_STEP * 1000 / dt
        rule = (
            f"at most {limit:g} Hz ({MAX_SPIKES_PER_STEP} spikes a step). "
            "Use a smaller dt, or several sources"
        )
        require(levels(self.rate) <= limit, levels(self.rate), f"{owner}: rate", "Hz", rule)


@dataclass(frozen=True, eq=False, init=False)
class SpikeTimes:
    """Given spikes: cell ``indices[k]`` fires at ``times[k]`` (ms), in any order.

    A spike that is listed twice counts twice. `per_cell` takes one list of times for each cell.
    """

    indices: Ints
    times: Floats

    def __init__(self, indices: ArrayLike, times: ArrayLike) -> None:
        cells = np.atleast_1d(numbers(indices, "", "SpikeTimes: indices"))
        times = np.atleast_1d(numbers(times, "ms", "SpikeTimes: times"))
        if cells.ndim != 1 or cells.shape != times.shape:
            raise ModelError(
                f"SpikeTimes: indices has shape {cells.shape} and times {times.shape}. "
                "Give two flat lists with one entry for each spike."
            )
        valid = (cells >= 0) & (cells % 1 == 0) & (cells < 2**31)
        require(valid, cells, "SpikeTimes: indices", "", "a cell's index, counted from 0")
        require(times >= 0, times, "SpikeTimes: times", "ms", "0 or more")
        store(self, indices=owned(cells.astype(np.int64)), times=times)

    @classmethod
    def per_cell(cls, trains: Iterable[ArrayLike]) -> SpikeTimes:
        """Make the spikes from one list of times (ms) for each cell, such as ``[[1, 5], [], [2]]``."""
        what = "SpikeTimes.per_cell"
        listed = np.iterable(trains) and not hasattr(trains, "keys")
        rows = [numbers(row, "ms", f"{what}: times") for row in trains] if listed else []
        if not rows or any(row.ndim != 1 for row in rows):
            raise ModelError(f"{what} got {trains!r:.80}. Give one list of times for each cell.")
        return cls(np.repeat(np.arange(len(rows)), [*map(len, rows)]), np.concatenate(rows))

    def check(self, owner: str, size: int, dt: float) -> None:
        """Raise unless this suits a source of `size` cells."""
        rule = f"below the source's size, {size}. Enlarge the source, or count cells from 0"
        require(self.indices < size, self.indices, f"{owner}: indices", "", rule)


Stimulus: TypeAlias = Poisson | SpikeTimes


def checked_stimulus(stimulus: object, owner: str, size: int, dt: float) -> Stimulus:
    """Return `stimulus` if a source of `size` cells can emit it."""
    if not isinstance(stimulus, Poisson | SpikeTimes):
        raise ModelError(
            f"{owner}: the stimulus is {stimulus!r:.80}. "
            "Use nm.Poisson(rate) or nm.SpikeTimes(indices, times)."
        )
    stimulus.check(owner, size, dt)
    return stimulus
