"""From the summed input h of cells to their rates. Cells compete along the last axis."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.theory.competition import softened, winners
from neuromorph.theory.patterns import activity
from neuromorph.values import numbers, positive, whole

__all__ = [
    "binary_threshold",
    "group_winners",
    "k_winners",
    "sigma_pi",
    "sigmoid",
    "softmax",
    "threshold_linear",
]


def threshold_linear(h: ArrayLike, threshold: ArrayLike = 0.0) -> Floats:
    """``max(h - threshold, 0)``."""
    return np.maximum(np.subtract(h, threshold, dtype=float), 0)


def binary_threshold(h: ArrayLike, threshold: ArrayLike = 0.0) -> Floats:
    """1 where h reaches the threshold, else 0."""
    return np.heaviside(np.subtract(h, threshold, dtype=float), 1)


def sigmoid(h: ArrayLike, threshold: ArrayLike = 0.0, slope: float = 1.0) -> Floats:
    """``1 / (1 + exp(-slope (h - threshold)))``."""
    return special.expit(slope * np.subtract(h, threshold, dtype=float))


def k_winners(h: ArrayLike, k: int = 1) -> Floats:
    """1 for the k cells with the most input, else 0. A tie goes to the earlier cell."""
    x = activity(h, "k_winners: h")
    return winners(x, whole(k, "k_winners: k", 1, x.shape[-1]))


def group_winners(h: ArrayLike, units: int) -> Floats:
    """1 for the cell with strictly the most input in each run of `units`. A tie has no winner."""
    x = activity(h, "group_winners: h")
    if x.shape[-1] % whole(units, "group_winners: units", 1):
        raise ModelError(
            f"group_winners: units is {units}, but must divide the {x.shape[-1]} cells."
        )
    groups = x.reshape(*x.shape[:-1], -1, units)
    best = groups == groups.max(axis=-1, keepdims=True)
    return (best & (best.sum(axis=-1, keepdims=True) == 1)).reshape(x.shape).astype(float)


def softmax(h: ArrayLike, temperature: float = 1.0) -> Floats:
    """``exp(h / T)``, scaled to sum to 1. As T falls, one winner remains."""
    scale = positive(temperature, "", "softmax: temperature")
    return softened(activity(h, "softmax: h"), scale)


def sigma_pi(weights: ArrayLike, x: ArrayLike, gate: ArrayLike) -> Floats:
    """Return the input ``h_i = sum_jk w_ijk x_j gate_k`` of cells whose synapses multiply."""
    w = numbers(weights, "", "sigma_pi: weights")
    if w.ndim != 3:
        raise ModelError(f"sigma_pi: weights has shape {w.shape}. Give (post, pre, gates).")
    pre, gates = (
        activity(x, "sigma_pi: x", w.shape[1]),
        activity(gate, "sigma_pi: gate", w.shape[2]),
    )
    return np.einsum("ijk,...j,...k->...i", w, pre, gates)
