"""Do two runs learn the same weights?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from neuromorph.result import Result

TOLERANCE = 1e-9
"""In the weight's own unit or, for a weight above 1, as a share of it."""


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
        """The difference, measured as `TOLERANCE` is."""
        return abs(self.weights[1] - self.weights[0]) / max(abs(self.weights[0]), 1)

    @property
    def rounding(self) -> bool:
        """Whether the difference is within `TOLERANCE`."""
        return self.size <= TOLERANCE

    def __str__(self) -> str:
        return (
            f"in trial {self.trial} the weight [{self.post}, {self.pre}] of projection "
            f"{self.projection!r} ends at {self.weights[1]:.12g}, against {self.weights[0]:.12g}"
        )


def weight_gap(reference: Result, other: Result) -> WeightGap | None:
    """Return the largest difference in any trial, or None if nothing learns in both."""
    ours, theirs = (result.trial().network.projections for result in (reference, other))
    shared = [
        n for n, p in ours.items() if p.plasticity and n in theirs and theirs[n].shape == p.shape
    ]
    gaps = []
    for name in shared:
        for trials in zip(reference, other, strict=True):
            a, b = (trial.weights(name, sparse=True).tocsr() for trial in trials)
            odd, post, pre = (a - b).tocoo(), 0, 0
            if odd.nnz:
                scale = np.maximum(np.abs(np.ravel(a[odd.row, odd.col])), 1)
                worst = np.argmax(np.abs(odd.data) / scale)
                post, pre = int(odd.row[worst]), int(odd.col[worst])
            pair = (float(a[post, pre]), float(b[post, pre]))
            gaps.append(WeightGap(name, trials[0].number, post, pre, pair))
    return max(gaps, key=lambda gap: gap.size, default=None)
