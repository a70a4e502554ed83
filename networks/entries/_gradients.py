"""Hold a gradient against finite differences."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from neuromorph.arrays import Floats

_STEP = 1e-6


def gradient_error(
    parameters: Sequence[Floats], cost: Callable[[], tuple[float, Sequence[Floats]]]
) -> float:
    """Return the largest gap to central differences, as a share of the largest of those.

    `cost` gives its value and its gradients for the `parameters`, which are nudged in place.
    """
    claimed, slopes = np.concatenate([gradient.ravel() for gradient in cost()[1]]), []
    for values in parameters:
        for index, value in np.ndenumerate(values):
            ends = []
            for values[index] in (value - _STEP, value + _STEP):
                ends.append(cost()[0])
            values[index] = value
            slopes.append((ends[1] - ends[0]) / (2 * _STEP))
    return float(np.abs(claimed - slopes).max() / np.abs(slopes).max())
