"""Hebbian rules on rates. Activity has a row for each sample, and weights are (post, pre)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import BlowUpError, ModelError
from neuromorph.values import numbers, positive, require, scalar

__all__ = ["bcm", "hebb"]


def hebb(pre: ArrayLike, post: ArrayLike, learning_rate: float = 1.0) -> Floats:
    """Return the sum of ``learning_rate y x^T`` over the rows x of `pre` and y of `post`.

    For activities of mean 0, that is their covariance times the number of rows and the learning rate.
    """
    x, y = _matrix(pre, "hebb: pre"), _matrix(post, "hebb: post")
    if len(x) != len(y):
        raise ModelError(
            f"hebb: pre has {len(x)} rows and post {len(y)}. Give both a row for each sample."
        )
    return scalar(learning_rate, "", "hebb: learning_rate") * y.T @ x


def bcm(pre: ArrayLike, weights: ArrayLike, learning_rate: float, tau: float) -> Floats:
    """Train linear cells, ``y = W x``, by the rule of Bienenstock, Cooper and Munro (1982).

    Each row x of `pre` adds ``learning_rate y (y - threshold) x^T``. The threshold is then updated: it
    is the mean of y² over about `tau` samples (Intrator and Cooper 1992), and starts at that mean over
    all of `pre`. It must move faster than the weights, or they oscillate.

    Returns:
        The first `weights` and those after each sample, as (samples + 1, post, pre).
    """
    x, w = _matrix(pre, "bcm: pre"), _matrix(weights, "bcm: weights", "post, pre")
    if x.shape[1] != w.shape[1]:
        raise ModelError(
            f"bcm: pre has {x.shape[1]} columns and weights {w.shape[1]}. Give both a column for "
            "each input."
        )
    rate, tau = positive(learning_rate, "", "bcm: learning_rate"), scalar(tau, "", "bcm: tau")
    require(tau >= 1, tau, "bcm: tau", "samples", "at least 1")
    history, threshold = [w], np.mean((x @ w.T) ** 2, axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        for sample in x:
            y = w @ sample
            history.append(w := w + rate * np.outer(y * (y - threshold), sample))
            threshold += (y**2 - threshold) / tau
    if not np.isfinite(w).all():
        raise BlowUpError(f"bcm: the weights blew up. Lower learning_rate ({rate:g}) or tau.")
    return np.stack(history)


def _matrix(value: ArrayLike, what: str, axes: str = "samples, cells") -> Floats:
    array = numbers(value, "", what)
    if array.ndim != 2 or not array.size:
        raise ModelError(f"{what} has shape {array.shape}. Give a non-empty ({axes}) matrix.")
    return array
