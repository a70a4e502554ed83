"""Probabilities, weights and delays that depend on how far apart two cells are."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.equations.evaluation import evaluate
from neuromorph.describe.equations.parsing import Place, parse
from neuromorph.describe.equations.trees import Expression
from neuromorph.errors import ModelError
from neuromorph.values import numbers, require, store

_SAMPLE = 256  # Cells of each side from which `min`, `max` and `mean` are estimated.


@dataclass(frozen=True, eq=False)
class Distance:
    """A value for each pair of cells, as a formula of their distance ``d``.

    Args:
        formula: An expression as in a `Neuron`, such as ``"0.5*exp(-d/100)"``.
        pre: The position of each sending cell, as one number or as a row of coordinates.
        post: Those of the receiving cells; by default the same.
        period: If given, space wraps round after this length, like a ring or a torus. It is one
            number, or one for each coordinate.
    """

    formula: str
    pre: Any = field(repr=False)
    post: Any = field(default=None, repr=False)
    period: Any = None

    def __post_init__(self) -> None:
        pre = _positions(self.pre, "pre")
        store(self, pre=pre, post=pre if self.post is None else _positions(self.post, "post"))
        if self.period is not None:
            store(self, period=numbers(self.period, "", "Distance: period"))
            require(self.period > 0, self.period, "Distance: period", "", "above 0")
        if self.post.shape[1] != pre.shape[1] or np.shape(self.period) not in ((), pre.shape[1:]):
            raise ModelError(
                f"Distance: pre has {pre.shape[1]} coordinates, post has {self.post.shape[1]}, and "
                f"period is {self.period}. Give them all the same number of coordinates."
            )
        _ = self._tree

    @cached_property
    def _tree(self) -> Expression:
        if not isinstance(self.formula, str):
            raise ModelError(
                f'Distance: the formula is {self.formula!r:.80}. Give text, such as "exp(-d/100)".'
            )
        return parse(Place("Distance", self.formula), ["d"])

    def check(self, what: str, shape: tuple[int, int]) -> None:
        """Raise unless there is a position for each cell of a (post, pre) matrix."""
        if (len(self.post), len(self.pre)) != shape:
            raise ModelError(
                f"{what} has the positions of {len(self.pre)} senders and {len(self.post)} "
                f"receivers, but there are {shape[1]} and {shape[0]}. Give one for each cell."
            )

    def between(self, post: Ints, pre: Ints) -> Floats:
        """Return the values of some pairs. The two arrays are broadcast against each other."""
        gaps = np.abs(self.post[post] - self.pre[pre])
        if self.period is not None:
            gaps = np.minimum(gaps := gaps % self.period, self.period - gaps)
        distances = np.sqrt(np.einsum("...k,...k", gaps, gaps))
        with np.errstate(all="ignore"):  # Whoever uses the values checks them.
            found = evaluate(self._tree, {"d": distances})
        return np.broadcast_to(np.asarray(found, float), distances.shape)

    @cached_property
    def _sample(self) -> Floats:
        post, pre = (
            np.linspace(0, len(x) - 1, min(len(x), _SAMPLE)).astype(int)
            for x in (self.post, self.pre)
        )
        values = self.between(post[:, None], pre)
        return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)

    def min(self) -> float:
        """Estimate the least value."""
        return float(self._sample.min())

    def max(self) -> float:
        """Estimate the largest value."""
        return float(self._sample.max())

    def mean(self) -> float:
        """Estimate the mean over all pairs."""
        return float(self._sample.mean())


def _positions(given: Any, side: str) -> Floats:
    found = numbers(given, "", f"Distance: {side}")
    if found.ndim not in (1, 2) or not found.size:
        raise ModelError(
            f"Distance: {side} has shape {found.shape}. Give a number or a row for each cell."
        )
    return found.reshape(len(found), -1)
