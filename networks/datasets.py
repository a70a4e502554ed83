"""Real data that ships inside scikit-learn and scikit-image. Nothing is downloaded."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from neuromorph.arrays import Floats, Ints
from neuromorph.graph.values import whole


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
