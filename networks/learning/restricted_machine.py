"""The restricted Boltzmann machine: 0/1 units of energy ``E = -(y W x + a x + b y)``."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from neuromorph.arrays import Floats


def fire(p: Floats, rng: np.random.Generator) -> Floats:
    """Draw 1 with the probabilities `p`, else 0."""
    return (rng.random(p.shape) < p).astype(float)


class Machine(NamedTuple):
    """W as (hidden, visible), a and b, which training changes in place. A sample is a row."""

    weights: Floats
    visible_bias: Floats
    hidden_bias: Floats

    @classmethod
    def random(cls, visible: int, hidden: int, rng: np.random.Generator) -> Machine:
        """Draw small weights."""
        return cls(rng.normal(0, 0.01, (hidden, visible)), np.zeros(visible), np.zeros(hidden))

    def up(self, x: Floats) -> Floats:
        """``P(y = 1 | x)``."""
        return expit(x @ self.weights.T + self.hidden_bias)

    def down(self, y: Floats) -> Floats:
        """``P(x = 1 | y)``."""
        return expit(y @ self.weights + self.visible_bias)

    def contrast(self, x: Floats, rng: np.random.Generator) -> tuple[float, list[Floats]]:
        """Draw y from x, x' from y and y' from x': one step of contrastive divergence.

        Returns:
            The squared error for each input of ``P(x' = 1)``, and what stands in for the gradients
            of W, a and b: ``y' x' - y x``, ``x' - x`` and ``y' - y``. All are summed over the rows.
        """
        y = fire(self.up(x), rng)
        expected = self.down(y)
        x2 = fire(expected, rng)
        y2 = fire(self.up(x2), rng)
        gradients = [y2.T @ x2 - y.T @ x, (x2 - x).sum(axis=0), (y2 - y).sum(axis=0)]
        return float(np.sum((expected - x) ** 2)) / x.shape[1], gradients
