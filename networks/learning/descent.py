"""What the learners with a teacher share: stochastic descent, and classes from scores."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.theory.layers import Layers
from neuromorph.values import positive, require, scalar, whole

from .learner import Learner

Cost: TypeAlias = Callable[[Layers, Floats, Floats], tuple[float, list[Floats]]]
"""Sums a cost over samples and their targets, and its gradient for each of the layers' parameters."""


@dataclass(eq=False, repr=False, kw_only=True)
class Descent(Learner):
    """A learner that follows a gradient in batches. ``loss_curve_`` has each epoch's mean cost.

    Args:
        learning_rate: Multiplies the mean gradient of a batch.
        momentum: The share of the last step that the next one keeps.
        epochs: The number of passes through the samples.
        batch_size: The number of samples for each step.
    """

    learning_rate: float = 0.03
    momentum: float = 0.9
    epochs: int = 100
    batch_size: int = 32

    def _descend(
        self,
        parameters: Sequence[Floats],
        cost: Callable[[Ints], tuple[float, Sequence[Floats]]],
        samples: int,
        rng: np.random.Generator,
    ) -> None:
        """Change the `parameters` in place. `cost` sums a batch's cost, and its gradients."""
        rate = positive(self.learning_rate, "", self._what("learning_rate"))
        kept = scalar(self.momentum, "", self._what("momentum"))
        require(0 <= kept < 1, kept, self._what("momentum"), "", "0 or more, and below 1")
        steps, curve = [np.zeros_like(values) for values in parameters], []
        for _ in self._rounds(self.epochs):
            total = 0.0
            with np.errstate(over="ignore", invalid="ignore"):  # Reported below.
                for batch in self._batches(samples, self.batch_size, rng):
                    loss, gradients = cost(batch)
                    total += loss
                    for values, step, gradient in zip(parameters, steps, gradients, strict=True):
                        step *= kept
                        step -= rate / len(batch) * gradient
                        values += step
            self._require_finite(np.array(total), *parameters)
            curve.append(total / samples)
            if not total:
                break
        self.loss_curve_ = np.array(curve)


@dataclass(eq=False, repr=False)
class Layered(Descent):
    """A learner of `Layers` that has a cost, and a gradient of it. The weights are in ``layers_``.

    Training sees the samples less their mean, or else many ReLUs would fall silent for good, and
    divided by their `unit_of`, so that one learning rate suits any data. ``layers_`` takes them as they
    were given.

    Args:
        hidden: The size of each hidden layer.
        activation: Of the hidden units: ``"relu"``, ``"sigmoid"`` or ``"linear"``.
    """

    hidden: int | Sequence[int] = (64,)
    activation: str = "relu"

    def _train(self, x: Floats, targets: Floats, cost: Cost, **options: Any) -> None:
        """Train random layers; `options` are those of `Layers`."""
        hidden, rng = layer_sizes(self.hidden, self._what("hidden")), self._generator()
        sizes = [x.shape[1], *hidden, targets.shape[1]]
        layers, mean = Layers.random(sizes, rng, self.activation, **options), x.mean(axis=0)
        unit = unit_of(x - mean)
        x = (x - mean) / unit
        self._descend(layers.parameters, lambda k: cost(layers, x[k], targets[k]), len(x), rng)
        layers.weights[0][:] /= unit
        layers.biases[0][:] -= layers.weights[0] @ mean
        self.layers_ = layers


def layer_sizes(given: int | Sequence[int], what: str) -> list[int]:
    """Check the size of one layer, or of each of several."""
    return [whole(size, what, 1) for size in (given if isinstance(given, Iterable) else [given])]


def unit_of(rows: Floats) -> float:
    """Return what to divide rows by, for their root mean square length to lie from 1 to 4."""
    length = float(np.linalg.norm(rows) / np.sqrt(len(rows))) or 1.0
    return length / min(max(length, 1), 4)


class HighestScore(ClassifierMixin, Learner):
    """A classifier with an output unit for each class, of which the most active wins."""

    def _scores(self, X: ArrayLike) -> Floats:
        x = self._samples(X)
        return self.layers_.states(x)[-1]

    def decision_function(self, X: ArrayLike) -> Floats:
        """Return each class's output; with two classes, the second's lead."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> Array:
        """Return the class of each row."""
        best = self._scores(X).argmax(axis=1)
        return self.classes_[best]
