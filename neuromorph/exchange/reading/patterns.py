"""Binary patterns, from arrays or from the user's files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools
from neuromorph.errors import ModelError, unknown_name
from neuromorph.exchange.reading.files import Column, Reading, with_options
from neuromorph.exchange.reading.grey import Grey, from_array, from_file
from neuromorph.values import require, scalar

_MAX_MIDTONES = 0.1
"""The share of pixels that smooth edges and JPEG may leave in the middle third of the range."""
_CLEAR_INK = 1 / 3
"""Up to this share of the pixels, the rarer tone is plainly no background."""


def read_patterns(
    source: ArrayLike | os.PathLike[str],
    *,
    threshold: float | None = None,
    ink: Literal["dark", "light"] | None = None,
    name: str | None = None,
    axis: int | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    skip_columns: Column | Sequence[Column] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Bools:
    """Return patterns of shape (patterns, cells). A stack of images is flattened.

    A `ReadNote` says what was left out of a file, or assumed about it.

    Args:
        source: An array; a text, ``.xlsx``, ``.npy``, ``.npz`` or ``.mat`` file with one pattern a
            row, of 0 and 1, -1 and +1, or true and false; an image, or a folder of them.
        threshold: For graded data, values above this are on. Images run from 0 (black) to 1 (white).
        ink: Whether the dark or the light pixels are on. In images, the default is the rarer kind.
        name: The sheet or array to read, if the file has several.
        axis: The axis that counts the patterns, if not the first.
        header: As for `DataFile`.
        skip_rows: As for `DataFile`.
        skip_columns: As for `DataFile`.
        decimal: As for `DataFile`.
    """
    if ink not in (None, "dark", "light"):
        raise unknown_name("ink", ink, ["dark", "light"])
    table = {
        "header": header,
        "skip_rows": skip_rows,
        "skip_columns": skip_columns,
        "decimal": decimal,
    }
    if not isinstance(source, str | os.PathLike):
        if given := [option for option, value in table.items() if value is not None]:
            raise ModelError(
                f"{given[0]}= is for a file, but the patterns are an array. Leave it out."
            )
        return _binary(
            from_array(source, axis), threshold, "Give nm.read_patterns a threshold="
        ) ^ (ink == "dark")
    file = with_options(source, threshold=threshold, ink=ink, name=name, axis=axis, **table)
    with Reading(file, "pattern file", "read_patterns", "--read") as read:
        grey = from_file(read)
        light = _binary(grey, file.threshold, f"Give threshold= for other values. {read.how[:-1]}")
        guess = file.ink is None and grey.from_images
        return light ^ (_ink_is_dark(light, read) if guess else file.ink == "dark")


def _binary(grey: Grey, threshold: float | None, remedy: str) -> Bools:
    level = (
        _level(grey, remedy)
        if threshold is None
        else scalar(threshold, "", f"{grey.what}: threshold")
    )
    patterns = grey.values > level
    if blank := np.flatnonzero(patterns.all(axis=1) | ~patterns.any(axis=1)).tolist():
        raise ModelError(
            f"{grey.what}: pattern {blank[0]} (counted from 0) has all of its {patterns.shape[1]} "
            "cells on, or all off. Give one pattern a row, with some cells on and some off."
        )
    return patterns


def _level(grey: Grey, remedy: str) -> float:
    """Return a value between the two that the data have."""
    values = grey.values
    if not grey.from_images:
        off = -1 if np.count_nonzero(values == -1) > np.count_nonzero(values == 0) else 0
        require(np.isin(values, [off, 1]), values, grey.what, "", f"{off} or 1. {remedy}")
        return 0.5
    middle = float(values.min() + values.max()) / 2
    if (share := np.mean(np.abs(values - middle) < np.ptp(values) / 6)) > _MAX_MIDTONES:
        raise ModelError(f"{grey.what}: {share:.0%} of the pixels are mid-grey. {remedy}.")
    return middle


def _ink_is_dark(light: Bools, read: Reading) -> bool:
    share = light.mean(axis=1)
    if not (np.all(share > 0.5) or np.all(share < 0.5)):
        raise read.unclear(
            f"from {share.min():.0%} to {share.max():.0%} of an image is light, so the background "
            "is unclear",
            "ink='dark' or ink='light'",
        )
    on, off = ("dark", "light") if share[0] > 0.5 else ("light", "dark")
    if (rarer := min(share.mean(), 1 - share.mean())) > _CLEAR_INK:
        read.note(
            f"took the {on} pixels, {rarer:.0%} of all, for the cells that are on", f"ink={off!r}"
        )
    return on == "dark"
