"""A competitive layer on a line or a sheet, whose neighbours come to prefer like inputs."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.errors import ModelError
from neuromorph.support.memory import require_memory
from neuromorph.theory.competition import hebb, instar, thresholded, unit_length
from neuromorph.values import not_negative, require, scalar, whole

from .learner import Transformer

LAST_WIDTH, LAST_RATE = 0.5, 0.1
"""Kohonen's neighbourhood shrinks to this many units, and his learning rate to this share."""


@dataclass(eq=False, repr=False)
class SelfOrganisingMap(Transformer):
    """Lays its inputs out on a line or a sheet of units (Kohonen 1982; Rolls 2016).

    ``weights_`` is (units, inputs), and ``positions_`` has each unit's place on the map.

    Args:
        units: The length of a line, or the (rows, columns) of a sheet.
        form: In ``"kohonen"``, the unit nearest to a sample wins, and it and its neighbours move
            towards the sample; the weights start at random samples. ``"mexican-hat"`` is a
            `CompetitiveNet` whose ``h = W x`` is filtered by near excitation and far inhibition.
        radius: In units. For Kohonen, the first width of the Gaussian neighbourhood, by default half
            the longest side. For the hat, the reach of excitation, by default a sixth of that side;
            inhibition reaches three times as far. With 0, units have no neighbours.
        sparseness: The sparseness of the threshold-linear rates in the Mexican-hat form.
        periodic: Whether the edges join, to a ring or a torus.
        learning_rate: The size of a step, at most 1. In Kohonen's form it falls to a tenth of this.
        epochs: The number of passes through the samples, each in a new order.
    """

    units: int | tuple[int, int] = (8, 8)
    _: KW_ONLY
    form: Literal["kohonen", "mexican-hat"] = "kohonen"
    radius: float | None = None
    sparseness: float = 0.3
    periodic: bool = False
    learning_rate: float = 0.3
    epochs: int = 20

    def fit(self, X: ArrayLike, y: object = None) -> SelfOrganisingMap:
        """Learn from the rows of `X`. `y` is ignored."""
        x, shape = self._samples(X, fitting=True), self._shape()
        hat = self._choice("form", ("kohonen", "mexican-hat")) == "mexican-hat"
        radius = max(max(shape) / (6 if hat else 2), 1) if self.radius is None else self.radius
        radius = not_negative(radius, "", self._what("radius"))
        rate = self._share("learning_rate", zero=False)
        if self.periodic not in (True, False):
            raise ModelError(
                f"{self._what('periodic')} is {self.periodic!r:.80}, but must be True or False."
            )
        self.positions_, self._hat = np.indices(shape).reshape(len(shape), -1).T, hat
        self._period = np.array(shape) if self.periodic else np.inf
        weights = (self._fit_hat if hat else self._fit_kohonen)(x, radius, rate)
        self._require_finite(weights)
        self.weights_ = weights
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the rates of the units, with a peak of 1; for Kohonen, the last neighbourhood."""
        x = self._samples(X)
        if self._hat:
            return thresholded(unit_length(x) @ self.weights_.T @ self._lateral.T, self._active)
        return self._neighbourhood(cdist(x, self.weights_).argmin(axis=1), self._width)

    def predict(self, X: ArrayLike) -> Ints:
        """Return the most active unit for each sample, as an index into ``positions_``."""
        return np.asarray(self.transform(X)).argmax(axis=1)

    def _shape(self) -> tuple[int, ...]:
        sides = self.units if isinstance(self.units, tuple | list) else (self.units,)
        if len(sides) not in (1, 2):
            raise ModelError(
                f"{self._what('units')} is {self.units!r:.80}. Give a length or (rows, columns)."
            )
        return tuple(whole(side, self._what("units"), 1) for side in sides)

    def _apart(self, units: Ints) -> Floats:
        """Return the distance on the map from each of `units` to every unit."""
        gaps = np.abs(self.positions_[units, None] - self.positions_)
        return np.sqrt((np.minimum(gaps, self._period - gaps) ** 2).sum(axis=-1))

    def _neighbourhood(self, winners: Ints, width: float) -> Floats:
        apart = self._apart(winners)
        return np.exp(-0.5 * (apart / width) ** 2) if width else (apart == 0).astype(float)

    def _fit_kohonen(self, x: Floats, radius: float, rate: float) -> Floats:
        rng, self._width = self._generator(), min(radius, LAST_WIDTH)
        w = np.resize(rng.permutation(np.unique(x, axis=0)), (len(self.positions_), x.shape[1]))
        for epoch in self._rounds(self.epochs):
            for step, sample in enumerate(rng.permutation(x)):
                done = (epoch + step / len(x)) / self.epochs
                winner = ((sample - w) ** 2).sum(axis=1).argmin()
                y = self._neighbourhood(winner, radius ** (1 - done) * self._width**done)
                w = instar(w, sample, y[:, None], rate * LAST_RATE**done)
        return w

    def _fit_hat(self, x: Floats, radius: float, rate: float) -> Floats:
        units, what = len(self.positions_), self._what("sparseness")
        sparseness = scalar(self.sparseness, "", what)
        rule = f"below 1, and at least 1/{units}, the sparseness of one unit in {units}"
        require(1 / units <= sparseness < 1, sparseness, what, "", rule)
        remedy = 'Use fewer units or form="kohonen"'
        require_memory({"its filter": 64 * units**2}, self._what(f"a hat of {units:,}"), remedy)
        apart = self._apart(np.arange(units))
        rule = f"below {apart.max():g}, the size of the map, to leave room for inhibition"
        require(radius < apart.max(), radius, self._what("radius"), "", rule)
        near, far = apart <= radius, (radius < apart) & (apart <= 3 * radius)
        self._lateral, self._active = _averaging(near) - _averaging(far), sparseness * units

        rng, x = self._generator(), unit_length(x)
        w = unit_length(rng.random((units, x.shape[1])))
        for _ in self._rounds(self.epochs):
            for sample in rng.permutation(x):
                y = thresholded(self._lateral @ (w @ sample), self._active)
                w = hebb(w, sample, y[:, None], rate)
        return w


def _averaging(chosen: Bools) -> Floats:
    return chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1)
