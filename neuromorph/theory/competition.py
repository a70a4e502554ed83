"""How cells compete, and how they then learn: cells compete along the last axis.

These run once for each sample, so they check nothing; `activation` has checked forms.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from neuromorph.arrays import Array, Floats


def unit_length(rows: Floats) -> Floats:
    """Scale each row to length 1. A row of zeros stays."""
    return _divided(rows, np.sqrt(np.einsum("...i,...i", rows, rows))[..., None])


def winners(h: Floats, active: int | Array) -> Floats:
    """1 for the `active` cells with the most input, else 0. A tie goes to the earlier cell.

    `active` is one count, or one for each row.
    """
    active = np.broadcast_to(active, h.shape[:-1])[..., None]
    last = np.take_along_axis(np.partition(h, -np.unique(active), axis=-1), -active, axis=-1)
    above, tied = h > last, h == last
    places = active - above.sum(axis=-1, keepdims=True)
    return ((above | tied & (tied.cumsum(axis=-1) <= places)) & (active > 0)).astype(float)


def powered(h: Floats, power: float) -> Floats:
    """``(h / max h)^power``, and 0 where h is negative."""
    y = np.maximum(h, 0)
    return _divided(y, y.max(axis=-1, keepdims=True)) ** power


def softened(h: Floats, temperature: float) -> Floats:
    """``exp(h / T)``, scaled to sum to 1."""
    y = np.exp((h - h.max(axis=-1, keepdims=True)) / temperature)
    return y / y.sum(axis=-1, keepdims=True)


def thresholded(h: Floats, active: float) -> Floats:
    """``max(h - threshold, 0)``, scaled to a peak of 1, with the sparseness ``active / cells``.

    If the k largest inputs pass, with mean m and variance v, that takes the threshold
    ``m - sqrt(v active / (k - active))``. The right k is the first for which no further input passes.
    Cells that tie for the lead all fire, even if they are more than `active`.
    """
    h = h - h.max(axis=-1, keepdims=True)
    top, k = -np.sort(-h), np.arange(1, h.shape[-1] + 1)
    mean, power = top.cumsum(axis=-1) / k, (top**2).cumsum(axis=-1) / k
    few = int(active)
    levels = mean[..., few:] - np.sqrt((power - mean**2)[..., few:] * active / (k[few:] - active))
    fits = np.ones(levels.shape, bool)
    fits[..., :-1] = levels[..., :-1] >= top[..., few + 1 :]
    threshold = np.take_along_axis(levels, fits.argmax(axis=-1)[..., None], axis=-1)
    return np.where(h == 0, 1, _divided(np.maximum(h - threshold, 0), -threshold))


def hebb(w: Floats, x: Floats, y: Floats, rate: float) -> Floats:
    """``dw = rate y x``; then each cell's weights are scaled to length 1."""
    return unit_length(w + rate * y * x)


def nmda(w: Floats, x: Floats, y: Floats, rate: float) -> Floats:
    """As `hebb`, but only cells above half of the highest rate learn."""
    return hebb(w, x, y * (y > y.max() / 2), rate)


def constant_sum(w: Floats, x: Floats, y: Floats, rate: float) -> Floats:
    """``dw = rate y x``; then the magnitudes of each cell's weights are scaled to sum to 1."""
    w = w + rate * y * x
    return _divided(w, np.abs(w).sum(axis=-1, keepdims=True))


def instar(w: Floats, x: Floats, y: Floats, rate: float) -> Floats:
    """``dw = rate y (x - w)``."""
    return w + rate * y * (x - w)


def oja(w: Floats, x: Floats, y: Floats, rate: float) -> Floats:
    """``dw = rate y (x - y w)``."""
    return w + rate * y * (x - y * w)


RULES: dict[str, Callable[[Floats, Floats, Floats, float], Floats]] = {
    "hebb": hebb,
    "nmda": nmda,
    "sum": constant_sum,
    "instar": instar,
    "oja": oja,
}
"""Each gives the new weights (post, pre) from the old ones, the input, and the rates as a column."""


def _divided(values: Floats, scale: Floats) -> Floats:
    return values / np.where(scale > 0, scale, 1)
