"""Layered networks, ``x_k = f(W_k x_(k-1) + g W_(k+1)^T x_(k+1) + b_k)``. A sample is a row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.errors import BlowUpError, ModelError, unknown_name
from neuromorph.values import not_negative, numbers, store


class Activation(NamedTuple):
    """A unit's rate for an input, and the slope there as a function of that rate."""

    rate: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


ACTIVATIONS = {
    "linear": Activation(lambda h: h, np.ones_like),
    "relu": Activation(lambda h: np.maximum(h, 0), np.sign),
    "sigmoid": Activation(special.expit, lambda y: y * (1 - y)),
}
_MAX_SWEEPS = 2000
_ROUNDING = 1e-14  # The share of the largest rate by which settled ones may flicker.


@dataclass(frozen=True, eq=False, init=False)
class Layers:
    """The weights of a layered network, which training changes in place.

    Args:
        weights: The (post, pre) matrix W of each layer above the input.
        biases: The bias vector b of each of those layers.
        activation: The function f of the hidden layers: ``"relu"``, ``"sigmoid"`` or ``"linear"``.
        output: The function f of the last layer.
        feedback: The gain g of the connections back to the layer below. With 0 the network is
            feed-forward.
    """

    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]
    activation: str
    output: str
    feedback: float

    def __init__(
        self,
        weights: Sequence[ArrayLike],
        biases: Sequence[ArrayLike],
        activation: str = "relu",
        output: str = "linear",
        feedback: float = 0.0,
    ) -> None:
        w = tuple(numbers(matrix, "", "Layers: weights").copy() for matrix in weights)
        b = tuple(numbers(vector, "", "Layers: biases").copy() for vector in biases)
        if not (
            w
            and all(matrix.ndim == 2 and matrix.size for matrix in w)
            and all(len(below) == above.shape[1] for below, above in pairwise(w))
            and [vector.shape for vector in b] == [matrix.shape[:1] for matrix in w]
        ):
            raise ModelError(
                f"Layers: the weights have the shapes {[m.shape for m in w]} and the biases "
                f"{[v.shape for v in b]}. Give each layer a (post, pre) matrix and a (post,) bias."
            )
        for name in (activation, output):
            if not isinstance(name, str) or name not in ACTIVATIONS:
                raise unknown_name("activation", name, ACTIVATIONS)
        gain = not_negative(feedback, "", "Layers: feedback")
        store(self, weights=w, biases=b, activation=activation, output=output, feedback=gain)

    @classmethod
    def random(
        cls,
        sizes: Sequence[int],
        rng: np.random.Generator,
        activation: str = "relu",
        output: str = "linear",
        feedback: float = 0.0,
    ) -> Layers:
        """Draw Gaussian weights of variance 1 / fan-in between layers of these sizes, input first."""
        weights = [rng.normal(0, pre**-0.5, (post, pre)) for pre, post in pairwise(sizes)]
        return cls(weights, [np.zeros(len(w)) for w in weights], activation, output, feedback)

    @property
    def parameters(self) -> list[Floats]:
        """All weights, then all biases."""
        return [*self.weights, *self.biases]

    def forward(self, x: Floats) -> list[Floats]:
        """Return the input and each layer's rates after one pass upwards, without feedback."""
        states = [x]
        for w, b, f in zip(self.weights, self.biases, self._functions(), strict=True):
            states.append(f.rate(states[-1] @ w.T + b))
        return states

    def backward(self, states: Sequence[Floats], error: Floats) -> tuple[list[Floats], Floats]:
        """Carry a cost's gradient at the output down through the `states` of `forward`.

        Returns:
            The gradients of the `parameters`, summed over the samples, and that of each input.
        """
        weights, biases = [], []
        for k, f in reversed(list(enumerate(self._functions()))):
            delta = error * f.slope(states[k + 1])
            weights.append(delta.T @ states[k])
            biases.append(delta.sum(axis=0))
            error = delta @ self.weights[k]
        return weights[::-1] + biases[::-1], error

    def settle(
        self, states: Sequence[Floats], *, clamped: bool = False, tolerance: float = 1e-9
    ) -> list[Floats]:
        """Update the layers in turn, which never raises the energy, until no rate moves any more.

        The first of `states` stays as it is, and so does the last if `clamped`.
        """
        x, functions, top = list(states), self._functions(), len(self.weights)
        tolerance = max(tolerance, _ROUNDING * max(np.abs(rates).max() for rates in x[1:]))
        for _ in range(_MAX_SWEEPS):
            moved = 0.0
            for k in range(1, top + 1 - clamped):
                h = x[k - 1] @ self.weights[k - 1].T + self.biases[k - 1]
                if k < top:
                    h += self.feedback * x[k + 1] @ self.weights[k]
                before, x[k] = x[k], functions[k - 1].rate(h)
                moved = np.maximum(moved, np.abs(x[k] - before).max())
            if moved <= tolerance:
                return x
            if not moved < 1e100:
                break
        raise BlowUpError(
            f"Layers: the rates did not settle within {_MAX_SWEEPS:,} sweeps. "
            f"Lower feedback ({self.feedback:g}), or keep the weights smaller."
        )

    def states(self, x: Floats) -> list[Floats]:
        """Return the input and each layer's rates at the fixed point."""
        return self.settle(self.forward(x)) if self.feedback else self.forward(x)

    def _functions(self) -> list[Activation]:
        hidden = [ACTIVATIONS[self.activation]] * (len(self.weights) - 1)
        return [*hidden, ACTIVATIONS[self.output]]
