"""Units with local tuning curves, from which a linear read-out can make any smooth mapping."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.theory.competition import softened, unit_length
from neuromorph.values import positive, whole

from .learner import Transformer
from .self_organising_map import SelfOrganisingMap


@dataclass(eq=False, repr=False)
class RadialBasis(Transformer):
    """Recodes samples by their nearness to centres that competition places (Rolls 2016).

    Put a linear model after it in a pipeline. ``weights_`` has a centre in each row, and ``widths_``
    the sigma of each.

    Args:
        units: The number of centres, at least 2.
        tuning: ``"gaussian"`` is ``exp(-|x - w|² / (2 sigma²))``, scaled to sum to 1 over the units.
            ``"cosine"`` sees only the direction of x: it is linear in the cosine with w, from 1 at
            the centre to a threshold at a distance of 2 sigma on the unit sphere.
        width: Each sigma, as a multiple of the centre's mean distance to the two nearest others.
        learning_rate: The initial learning rate of the centres; at most 1.
        epochs: The number of passes that place the centres. With 0 they are random samples.
    """

    units: int = 20
    _: KW_ONLY
    tuning: Literal["gaussian", "cosine"] = "gaussian"
    width: float = 1.0
    learning_rate: float = 0.3
    epochs: int = 5

    def fit(self, X: ArrayLike, y: object = None) -> RadialBasis:
        """Place the centres among the rows of `X`. `y` is ignored."""
        x, units = self._samples(X, fitting=True), whole(self.units, self._what("units"), 2)
        cosine = self._choice("tuning", ("gaussian", "cosine")) == "cosine"
        width = positive(self.width, "", self._what("width"))
        x = unit_length(x).round(12) if cosine else x  # Rounding makes one direction one point.
        if (distinct := len(np.unique(x, axis=0))) < units:
            raise ModelError(
                f"{self._what('units')} is {units}, but X (n_samples={len(x)}, n_features="
                f"{x.shape[1]}) has only {distinct} distinct {'directions' if cosine else 'points'}. "
                "Give more samples or fewer units."
            )
        placing = SelfOrganisingMap(
            units,
            radius=0,
            learning_rate=self._share("learning_rate", zero=False),
            epochs=whole(self.epochs, self._what("epochs")),
            random_state=int(self._generator().integers(2**31)),
            verbose=self.verbose,
        ).fit(x)
        w = unit_length(placing.weights_) if cosine else placing.weights_
        self.weights_, self._cosine = w, cosine
        self.widths_ = width * np.sort(cdist(w, w))[:, 1:3].mean(axis=1)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the rates of the units for each sample."""
        x = self._samples(X)
        if self._cosine:
            fall = (1 - unit_length(x) @ self.weights_.T) / (2 * self.widths_**2)
            return np.maximum(1 - fall, 0)
        return softened(-((cdist(x, self.weights_) / self.widths_) ** 2), temperature=2)
