"""An attractor memory of cortical size, which never forms its matrix of weights."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from neuromorph.arrays import Bools, Floats
from neuromorph.errors import ModelError, unknown_name
from neuromorph.theory.activation import k_winners
from neuromorph.theory.patterns import Seed, binary, generator
from neuromorph.values import require, whole

_SUBTRACTED = {"covariance": (1, 1), "ltd": (0, 1), "hebb": (0, 0)}
"""Whether a rule subtracts the mean from the receiving cell's rate, and from the sending cell's."""


class LargeAutoassociator:
    """An `Autoassociator` for many sparse patterns, with parallel updates and no self-connections.

    A Hebbian matrix is a sum over the patterns X, so its input is found as ``X'(X y)``. Time and
    memory therefore grow with the number of ones in X, and not with the square of the cells.

    Args:
        patterns: Binary patterns, one a row: an array or a SciPy sparse array.
        rule: ``"covariance"``, ``"ltd"`` or ``"hebb"``, as in `neuromorph.theory.storage`.
    """

    def __init__(self, patterns: Any, rule: str = "covariance") -> None:
        what = "LargeAutoassociator: patterns"
        if not isinstance(rule, str) or rule not in _SUBTRACTED:
            raise unknown_name("storage rule", rule, _SUBTRACTED)
        x = patterns if sparse.issparse(patterns) else np.atleast_2d(binary(patterns, what))
        if x.ndim != 2 or 0 in x.shape:
            raise ModelError(f"{what} has shape {x.shape}. Give one pattern a row.")
        rows = sparse.csr_array(x, copy=True)
        rows.sum_duplicates()
        ones = rows.data
        require((ones == 0) | (ones == 1), ones, what, "", "0 or 1. Threshold the data first")
        self.stored, self.cells = rows.shape
        self._by_cell = rows.T.tocsr().astype(np.float32)  # Sums are exact up to 16 million.
        self._uses = self._by_cell.sum(axis=1).astype(float)
        self.active = round(self._uses.sum() / self.stored)
        whole(self.active, f"{what}: the mean number of active cells", 1)
        self._means = np.multiply(_SUBTRACTED[rule], self._uses.mean() / self.stored)

    @classmethod
    def random(
        cls, stored: int, cells: int, active: int, rule: str = "covariance", seed: Seed = 0
    ) -> LargeAutoassociator:
        """Store random patterns with exactly `active` of `cells` cells on."""
        owner, rng = "LargeAutoassociator.random", generator(seed, "patterns")
        stored, cells = whole(stored, f"{owner}: stored", 1), whole(cells, f"{owner}: cells", 2)
        active = whole(active, f"{owner}: active", 1, cells - 1)
        on = np.empty((stored, active), np.int32)
        for row in on:
            row[:] = rng.choice(cells, active, replace=False, shuffle=False)
        on.sort()
        starts = np.arange(0, on.size + 1, active, dtype=np.int32 if on.size < 2**31 else np.int64)
        rows = np.ones(on.size, bool), on.ravel(), starts
        return cls(sparse.csr_array(rows, shape=(stored, cells)), rule)

    def patterns(self, count: int) -> Bools:
        """Return the first `count` stored patterns."""
        count = whole(count, "patterns: count", 1, self.stored)
        return self._by_cell[:, :count].toarray().T > 0

    def input(self, states: ArrayLike) -> Floats:
        """Return ``h = W y`` for one binary state, or for several as rows."""
        given = binary(states, "LargeAutoassociator: states", self.cells)
        y, (post, pre) = given.reshape(-1, self.cells), self._means
        on, counts = np.flatnonzero(y.any(axis=0)), y.sum(axis=1, keepdims=True)
        hebbian = (self._by_cell @ (self._by_cell[on].T @ y[:, on].T)).T - self._uses * y
        from_others = (y @ self._uses)[:, None] - self._uses * y
        h = hebbian - post * from_others - pre * (self._uses - post * self.stored) * (counts - y)
        return h.reshape(given.shape)

    def run(self, cues: ArrayLike, sweeps: int = 9) -> Bools:
        """Return the cues and the states after each sweep, in which the `active` winners fire."""
        states = [binary(cues, "LargeAutoassociator: cues", self.cells)]
        for _ in range(whole(sweeps, "LargeAutoassociator: sweeps")):
            states.append(k_winners(self.input(states[-1]), self.active) > 0)
        return np.stack(states)

    def recall(self, cues: ArrayLike, sweeps: int = 9) -> Bools:
        """Return the last states of `run`."""
        return self.run(cues, sweeps)[-1]
