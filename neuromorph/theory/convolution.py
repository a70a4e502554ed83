"""Layers of shared local weights. Maps are (samples, rows, columns, channels), with 0 outside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers


def feature_map(images: ArrayLike, kernel: ArrayLike) -> Floats:
    """``J(x, y) = sum K(d, e) I(x + d, y + e)``, for an image or a stack of them.

    d and e count from the kernel's centre. The kernel is not flipped, and J has the size of I.
    """
    x, k = numbers(images, "", "feature_map: images"), numbers(kernel, "", "feature_map: kernel")
    if x.ndim < 2 or not x.size:
        raise ModelError(f"feature_map: images has shape {x.shape}. Give (..., rows, columns).")
    if k.ndim != 2 or not k.size % 2:
        raise ModelError(
            f"feature_map: kernel has shape {k.shape}, and so no centre. "
            "Give an odd number of rows and of columns."
        )
    return _correlate(x.reshape(-1, *x.shape[-2:], 1), k[None, :, :, None]).reshape(x.shape)


@dataclass(frozen=True, eq=False)
class Convolutions:
    """Stages of kernels, ReLUs and 2 x 2 max pooling, which training changes in place.

    Args:
        kernels: Of each stage, as (post, rows, columns, pre).
        biases: Of each stage, as (post,).
    """

    kernels: Sequence[Floats]
    biases: Sequence[Floats]

    @classmethod
    def random(cls, channels: Sequence[int], rng: np.random.Generator) -> Convolutions:
        """Draw 3 x 3 kernels of variance 1 / fan-in between these numbers of maps, input first."""
        kernels = [
            rng.normal(0, (9 * pre) ** -0.5, (post, 3, 3, pre)) for pre, post in pairwise(channels)
        ]
        return cls(kernels, [np.zeros(len(k)) for k in kernels])

    @property
    def parameters(self) -> list[Floats]:
        """All kernels, then all biases."""
        return [*self.kernels, *self.biases]

    def forward(self, x: Floats) -> list[Floats]:
        """Return the input, and each stage's maps before and after pooling."""
        states = [x]
        for k, b in zip(self.kernels, self.biases, strict=True):
            maps = np.maximum(_correlate(states[-1], k) + b, 0)
            states += [maps, _blocks(maps).max(axis=0)]
        return states

    def backward(self, states: Sequence[Floats], error: Floats) -> list[Floats]:
        """Turn a cost's gradient at the last of the `states` into those of the `parameters`."""
        kernels, biases = [], []
        for stage, k in reversed(list(enumerate(self.kernels))):
            below, maps, pooled = states[2 * stage : 2 * stage + 3]
            winners = _blocks(maps) == pooled  # Those that tie share the error.
            delta = _unblocked(winners * (error * (pooled > 0) / winners.sum(axis=0)), maps.shape)
            rows = delta.reshape(-1, len(k))
            kernels.append((rows.T @ _windows(below, k)).reshape(k.shape))
            biases.append(rows.sum(axis=0))
            if stage:
                error = _correlate(delta, k[:, ::-1, ::-1].swapaxes(0, 3))
        return kernels[::-1] + biases[::-1]


def _correlate(maps: Floats, kernels: Floats) -> Floats:
    sums = _windows(maps, kernels) @ kernels.reshape(len(kernels), -1).T
    return sums.reshape(*maps.shape[:3], -1)


def _windows(maps: Floats, kernels: Floats) -> Floats:
    """Return a row for each place: what a kernel covers there."""
    rows, columns = kernels.shape[1:3]
    padded = np.pad(maps, [(0, 0), (rows // 2,) * 2, (columns // 2,) * 2, (0, 0)])
    return sliding_window_view(padded, kernels[:1].shape).reshape(-1, kernels[0].size)


def _blocks(maps: Floats) -> Floats:
    """Stack the four corners of all 2 x 2 blocks. An odd side gets a line of zeros."""
    _, rows, columns, _ = maps.shape
    even = np.pad(maps, [(0, 0), (0, rows % 2), (0, columns % 2), (0, 0)])
    return np.stack([even[:, i::2, j::2] for i, j in np.ndindex(2, 2)])


def _unblocked(blocks: Floats, shape: tuple[int, ...]) -> Floats:
    """Undo `_blocks`."""
    _, samples, rows, columns, channels = blocks.shape
    even = blocks.reshape(2, 2, *blocks.shape[1:]).transpose(2, 3, 0, 4, 1, 5)
    return even.reshape(samples, 2 * rows, 2 * columns, channels)[:, : shape[1], : shape[2]]
