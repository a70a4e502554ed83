"""Binary patterns, from arrays or from the user's files."""

from __future__ import annotations

import os
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools
from neuromorph.errors import ModelError, unknown_name
from neuromorph.exchange.reading.grey import Grey, read_grey
from neuromorph.values import require, scalar

_MAX_MIDTONES = 0.1
"""The share of pixels that smooth edges and JPEG may leave in the middle third of the range."""


def read_patterns(
    source: ArrayLike | os.PathLike[str],
    *,
    threshold: float | None = None,
    ink: Literal["dark", "light"] | None = None,
    name: str | None = None,
    axis: int | None = None,
) -> Bools:
    """Return patterns of shape (patterns, cells). A stack of images is flattened.

    Args:
        source: An array; a text, ``.xlsx``, ``.npy``, ``.npz`` or ``.mat`` file with one pattern a
            row, of 0 and 1, -1 and +1, or true and false; an image, or a folder of them.
        threshold: For graded data, values above this are on. Images run from 0 (black) to 1 (white).
        ink: Whether the dark or the light pixels are on. In images, the default is the rarer kind.
        name: The sheet or array to read, if the file has several.
        axis: The axis that counts the patterns, if not the first.
    """
    if ink not in (None, "dark", "light"):
        raise unknown_name("ink", ink, ["dark", "light"])
    grey = read_grey(source, name=name, axis=axis)
    level = _level(grey) if threshold is None else scalar(threshold, "", f"{grey.what}: threshold")
    patterns = grey.values > level
    if blank := np.flatnonzero(patterns.all(axis=1) | ~patterns.any(axis=1)).tolist():
        raise ModelError(
            f"{grey.what}: pattern {blank[0]} (counted from 0) has all of its {patterns.shape[1]} "
            "cells on, or all off. Give one pattern a row, with some cells on and some off."
        )
    dark = _ink_is_dark(patterns, grey.what) if ink is None and grey.from_images else ink == "dark"
    return ~patterns if dark else patterns


def _level(grey: Grey) -> float:
    """Return a value between the two that the data have."""
    values, remedy = grey.values, "Threshold the data first, as with nm.read_patterns(threshold=)"
    if not grey.from_images:
        off = -1 if np.count_nonzero(values == -1) > np.count_nonzero(values == 0) else 0
        require(np.isin(values, [off, 1]), values, grey.what, "", f"{off} or 1. {remedy}")
        return 0.5
    middle = float(values.min() + values.max()) / 2
    if (share := np.mean(np.abs(values - middle) < np.ptp(values) / 6)) > _MAX_MIDTONES:
        raise ModelError(f"{grey.what}: {share:.0%} of the pixels are mid-grey. {remedy}.")
    return middle


def _ink_is_dark(light: Bools, what: str) -> bool:
    share = light.mean(axis=1)
    if np.all(share > 0.5) or np.all(share < 0.5):
        return bool(share[0] > 0.5)
    raise ModelError(
        f"{what}: from {share.min():.0%} to {share.max():.0%} of an image is light, so the "
        "background is unclear. Pass ink='dark' or ink='light' to nm.read_patterns."
    )
