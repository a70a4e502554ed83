"""How patterns lie in a space of many dimensions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.values import numbers, require, whole


def cosine_tail(limit: ArrayLike, cells: int) -> Floats:
    """Return the chance that two random patterns of -1 and +1 have a cosine beyond ±`limit`.

    It is the normal approximation, ``erfc(limit sqrt(cells / 2))``, which needs many cells.
    """
    eps = _share(limit, "cosine_tail: limit")
    return special.erfc(eps * np.sqrt(whole(cells, "cosine_tail: cells", 1) / 2))


def shell_share(thickness: ArrayLike, cells: int) -> Floats:
    """Return the share of a cube or ball that is lost if its width shrinks by the share `thickness`."""
    core = 1 - _share(thickness, "shell_share: thickness")
    return 1 - core ** whole(cells, "shell_share: cells", 1)


def _share(value: ArrayLike, what: str) -> Floats:
    share = numbers(value, "", what)
    require((share >= 0) & (share <= 1), share, what, "", "from 0 to 1")
    return share
