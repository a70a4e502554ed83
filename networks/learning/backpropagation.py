"""Layered networks that learn by gradient descent on ``E = sum (y - t)² / 2``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.theory.layers import Layers

from .descent import HighestScore, Layered, unit_of
from .spiking_classifier import digit_task


def squared_error(layers: Layers, x: Floats, targets: Floats) -> tuple[float, list[Floats]]:
    """Return E over some samples, and its gradient for each of the layers' parameters."""
    states = layers.forward(x)
    error = states[-1] - targets
    return float(np.vdot(error, error)) / 2, layers.backward(states, error)[0]


@dataclass(eq=False, repr=False)
class BackpropClassifier(HighestScore, Layered):
    """Learns to give 1 at the output of a sample's class, and 0 at the others.

    Args:
        hidden: The size of each hidden layer.
        activation: The function of the hidden units: ``"relu"``, ``"sigmoid"`` or ``"linear"``.
        output: The function of the output units, from the same three.

    It also takes ``learning_rate``, ``momentum``, ``epochs``, ``batch_size``, ``random_state`` and
    ``verbose``. The weights are in ``layers_``, and each epoch's mean cost in ``loss_curve_``.
    """

    output: str = "linear"

    def fit(self, X: ArrayLike, y: ArrayLike) -> BackpropClassifier:
        """Learn the classes `y` of the rows of `X`."""
        self._train(*self._labelled(X, y), squared_error, output=self.output)
        return self


class BackpropRegressor(MultiOutputMixin, RegressorMixin, Layered):
    """A `BackpropClassifier` for graded targets. With ``hidden=()`` it learns by the delta rule."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> BackpropRegressor:
        """Learn a target, or a row of them, for each row of `X`. The outputs are linear."""
        x, given = self._pairs(X, y, multi_output=True, y_numeric=True)
        targets = given.reshape(len(x), -1).astype(float)
        mean = targets.mean(axis=0)
        unit = unit_of(targets - mean)
        self._train(x, (targets - mean) / unit, squared_error)
        self.layers_.weights[-1][:] *= unit
        self.layers_.biases[-1][:] = unit * self.layers_.biases[-1] + mean
        self.loss_curve_ *= unit**2
        self._target_shape = given.shape[1:]
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Return the outputs for each row."""
        x = self._samples(X)
        return self.layers_.forward(x)[-1].reshape(-1, *self._target_shape)


def backprop(*, hidden: int | Sequence[int] = (64,), epochs: int = 100, seed: int = 0) -> nm.Task:
    """Train a `BackpropClassifier` on handwritten digits, and test it as spikes on held-out ones.

    `seed` decides the split and the training. The measures are those of `SpikingClassifier.task`.
    """
    return digit_task(BackpropClassifier(hidden, epochs=epochs, random_state=seed), seed)
