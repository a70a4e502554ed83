"""A learned code in which a few units stand for each sample."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError, unknown_name
from neuromorph.theory.competition import unit_length
from neuromorph.values import positive, whole

from . import gating
from .learner import Learner

_LARGEST = 1e50
INFERENCE = {
    "exact": (gating.exact_gains, gating.least_squares),
    "first-order": (gating.first_order_gains, gating.first_order_coefficients),
    "refitted": (gating.first_order_gains, gating.least_squares),
}


@dataclass(eq=False, repr=False)
class SparseAssemblies(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Learner):
    """Codes each sample with a few of many learned basis vectors (Rehn 2005).

    Binary gates y choose the vectors, and coefficients a weigh them, so as to lower the energy
    ``|x - sum a y component|² / 2 + theta sum y``. ``transform`` gives ``a y``; the binary code is
    where that is not 0. `theta` and `inference` may be changed after ``fit``.

    Args:
        units: The number of basis vectors, as a rule more than there are features.
        theta: The price of an open gate. Scale it with the square of the samples; the default
            suits features with a variance of 0.1.
        inference: ``"exact"`` solves for the coefficients at every flip of a gate.
            ``"first-order"`` is the small assembly coding network, which holds only while the
            chosen vectors overlap little. ``"refitted"`` takes that network's gates, and then
            solves for the coefficients once.
        learning_rate: Of the delta rule ``a y (x - reconstruction)``, averaged over a batch. Scale
            it inversely with the square of the samples.
        epochs: Passes through the samples. With 0, the basis stays random.
        batch_size: The samples that are coded at once, and that make one step of learning.
        warm_start: Whether ``fit`` goes on from the basis that it has learned, as at a new `theta`.

    Attributes:
        components_: The basis, as (units, features), with rows of unit length.
    """

    units: int = 192
    theta: float = 0.056
    inference: str = "exact"
    learning_rate: float = 1.0
    epochs: int = 5
    batch_size: int = 100
    warm_start: bool = False

    def fit(self, X: ArrayLike, y: object = None) -> SparseAssemblies:
        """Learn the basis from the rows of `X`."""
        x, rng = self._samples(X, fitting=True), self._generator()
        rate = positive(self.learning_rate, "", self._what("learning_rate"))
        basis = self._first_basis((whole(self.units, self._what("units"), 1), x.shape[1]), rng)
        self._code(x[:1], basis)  # Checks the other arguments, even if there are no epochs.
        for _ in self._rounds(self.epochs):
            for batch in self._batches(len(x), self.batch_size, rng):
                a = self._code(x[batch], basis)
                basis = basis + rate * a.T @ (x[batch] - a @ basis) / len(batch)
                self._require_finite(basis**2)
                basis = unit_length(basis)
        self.components_ = basis
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the coefficients of each sample, with 0 for the shut gates."""
        return self._code(self._samples(X), self.components_)

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Rebuild the samples from their coefficients."""
        return np.asarray(self._codes(X) @ self.components_)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Return minus the mean energy of the samples. It compares models of one `theta`."""
        x, basis = self._samples(X), self.components_
        return -float(gating.energy(x, self._code(x, basis), basis, self.theta).mean())

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def _first_basis(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        what = self._what("warm_start")
        if self.warm_start not in (True, False):
            raise ModelError(f"{what} is {self.warm_start!r:.80}, but must be True or False.")
        if not (self.warm_start and hasattr(self, "components_")):
            return unit_length(rng.normal(size=shape))
        if self.components_.shape != shape:
            raise ModelError(
                f"{what} is True, but the basis has (units, features) {self.components_.shape}, "
                f"and not {shape}. Set it to False to start anew."
            )
        return self.components_

    def _code(self, x: Floats, basis: Floats) -> Floats:
        theta = positive(self.theta, "", self._what("theta"))
        size = whole(self.batch_size, self._what("batch_size"), 1)
        if not isinstance(self.inference, str) or self.inference not in INFERENCE:
            raise unknown_name("inference", self.inference, INFERENCE)
        if (largest := np.abs(x).max()) > _LARGEST:
            raise ModelError(
                f"{self._what('X')} holds {largest:g}, but powers of more than {_LARGEST:g} "
                "overflow. Scale the samples to about 1."
            )
        gains, coefficients = INFERENCE[self.inference]
        C, codes = basis @ basis.T, []
        for c in np.split(x @ basis.T, range(size, len(x), size)):
            (y,) = deque(gating.descend(gains, C, c, theta), maxlen=1)
            codes.append(coefficients(C, c, y))
        return np.concatenate(codes)
