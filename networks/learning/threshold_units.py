"""One layer of threshold units with a teacher (Rosenblatt 1961)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Array, Floats, Ints
from neuromorph.theory.layers import Layers
from neuromorph.theory.patterns import binary

from .descent import Descent, HighestScore
from .spiking_classifier import digit_task


@dataclass(eq=False, repr=False, kw_only=True)
class Perceptron(HighestScore, Descent):
    """Units that fire if ``W x + b > 0``, and learn by ``dW = learning_rate (t - y) x`` from W = 0.

    Training ends with the first epoch that has no wrong output, and ``loss_curve_`` has each epoch's
    wrong outputs per sample. The weights are in ``layers_``.
    """

    learning_rate: float = 1.0
    momentum: float = 0.0
    batch_size: int = 1

    def fit(self, X: ArrayLike, y: ArrayLike) -> Perceptron:
        """Learn a unit for each class in `y`; or, if `y` has rows of 0 and 1, one for each column."""
        x, given = self._pairs(X, y, multi_output=True)
        self._patterns = given.ndim == 2 and given.shape[1] > 1
        if self._patterns:
            targets = binary(given, self._what("y")).astype(float)
            self.classes_ = np.arange(targets.shape[1])
        else:
            x, targets = self._labelled(X, y)
        layers = Layers([np.zeros((targets.shape[1], x.shape[1]))], [np.zeros(targets.shape[1])])

        def cost(batch: Ints) -> tuple[float, list[Floats]]:
            states = layers.forward(x[batch])
            error = (states[-1] > 0) - targets[batch]
            return np.abs(error).sum(), layers.backward(states, error)[0]

        self._descend(layers.parameters, cost, len(x), self._generator())
        self.layers_ = layers
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each unit's input; with two classes, the second's lead."""
        scores = self._scores(X)
        return scores if self._patterns else super().decision_function(X)

    def predict(self, X: ArrayLike) -> Array:
        """Return the class whose unit has the most input; or, if `y` had rows, which units fire."""
        scores = self._scores(X)
        return (scores > 0).astype(int) if self._patterns else super().predict(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags


def perceptron(*, epochs: int = 10, seed: int = 0) -> nm.Task:
    """Train a `Perceptron` on handwritten digits, and test it as spikes on held-out ones.

    `seed` decides the split and the training. The measures are those of `SpikingClassifier.task`.
    """
    return digit_task(Perceptron(epochs=epochs, random_state=seed), seed)
