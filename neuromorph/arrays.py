"""Names for the array types used in annotations, and the shape of a picture."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]


def squarest(pixels: int) -> tuple[int, int]:
    """Return the (height, width) nearest to a square that so many pixels fill."""
    height = max(h for h in range(1, math.isqrt(pixels) + 1) if pixels % h == 0)
    return height, pixels // height
