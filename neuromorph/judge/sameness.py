"""Do two runs have the same recordings and weights, but for rounding?"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from neuromorph.arrays import Bools, Floats
from neuromorph.describe.network import Recording
from neuromorph.errors import ModelError
from neuromorph.run.trial import Trial, contents

ROUNDING = 1e-9
"""Values closer than this share of their size count as equal. Honest backends stay near 1e-14."""

Pair = tuple[Trial, Trial]
"""One trial in the reference, and in another run."""


def apart(a: Floats, b: Floats, least: float = 1.0) -> Bools:
    """Say where two arrays differ by more than rounding. A column's size counts as `least` or more."""
    size = np.max(np.abs(a), axis=0, initial=max(least, 1e-300), where=np.isfinite(a))
    return ~np.isclose(a / size, b / size, rtol=0, atol=ROUNDING, equal_nan=True)


@dataclass(frozen=True)
class WeightGap:
    """The synapse whose final weights differ most. The pair is (reference, other)."""

    projection: str
    trial: int
    post: int
    pre: int
    weights: tuple[float, float]

    @property
    def size(self) -> float:
        """The difference in the weight's own unit or, for a weight above 1, as a share of it."""
        return abs(self.weights[1] - self.weights[0]) / max(abs(self.weights[0]), 1)

    @property
    def rounding(self) -> bool:
        """Whether rounding explains the difference."""
        return self.size <= ROUNDING

    def __str__(self) -> str:
        return (
            f"in trial {self.trial} the weight [{self.post}, {self.pre}] of projection "
            f"{self.projection!r} ends at {self.weights[1]:.12g}, against {self.weights[0]:.12g}"
        )


def weight_gap(pairs: Sequence[Pair]) -> WeightGap | None:
    """Return the largest difference in any trial, or None if nothing learns."""
    gaps = _weight_gaps(*max(pairs, key=_largest_gap)) if pairs else ()
    return max(gaps, key=lambda gap: gap.size, default=None)


def same_layout(*trials: Trial) -> bool:
    """Say whether two trials have the same step, number their cells alike and record the same."""
    a, b = (
        (
            program.plan.dt,
            program.plan.populations,
            {(p.variable, p.synapse, p.stride, p.cells.tobytes()) for p in program.plan.probes},
            {pathway.name for pathway in program.plan.plastic},
            program.network.weight_recordings,
        )
        for program in (contents(trial).program for trial in trials)
    )
    return a == b


def mismatch(pairs: Sequence[Pair]) -> str | None:
    """Describe a weight or a recording that differs by more than rounding."""
    if (gap := weight_gap(pairs)) and not gap.rounding:
        return str(gap)
    found = (f"in trial {a.number} {said}" for a, b in pairs for said in _recording_gaps(a, b))
    return next(found, None)


def recorded(trial: Trial, asked: Recording) -> Floats:
    """Return what a trial has of a recording, which may be that of a variant of its network."""
    cells = contents(trial).program.network[asked.cells.group.name][asked.cells.indices]
    return trial.trace(cells, asked.variable, asked.synapse)


def _largest_gap(pair: Pair) -> float:
    """Return the size of a trial's `WeightGap`, without the work of finding its synapse."""
    a, b = (np.concatenate([[], *contents(trial).weights]) for trial in pair)
    return (
        np.max(np.abs(b - a) / np.maximum(np.abs(a), 1), initial=0)
        if a.shape == b.shape
        else np.inf
    )


def _weight_gaps(*trials: Trial) -> Iterator[WeightGap]:
    ours, theirs = (contents(trial).program.network.projections for trial in trials)
    for name in filter(theirs.__contains__, ours):
        learns = ours[name].plasticity or theirs[name].plasticity
        if learns and ours[name].shape == theirs[name].shape:
            a, b = (trial.weights(name, sparse=True).tocsr() for trial in trials)
            odd, post, pre = (a - b).tocoo(), 0, 0
            if odd.nnz:
                scale = np.maximum(np.abs(np.ravel(a[odd.row, odd.col])), 1)
                worst = np.argmax(np.abs(odd.data) / scale)
                post, pre = int(odd.row[worst]), int(odd.col[worst])
            pair = (float(a[post, pre]), float(b[post, pre]))
            yield WeightGap(name, trials[0].number, post, pre, pair)


def _recording_gaps(*trials: Trial) -> Iterator[str]:
    network = contents(trials[0]).program.network
    for asked in network.recordings:
        with suppress(ModelError):  # The other run did not record it.
            a, b = (recorded(trial, asked) for trial in trials)
            # A small current may be what is left of large ones that cancel.
            if a.shape == b.shape and (odd := apart(a, b, least=10)).any():
                row, column = np.argwhere(odd)[0]
                time = trials[0].trace_times(asked.cells, asked.variable, asked.synapse)[row]
                yield (
                    f"{asked.variable} of cell {asked.cells.indices[column]} in {asked.cells.group} "
                    f"is {b[row, column]:.12g} at {time:g} ms, against {a[row, column]:.12g}"
                )
    for name in network.weight_recordings:
        with suppress(ModelError):
            a, b = (trial.weight_history(name) for trial in trials)
            if a.shape == b.shape and (odd := apart(a, b)).any():
                time = trials[0].weight_times(name)[np.argwhere(odd)[0, 0]]
                yield f"the recorded weights of projection {name!r} differ at {time:g} ms"
