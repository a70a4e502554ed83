"""Stacks of restricted Boltzmann machines, which learn without labels, and their read-out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.theory.layers import Layers
from neuromorph.values import whole

from .backpropagation import squared_error
from .descent import Descent, HighestScore, layer_sizes
from .restricted_machine import Machine, fire


@dataclass(eq=False, repr=False)
class DeepBeliefNet(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Descent):
    """Trains each machine on the hidden states of the one below, and then freezes it.

    An input is the probability that a visible unit is on. If the samples reach below 0 or above 1,
    their lowest or highest value stands for that end; ``range_`` has both ends.

    Args:
        hidden: The size of each hidden layer. With one, this is a restricted Boltzmann machine.

    It also takes ``learning_rate``, ``momentum``, ``epochs`` (for each layer), ``batch_size``,
    ``random_state`` and ``verbose``. The weights are in ``machines_``. ``loss_curve_`` has each
    epoch's mean squared error of reconstruction, for one layer after the other.
    """

    hidden: int | Sequence[int] = (64,)
    _: KW_ONLY
    learning_rate: float = 0.1
    momentum: float = 0.0
    epochs: int = 50
    batch_size: int = 20

    def fit(self, X: ArrayLike, y: None = None) -> DeepBeliefNet:
        """Learn a code for the rows of `X`."""
        hidden, rng = layer_sizes(self.hidden, self._what("hidden")), self._generator()
        if not hidden:
            raise ModelError(f"{self._what('hidden')} is empty. Give one layer's size or more.")
        x = self._samples(X, fitting=True)
        self.range_ = float(x.min(initial=0)), float(x.max(initial=1))
        x, machines, curves = self.visible(X), [], []
        for size in hidden:
            machines.append(self._trained(x, size, rng))
            curves.append(self.loss_curve_)
            x = machines[-1].up(x)
        self.machines_, self.loss_curve_ = machines, np.concatenate(curves)
        self._n_features_out = hidden[-1]
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Pass each row upwards as probabilities, and return those of the top layer."""
        x = self.visible(X)
        for machine in self.machines_:
            x = machine.up(x)
        return x

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Pass each row of top-layer activity downwards as probabilities, and return the inputs."""
        y = self._codes(X)
        for machine in reversed(self.machines_):
            y = machine.down(y)
        return self._inputs(y)

    def sample(self, count: int = 1, steps: int = 1000) -> Floats:
        """Imagine `count` inputs. ``random_state`` decides which.

        From random states, the top two layers draw each other `steps` times. Each layer below is
        then drawn once, from the one above it. The inputs are given as their expected values.
        """
        check_is_fitted(self)
        (*lower, top), rng = self.machines_, self._generator()
        p = np.full((whole(count, self._what("count"), 1), len(top.visible_bias)), 0.5)
        for _ in range(whole(steps, self._what("steps"), 1)):
            p = top.down(fire(top.up(fire(p, rng)), rng))
        for machine in reversed(lower):
            p = machine.down(fire(p, rng))
        return self._inputs(p)

    def _trained(self, x: Floats, size: int, rng: np.random.Generator) -> Machine:
        machine = Machine.random(x.shape[1], size, rng)
        # Graded x against a binary x' would shrink the weights, until upper layers learn nothing.
        self._descend(machine, lambda k: machine.contrast(fire(x[k], rng), rng), len(x), rng)
        return machine

    def visible(self, X: ArrayLike) -> Floats:
        """Return the rows of `X` as the lowest layer takes them, scaled to between 0 and 1."""
        x, (low, high) = self._samples(X), self.range_
        return (x - low) / (high - low)

    def _inputs(self, p: Floats) -> Floats:
        low, high = self.range_
        return low + (high - low) * p


@dataclass(eq=False, repr=False)
class DeepBeliefClassifier(HighestScore, Descent):
    """Puts a linear unit for each class on a `DeepBeliefNet`, and descends their squared error.

    Args:
        stack: A `DeepBeliefNet`, by default of one layer. It stays as it is: if it is untrained, a
            copy is trained first. Train it yourself to use samples that have no labels, and wrap it
            in ``FrozenEstimator`` to keep that training through ``clone`` and searches.
        fine_tune: Whether backpropagation changes all layers, or the read-out alone.

    It also takes ``learning_rate``, ``momentum``, ``epochs``, ``batch_size``, ``random_state`` and
    ``verbose``, for the training with labels. The trained stack is ``stack_``, the final weights
    are in ``layers_``, and each epoch's mean cost in ``loss_curve_``.
    """

    stack: DeepBeliefNet | None = None
    fine_tune: bool = True

    def fit(self, X: ArrayLike, y: ArrayLike) -> DeepBeliefClassifier:
        """Learn the classes `y` of the rows of `X`."""
        if not isinstance(self.fine_tune, bool | np.bool_):
            raise ModelError(
                f"{self._what('fine_tune')} is {self.fine_tune!r}. Give True or False."
            )
        (_, targets), rng = self._labelled(X, y), self._generator()
        self.stack_ = stack = self._pretrained(X)
        top = Layers.random([len(stack.machines_[-1].hidden_bias), targets.shape[1]], rng)
        weights = [*(machine.weights for machine in stack.machines_), *top.weights]
        biases = [*(machine.hidden_bias for machine in stack.machines_), *top.biases]

        frozen = 0 if self.fine_tune else len(stack.machines_)
        free = Layers(weights[frozen:], biases[frozen:], "sigmoid")
        x = Layers(weights, biases, "sigmoid").forward(stack.visible(X))[frozen]
        self._descend(free.parameters, lambda k: squared_error(free, x[k], targets[k]), len(x), rng)
        weights[frozen:], biases[frozen:] = free.weights, free.biases

        low, high = stack.range_  # So that layers_ takes the samples as they were given.
        weights[0] = weights[0] / (high - low)
        biases[0] = biases[0] - low * weights[0].sum(axis=1)
        self.layers_ = Layers(weights, biases, "sigmoid")
        return self

    def _pretrained(self, X: ArrayLike) -> DeepBeliefNet:
        if self.stack is None:
            return DeepBeliefNet(random_state=self.random_state, verbose=self.verbose).fit(X)
        if hasattr(self.stack, "machines_"):
            return self.stack
        if not isinstance(self.stack, DeepBeliefNet):
            raise ModelError(
                f"{self._what('stack')} is {self.stack!r:.80}. Give a DeepBeliefNet(hidden=...)."
            )
        return clone(self.stack).fit(X)
