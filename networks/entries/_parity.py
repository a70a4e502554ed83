"""Parity, which only a hidden layer that learns can compute."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.theory.layers import Layers

from ..learning.descent import Cost, Layered


def parity(bits: int) -> tuple[Floats, Floats]:
    """Return all rows of so many inputs of ±1, and the product of each. Two bits give XOR."""
    x = np.array(list(product([-1.0, 1.0], repeat=bits)))
    return x, x.prod(axis=1)


class FixedHidden(Layered):
    """Breaks a learner: no error reaches its hidden layers, which keep their random weights."""

    def _train(self, x: Floats, targets: Floats, cost: Cost, **options: Any) -> None:
        def top_only(layers: Layers, rows: Floats, wanted: Floats) -> tuple[float, list[Floats]]:
            (loss, gradients), depth = cost(layers, rows, wanted), len(layers.weights)
            return loss, [each * (k % depth == depth - 1) for k, each in enumerate(gradients)]

        super()._train(x, targets, top_only, **options)
