"""Backpropagation through shared local weights, for images."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.theory.convolution import Convolutions
from neuromorph.theory.layers import Layers

from .descent import Descent, HighestScore, layer_sizes, unit_of

_PIXELS = 2**16  # Classified at once, since their windows take far more memory than they do.


def image_error(
    stages: Convolutions, top: Layers, images: Floats, targets: Floats
) -> tuple[float, list[Floats]]:
    """Return ``sum (y - t)² / 2``, and its gradients for the stages' parameters and the top's."""
    maps = stages.forward(images)
    states = top.forward(maps[-1].reshape(len(images), -1))
    error = states[-1] - targets
    above, at_maps = top.backward(states, error)
    below = stages.backward(maps, at_maps.reshape(maps[-1].shape))
    return float(np.vdot(error, error)) / 2, below + above


@dataclass(eq=False, repr=False)
class ConvolutionalClassifier(HighestScore, Descent):
    """Stages of 3 x 3 kernels, ReLUs and 2 x 2 max pooling, under dense layers of ReLUs.

    It takes a stack of images, or a row of pixels for each, in any unit.

    Args:
        channels: The number of feature maps in each stage.
        hidden: The size of each dense hidden layer.
        image_shape: Folds a row of pixels into (rows, columns) or (rows, columns, colours), of
            which one may be -1. By default a stack keeps its shape, and a row is a square.

    It also takes ``learning_rate``, ``momentum``, ``epochs``, ``batch_size``, ``random_state`` and
    ``verbose``. The weights are in ``stages_`` and ``top_``, and each epoch's mean cost in
    ``loss_curve_``.
    """

    channels: int | Sequence[int] = (16, 32)
    hidden: int | Sequence[int] = (64,)
    image_shape: Sequence[int] | None = None
    _: KW_ONLY
    epochs: int = 20

    def fit(self, X: ArrayLike, y: ArrayLike) -> ConvolutionalClassifier:
        """Learn the classes `y` of the images `X`."""
        channels = layer_sizes(self.channels, self._what("channels"))
        hidden, rng = layer_sizes(self.hidden, self._what("hidden")), self._generator()
        if not channels:
            raise ModelError(
                f"{self._what('channels')} is empty. Give a stage, or use BackpropClassifier."
            )
        rows, stacked = self._rows(X)
        x, targets = self._labelled(rows, y)
        side, unit = isqrt(x.shape[1]), unit_of(x)
        shape = (stacked or (side, side)) if self.image_shape is None else self.image_shape
        self.image_shape_ = self._folded(x[0], shape)
        images = self._images(x / unit, stacked)
        stages = Convolutions.random([images.shape[-1], *channels], rng)
        top = Layers.random([stages.forward(images[:1])[-1].size, *hidden, targets.shape[1]], rng)
        parameters = stages.parameters + top.parameters
        self._descend(
            parameters, lambda k: image_error(stages, top, images[k], targets[k]), len(x), rng
        )
        stages.kernels[0][:] /= unit
        self.stages_, self.top_ = stages, top
        return self

    def _scores(self, X: ArrayLike) -> Floats:
        rows, stacked = self._rows(X)
        images = self._images(self._samples(rows), stacked)
        parts = np.array_split(images, min(len(images), 1 + images.size // _PIXELS))
        maps = (self.stages_.forward(part)[-1].reshape(len(part), -1) for part in parts)
        return np.concatenate([self.top_.forward(x)[-1] for x in maps])

    def _rows(self, X: ArrayLike) -> tuple[ArrayLike, tuple[int, ...]]:
        """Flatten a stack, and give its images' shape. Rows stay as they are, and have none."""
        with self._explaining():
            x = np.asarray(X)
            return (x.reshape(len(x), -1), x.shape[1:]) if x.ndim > 2 else (X, ())

    def _folded(self, row: Floats, shape: Sequence[int]) -> tuple[int, ...]:
        """Return the (rows, columns, colours) that `shape` makes of a row of pixels."""
        try:
            if len(shape) in (2, 3):
                return np.atleast_3d(row.reshape(shape)).shape
        except (TypeError, ValueError):
            pass
        raise ModelError(
            f"{self._what('X')} has {len(row)} values for each image, which do not fold into "
            f"{shape!r}. Give image_shape as (rows, columns) or (rows, columns, colours)."
        )

    def _images(self, x: Floats, stacked: tuple[int, ...]) -> Floats:
        if stacked and self._folded(x[0], stacked) != self.image_shape_:
            raise ModelError(
                f"{self._what('X')} has images of shape {stacked}. Give them as {self.image_shape_}."
            )
        return x.reshape(-1, *self.image_shape_)
