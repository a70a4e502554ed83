"""Contrastive Hebbian learning: ``dW_k = g^(k-L) (x_k x_(k-1)^T clamped - the same free)``."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.exceptions import ConvergenceWarning

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.errors import BlowUpError, ModelError
from neuromorph.theory.layers import Layers
from neuromorph.values import positive, require

from .descent import HighestScore, Layered
from .spiking_classifier import digit_task

INTEGRALS: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda x: x**2 / 2,
    "relu": lambda x: x**2 / 2,
    "sigmoid": lambda x: -special.entr(x) - special.entr(1 - x),
}
"""F of each activation f: the integral of its inverse."""

_FAINTEST = 1e-9  # A smaller gap between the phases would be lost in rounding.


def energy(layers: Layers, x: Sequence[Floats]) -> float:
    """Return ``E = sum g^(k-L) (F(x_k) - x_k.(W_k x_(k-1) + b_k))``, summed over the samples."""
    top, total = len(layers.weights), 0.0
    for k, (w, b) in enumerate(zip(layers.weights, layers.biases, strict=True), 1):
        integral = INTEGRALS[layers.output if k == top else layers.activation]
        total += layers.feedback ** (k - top) * np.sum(integral(x[k]) - x[k] * (x[k - 1] @ w.T + b))
    return float(total)


def phases(
    layers: Layers, x: Floats, targets: Floats, precision: float = 1e-3, *, free_first: bool = False
) -> tuple[list[Floats], list[Floats]]:
    """Return the states with the outputs clamped to the targets, and with them free.

    The second phase starts where the first ended. An error at the outputs reaches the first layer
    g^(L-1) times as large. The rates settle to within the share `precision` of that.
    """
    tolerance = precision * min(layers.feedback, 1) ** (len(layers.weights) - 1)
    start = layers.forward(x)
    if free_first:
        start = layers.settle(start, tolerance=tolerance)
    clamped = layers.settle([*start[:-1], targets], clamped=True, tolerance=tolerance)
    return clamped, start if free_first else layers.settle(clamped, tolerance=tolerance)


def contrast(
    layers: Layers, x: Floats, targets: Floats, precision: float = 1e-3, *, free_first: bool = False
) -> tuple[float, list[Floats]]:
    """Return ``C = E(clamped) - E(free)``, and its gradients: the Hebbian products, free less clamped."""
    clamped, free = phases(layers, x, targets, precision, free_first=free_first)
    top, weights, biases = len(layers.weights), [], []
    for k in range(1, top + 1):
        gain = layers.feedback ** (k - top)
        weights.append(gain * (free[k].T @ free[k - 1] - clamped[k].T @ clamped[k - 1]))
        biases.append(gain * (free[k] - clamped[k]).sum(axis=0))
    return energy(layers, clamped) - energy(layers, free), weights + biases


@dataclass(eq=False, repr=False)
class ContrastiveHebbianClassifier(HighestScore, Layered):
    """Learns from the rates at each synapse's two ends, with the outputs clamped and then free.

    Args:
        hidden: The size of each hidden layer.
        activation: The function of the hidden units: ``"relu"``, ``"sigmoid"`` or ``"linear"``.
        output: The function of the output units, from the same three.
        feedback: g, the strength of a connection downwards as a share of that upwards. The weaker
            it is, the closer learning comes to backpropagation.
        free_first: Whether the free phase comes before the clamped one. Sigmoid units can then learn
            with a `feedback` of 1, as a deterministic Boltzmann machine, but C may be negative.

    It also takes ``learning_rate``, ``momentum``, ``epochs``, ``batch_size``, ``random_state`` and
    ``verbose``. The weights are in ``layers_``, and each epoch's mean C in ``loss_curve_``.
    """

    output: str = "linear"
    feedback: float = 0.05
    epochs: int = field(default=50, kw_only=True)
    free_first: bool = field(default=False, kw_only=True)

    def fit(self, X: ArrayLike, y: ArrayLike) -> ContrastiveHebbianClassifier:
        """Learn the classes `y` of the rows of `X`."""
        if not isinstance(self.free_first, bool | np.bool_):
            raise ModelError(
                f"{self._what('free_first')} is {self.free_first!r}. Give True or False."
            )
        gain, (x, targets) = self._gain(), self._labelled(X, y)
        cost = partial(contrast, free_first=self.free_first)
        try:
            self._train(x, targets, cost, output=self.output, feedback=gain)
            if not self.free_first:
                self._warn_if_held(x, targets)
        except BlowUpError as error:
            raise BlowUpError(
                f"{self._what('the rates')} no longer settle. Lower feedback ({gain:g}) or "
                f"learning_rate ({self.learning_rate:g})."
            ) from error
        return self

    def _gain(self) -> float:
        gain = positive(self.feedback, "", self._what("feedback"))
        depth = len(self.hidden) if isinstance(self.hidden, Sized) else 1
        least = float(f"{_FAINTEST ** (1 / max(depth, 1)):.2g}")
        rule = (
            f"at least {least:g}, or rounding erases the error signal before it reaches the first of "
            f"{depth + 1} layers"
        )
        require(gain >= least, gain, self._what("feedback"), "", rule)
        return gain

    def _warn_if_held(self, x: Floats, targets: Floats) -> None:
        """Strong feedback can hold the free phase where the clamp left it, and so hide errors."""
        released, unaided = phases(self.layers_, x, targets)[1][-1], self.layers_.states(x)[-1]
        if held := np.count_nonzero(np.abs(released - unaided).max(axis=1) > 0.5):
            warnings.warn(
                f"{self._what('feedback')} is {self.feedback:g}, which holds {held} of {len(x)} "
                "samples near their targets after the outputs are released, so the rule cannot see "
                "their errors. Lower the feedback.",
                ConvergenceWarning,
                stacklevel=3,
            )


def contrastive_hebbian(
    *, hidden: int | Sequence[int] = (64,), feedback: float = 0.05, epochs: int = 50, seed: int = 0
) -> nm.Task:
    """Train a `ContrastiveHebbianClassifier` on digits, and test it as spikes on held-out ones.

    `seed` decides the split and the training. The measures are those of `SpikingClassifier.task`.
    """
    learner = ContrastiveHebbianClassifier(
        hidden, feedback=feedback, epochs=epochs, random_state=seed
    )
    return digit_task(learner, seed)
