"""Classical conditioning, trial by trial: the stimuli that are present share one error."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, require

from .learner import Learner

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(eq=False, repr=False)
class RescorlaWagner(MultiOutputMixin, RegressorMixin, Learner):
    """Predicts the reward as ``v = w.x``, and learns by ``dw = k (r - v) x``.

    A row of X holds the stimuli of a trial, as a rule 1 if present and else 0, and y holds its reward
    r, or a row of several outcomes. Trials are taken once and in order, so nothing is random.

    Args:
        learning_rate: k, or one for each stimulus: its salience. None is 0.1, or ``1 / x.x`` in a
            trial where 0.1 would carry v past r.

    Attributes:
        weights_: (outcomes, stimuli).
        history_: The weights after 0, 1, 2, ... trials, as (trials + 1, outcomes, stimuli).
    """

    learning_rate: ArrayLike | None = None

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from zero weights."""
        return self._train(X, y, afresh=True)

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Go on with more trials, such as the next phase of an experiment."""
        return self._train(X, y, afresh=not hasattr(self, "weights_"))

    def predict(self, X: ArrayLike) -> Floats:
        """Return the reward that each row leads to expect."""
        v = self._samples(X) @ self.weights_.T
        return v[:, 0] if self._flat else v

    def _train(self, X: ArrayLike, y: ArrayLike, *, afresh: bool) -> Self:
        x, given = self._pairs(X, y, reset=afresh, multi_output=True, y_numeric=True)
        r, steps = numbers(given, "", self._what("y")).reshape(len(x), -1), self._steps(x)
        w = np.zeros((r.shape[1], x.shape[1])) if afresh else self.weights_
        if len(w) != r.shape[1]:
            raise ModelError(
                f"{self._what('y')} has {r.shape[1]} outcomes a trial, but the weights are for "
                f"{len(w)}. Call fit to begin anew."
            )
        past, history = w[None] if afresh else self.history_, np.empty((len(x), *w.shape))
        for t in self._rounds(len(x), "trials"):
            history[t] = w = w + np.outer(r[t] - w @ x[t], steps[t])
        self._require_finite(w)
        self.weights_: Floats = w
        self.history_: Floats = np.concatenate([past, history])
        self._flat = given.ndim == 1
        return self

    def _steps(self, x: Floats) -> Floats:
        """Return ``k x`` for each trial."""
        if self.learning_rate is None:
            return np.asarray(x / np.maximum(np.sum(x**2, axis=1, keepdims=True), 10))
        what = self._what("learning_rate")
        k = numbers(self.learning_rate, "", what)
        if k.shape not in ((), x.shape[1:]):
            raise ModelError(
                f"{what} has shape {k.shape}. Give one number, or one for each of the "
                f"{x.shape[1]} stimuli."
            )
        require(k >= 0, k, what, "", "0 or more")
        gain = np.sum(k * x**2, axis=1)
        rule = "below 2 in each trial, or the error will not shrink. Lower learning_rate, or scale X down"
        require(gain < 2, gain, f"{what} times x.x", "", rule)
        return k * x
