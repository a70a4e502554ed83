"""Rules that store patterns, one a row, in (post, pre) weights.

Given `pre` alone, a rule associates each pattern with itself and leaves out self-connections. Given
`post` too, it maps each row of `pre` to that row of `post`, and keeps every weight.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError, unknown_name
from neuromorph.theory.patterns import activity, binary
from neuromorph.values import scalar

__all__ = [
    "clipped_rule",
    "covariance_rule",
    "hebb_rule",
    "ltd_rule",
    "optimal_rule",
    "projection_rule",
]


def hebb_rule(pre: ArrayLike, post: ArrayLike | None = None) -> Floats:
    """``w_ij = sum y_i x_j``. On patterns of -1 and +1, it is the rule of Hopfield (1982)."""
    x, y = _pairs(pre, post, "hebb_rule")
    return _weights(y.T @ x, post)


def ltd_rule(pre: ArrayLike, post: ArrayLike | None = None, mean: float | None = None) -> Floats:
    """``w_ij = sum y_i (x_j - a)``, where a is `mean`, by default that of all of `pre`."""
    x, y = _pairs(pre, post, "ltd_rule")
    return _weights(y.T @ _centred(x, mean, "ltd_rule"), post)


def covariance_rule(
    pre: ArrayLike, post: ArrayLike | None = None, mean: float | None = None
) -> Floats:
    """``w_ij = sum (y_i - a)(x_j - a)``, where a is `mean`, by default that of each side."""
    x, y = (
        _centred(side, mean, "covariance_rule") for side in _pairs(pre, post, "covariance_rule")
    )
    return _weights(y.T @ x, post)


def clipped_rule(pre: ArrayLike, post: ArrayLike | None = None) -> Floats:
    """``w_ij = 1`` if the two were ever on together, else 0 (Willshaw and others 1969)."""
    x, y = (binary(side, "clipped_rule: a pattern") for side in _pairs(pre, post, "clipped_rule"))
    return np.minimum(_weights(y.T.astype(float) @ x, post), 1)


def projection_rule(
    pre: ArrayLike, post: ArrayLike | None = None, *, on: float = 1.0, off: float = 0.0
) -> Floats:
    """The smallest weights with which every pattern gives each cell exactly its target input.

    The target is `on` where the output is 1 and `off` where it is 0. This is where the delta rule
    converges. It has no crosstalk, so the patterns may be alike and of different sizes, as long as
    they are linearly independent; otherwise it gives the least squared error.
    """
    x, y = _pairs(pre, post, "projection_rule")
    targets = scalar(on, "", "projection_rule: on") * y
    targets += scalar(off, "", "projection_rule: off") * (1 - y)
    inverse = np.linalg.pinv(x, rcond=1e-10)
    weights = (inverse @ targets).T
    if post is None:
        # Remove each self-connection by a change that no stored pattern can feel, if there is one.
        unfelt = np.eye(len(weights)) - inverse @ x
        room = np.diag(unfelt)
        weights = (
            weights - (np.diag(weights) / np.where(room > 1e-6, room, np.inf))[:, None] * unfelt
        )
    return _weights(weights, post)


def optimal_rule(pre: ArrayLike, post: ArrayLike | None = None) -> Floats:
    """The smallest weights that give each cell an input of 1 or more if it is on, else 0 or less.

    They exist up to the capacity of Gardner (1988), which no other rule can exceed. A cell for
    which there are none gets the weights with the least squared error. The rule is not local.
    """
    x, y = _pairs(pre, post, "optimal_rule")
    targets = binary(y, "optimal_rule: a target").T.astype(float)
    own = np.eye(len(targets), x.shape[1]) * (post is None)
    rows = [_separating(x * (1 - mine), on) for mine, on in zip(own, targets, strict=True)]
    return _weights(np.array(rows), post)


def _separating(x: Floats, on: Floats) -> Floats:
    """Solve one cell's inequalities by the least-distance method of Lawson and Hanson (1974)."""
    from scipy import optimize  # Slow to import.

    system, last = np.vstack([x.T * (2 * on - 1), on]), np.r_[np.zeros(x.shape[1]), 1]
    residual = system @ optimize.nnls(system, last, maxiter=100 * len(x))[0] - last
    if residual[-1] > -1e-12:
        return np.asarray(np.linalg.lstsq(x, on, rcond=None)[0], float)
    return residual[:-1] / -residual[-1]


_RULES: dict[str, Callable[[ArrayLike, ArrayLike | None], Floats]] = {
    "hebb": hebb_rule,
    "ltd": ltd_rule,
    "covariance": covariance_rule,
    "clipped": clipped_rule,
    "projection": projection_rule,
    "optimal": optimal_rule,
}


def store(rule: str, pre: ArrayLike, post: ArrayLike | None = None) -> Floats:
    """Apply a rule by its name, such as ``"hebb"`` for `hebb_rule`."""
    if not isinstance(rule, str) or rule not in _RULES:
        raise unknown_name("storage rule", rule, _RULES)
    return _RULES[rule](pre, post)


def _pairs(pre: ArrayLike, post: ArrayLike | None, owner: str) -> tuple[Floats, Floats]:
    x = np.atleast_2d(activity(pre, f"{owner}: pre"))
    y = x if post is None else np.atleast_2d(activity(post, f"{owner}: post"))
    if x.ndim != 2 or y.ndim != 2 or len(x) != len(y):
        raise ModelError(
            f"{owner}: pre has shape {x.shape} and post {y.shape}. Give pre as many rows as post, "
            "one for each pattern."
        )
    return x, y


def _centred(x: Floats, mean: float | None, owner: str) -> Floats:
    return x - (x.mean() if mean is None else scalar(mean, "", f"{owner}: mean"))


def _weights(weights: Floats, post: ArrayLike | None) -> Floats:
    if post is None:
        np.fill_diagonal(weights, 0)
    return weights
