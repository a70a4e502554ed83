"""Bars that slide over the inputs: the stimuli on which the competitive estimators are tried."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats


def bars(starts: ArrayLike, length: int, inputs: int, *, wrap: bool = False) -> Floats:
    """Give a row for each start, with `length` ones from there on; cut at the end, or wrapped."""
    along = np.arange(inputs) - np.asarray(starts)[:, None]
    along = along % inputs if wrap else along
    return ((along >= 0) & (along < length)).astype(float)
