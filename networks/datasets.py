"""Real data that ships inside scikit-learn and scikit-image. Nothing is downloaded."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import ModelError, UnavailableError
from neuromorph.theory.patterns import generator
from neuromorph.values import numbers, whole

__all__ = ["digits", "photographs", "split_digits", "whitened_patches"]


class Split(NamedTuple):
    """Samples to train on and samples to test on, in the order of ``train_test_split``."""

    x_train: Floats
    x_test: Floats
    y_train: Ints
    y_test: Ints


def digits() -> tuple[Floats, Ints]:
    """Return 1,797 handwritten digits, as rows of 8 x 8 pixels from 0 to 1, and their classes.

    E. Alpaydin and C. Kaynak (1998) made the set from NIST's forms: "Optical Recognition of
    Handwritten Digits", UCI Machine Learning Repository.
    """
    pixels, classes = load_digits(return_X_y=True)
    return np.asarray(pixels / 16), classes


def split_digits(seed: int = 0) -> Split:
    """Hold out a random quarter of the `digits` of each class."""
    pixels, classes = digits()
    state = whole(seed, "seed", 0, 2**32 - 1)
    return Split(
        *train_test_split(pixels, classes, test_size=0.25, stratify=classes, random_state=state)
    )


def photographs() -> list[Floats]:
    """Return six photographs that ship inside scikit-image, in grey from 0 to 1.

    In order, by their names and with their credits in ``skimage.data``:

    - astronaut: Eileen Collins, from NASA's Great Images; public domain.
    - camera: by Lav Varshney; CC0.
    - chelsea, a cat: by Stefan van der Walt; CC0.
    - coffee: by Rachel Michetti, courtesy of Pikolo Espresso Bar; CC0.
    - grass: from linolafett on DeviantArt; CC0.
    - gravel: from CC0Textures; CC0.
    """
    try:
        from skimage import color, data
    except ImportError as error:
        raise UnavailableError(
            f"The photographs need scikit-image, which is the extra 'photographs' ({error}). "
            "Add it with: pip install 'neuromorph[photographs]'"
        ) from error
    names = "astronaut", "camera", "chelsea", "coffee", "grass", "gravel"
    images = (getattr(data, name)() / 255 for name in names)
    return [color.rgb2gray(image) if image.ndim == 3 else image for image in images]


def whitened_patches(
    images: Iterable[ArrayLike],
    train: int = 20_000,
    test: int = 2_000,
    *,
    size: int = 8,
    seed: int = 0,
) -> tuple[Floats, Floats]:
    """Cut random squares from grey images, and return those to train on and to test on, as rows.

    Each image is filtered by ``f exp(-(f / 0.4)^4)``, with f in cycles a pixel, which flattens the
    spectrum of a natural scene (Olshausen and Field 1997), and is scaled to a variance of 0.1. Of its
    upright strips, each two patches wide, every fourth is held out, so the two sets share no pixel.

    Args:
        images: Such as the `photographs`. Each is as likely to give a patch as any other.
        train: The number of patches to train on.
        test: The number of held-out patches.
        size: The side of a patch, in pixels.
        seed: Decides where the patches lie.
    """
    owner, rng = "whitened_patches", generator(seed, "patches")
    counts = whole(train, f"{owner}: train"), whole(test, f"{owner}: test")
    size = whole(size, f"{owner}: size", 1)
    white = [_whitened(image, size, f"{owner}: image {k}") for k, image in enumerate(images)]
    if not white:
        raise ModelError(f"{owner}: there are no images. Give a list of one or more.")

    def cut(count: int, held_out: bool) -> Floats:
        patches, origins = np.empty((count, size, size)), rng.integers(len(white), size=count)
        for k, image in enumerate(white):
            allowed = (np.arange(image.shape[1]) // (2 * size) % 4 == 3) == held_out
            lefts = np.flatnonzero(sliding_window_view(allowed, size).all(axis=1))
            squares, n = sliding_window_view(image, (size, size)), np.sum(origins == k)
            patches[origins == k] = squares[
                rng.integers(len(squares), size=n), rng.choice(lefts, n)
            ]
        return patches.reshape(count, size**2)

    return cut(counts[0], False), cut(counts[1], True)


def _whitened(image: ArrayLike, size: int, what: str) -> Floats:
    grey = numbers(image, "", what)
    if grey.ndim != 2 or grey.shape[0] < size or grey.shape[1] < 7 * size:
        raise ModelError(
            f"{what} has shape {grey.shape}. Give a list of grey images, each at least {size} "
            f"pixels high and {7 * size} wide, or a smaller size."
        )
    if not np.ptp(grey):
        raise ModelError(f"{what} is blank, so it cannot be scaled. Leave it out.")
    # The cosine transform mirrors the image, where Fourier's would make edges of its borders.
    f = np.hypot(*np.ix_(*(np.arange(n) / (2 * n) for n in grey.shape)))
    white = fft.idctn(fft.dctn(grey) * f * np.exp(-((f / 0.4) ** 4)))
    return np.asarray(white * np.sqrt(0.1 / white.var()))
