"""Positions on a ring or a torus, in degrees, and the cells that are tuned to them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, positive, whole


def directions(units: int) -> Floats:
    """Return the preferred directions of a ring's units in degrees, evenly spaced from 0."""
    return np.linspace(0.0, 360.0, whole(units, "The number of units in a ring", 3), endpoint=False)


def scattered(count: int) -> Floats:
    """Return directions a golden angle apart, which cover the ring and follow no grid."""
    return np.arange(count) * 137.5 % 360


def wrapped(angle: ArrayLike) -> Floats:
    """Return the same angle between -180 and 180."""
    return (np.asarray(angle, float) + 180) % 360 - 180


def tuning(preferred: ArrayLike, positions: ArrayLike, width: float = 20.0) -> Floats:
    """Return the cells' Gaussian responses at a position, or a row of them for each of several.

    `preferred` has an angle for each cell or, on a torus, a row of angles; so does each position. `width`
    is the Gaussian's standard deviation. All are in degrees.
    """
    cells = numbers(preferred, "", "tuning: preferred")
    at = numbers(positions, "", "tuning: positions")
    if cells.ndim == 1:
        cells, at = cells[:, None], at[..., None]
    if cells.ndim != 2 or at.shape[-1:] != cells.shape[1:]:
        raise ModelError(
            f"tuning: preferred has shape {cells.shape} and positions {at.shape}. "
            "Give each cell and each position the same number of angles."
        )
    squares = (wrapped(at[..., None, :] - cells) ** 2).sum(axis=-1)
    return np.exp(-squares / (2 * positive(width, "", "tuning: width") ** 2))


def position(rates: ArrayLike, preferred: ArrayLike | None = None) -> Floats:
    """Return the angle (degrees) of each row's population vector, or NaN if all its rates are 0.

    By default the cells are evenly spaced round a ring.
    """
    rates = numbers(rates, "", "position: rates")
    angles = directions(rates.shape[-1]) if preferred is None else np.asarray(preferred, float)
    vector = rates @ np.exp(1j * np.radians(angles))
    return np.where(vector == 0, np.nan, np.angle(vector, deg=True) % 360)


def speed(times: Floats, positions: Floats) -> Floats:
    """Return the slope, in degrees a second, of positions whose first axis runs over `times` (ms)."""
    lag = times - times.mean()
    return 1000 * lag @ np.unwrap(positions, period=360, axis=0) / (lag @ lag)
