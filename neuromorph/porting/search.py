"""Least squares on a function that is noisy and costly.

Each round tries pairs of opposite settings in a cloud around a centre, and the centre itself, on a few
trials each. The pairs give the slopes of the residuals, and the centre gives their level. (The mean over
the cloud would not: near a bifurcation it is far from the value at the centre.) SciPy's trust-region
solver moves the centre on that plane. The cloud then narrows in the directions that matter much, until
they change the residuals by little more than noise does. Every trial so serves to find every slope,
which takes far fewer trials than a search that only ranks its candidates.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize

from neuromorph.arrays import Floats

_MEMORY = 0.75  # The weight of a round's data in the next round.
_CONTRAST = 3.0  # How far above the scatter the cloud may move the residuals in any direction.
_BENT = 10.0  # Levels from elsewhere count for little, as the valley that we follow is bent.
_HOME = 0.15  # A setting of 1 costs as much as a residual of this size.


def _robust(count: int) -> Callable[[Floats], Floats]:
    """Return a loss that grows only linearly in each of the first so many residuals, once it is large."""

    def loss(squares: Floats) -> Floats:
        root = np.sqrt(1 + squares * (soft := np.arange(len(squares)) < count))
        return np.array([np.where(soft, 2 * root - 2, squares), 1 / root, -0.5 * soft / root**3])

    return loss


class Search:
    """Ask for settings to try, tell their residuals, and read the best guess from `centre`."""

    def __init__(self, start: Floats, width: float, seed: int) -> None:
        self.centre, self._cloud, self._widest = start, np.eye(len(start)) * width, 1.5 * width
        self.pairs = max(len(start), 6)
        self.size = self.candidates(len(start))
        self._random = np.random.default_rng(seed)
        self._rounds: list[tuple[Floats, Floats]] = []

    @staticmethod
    def candidates(knobs: int) -> int:
        """Return how many settings a round tries."""
        return 2 * (max(knobs, 6) * 3 // 2)

    def ask(self) -> Floats:
        """Return a row of settings for each candidate: opposite ones in turn, and then the centre."""
        n, steps = len(self.centre), np.zeros((self.size, len(self.centre)))
        turn = np.linalg.qr(self._random.normal(size=(self.pairs, n)))[0] * np.sqrt(self.pairs)
        steps[: 2 * self.pairs] = np.stack([turn, -turn], axis=1).reshape(-1, n)
        return self.centre + steps @ self._cloud

    def tell(self, settings: Floats, residuals: Floats, reach: float = 1.0) -> None:
        """Take a row of residuals for each candidate, NaN where unknown, and move the centre.

        It moves by at most `reach` times the radius of the cloud.
        """
        self._rounds = [*self._rounds[-7:], (settings, residuals)]
        level, slopes, scatter = self._plane()

        def expected(step: Floats, damping: float) -> Floats:
            away = self.centre + step @ self._cloud
            return np.concatenate([level + step @ slopes, damping * step, _HOME * away])

        # The plane is known only within the cloud, so damp the step until it stays there.
        n = len(self.centre)
        for damping in 0.1 * 1.5 ** np.arange(30):
            step = optimize.least_squares(
                expected, np.zeros(n), args=(damping,), loss=_robust(len(level))
            ).x
            if np.mean(step**2) <= reach**2:
                break
        self.centre = self.centre + step @ self._cloud
        axes, effects, _ = np.linalg.svd(slopes / np.maximum(scatter, 0.1))
        effects = np.pad(effects, (0, n - len(effects))) + 1e-9
        cloud = (axes * np.clip(_CONTRAST / effects, 0.6, 1.2)).T @ self._cloud
        _, widths, directions = np.linalg.svd(cloud)
        self._cloud = np.minimum(widths, self._widest)[:, None] * directions

    def _plane(self) -> tuple[Floats, Floats, Floats]:
        """Return the residuals at the centre, their slopes across the cloud, and the scatter."""
        rows = [self._rows(*x, age) for age, x in enumerate(reversed(self._rounds))]
        design, residuals, weights = map(np.concatenate, zip(*rows, strict=True))
        design *= weights[:, None]
        known = np.isfinite(self._rounds[-1][1][2 * self.pairs :]).mean(axis=0) > 0.25
        ridge, n, fitted = np.diag([1e-6, *np.ones(len(self.centre))]), len(self.centre), []
        for column in residuals.T[known]:
            has = np.isfinite(column)
            x, y, mass = design[has], column[has] * weights[has], np.sum(weights[has] ** 2)
            inverse = np.linalg.inv(x.T @ x + ridge)
            plane = inverse @ x.T @ y
            variance = np.sum((y - x @ plane) ** 2) / mass / max(1 - (n + 1) / has.sum(), 0.2)
            # Slopes that noise would explain are shrunk, and a residual that is ill known counts less.
            errors = variance * np.diag(inverse @ (x.T * weights[has] ** 2) @ x @ inverse)
            plane[1:] *= max(1 - errors[1:].sum() / (np.sum(plane[1:] ** 2) + 1e-12), 0)
            fitted.append(np.append(plane, np.sqrt(variance)) / np.sqrt(1 + errors[0]))
        found = np.reshape(fitted, (-1, n + 2)).T
        return found[0], found[1:-1], found[-1]

    def _rows(self, settings: Floats, residuals: Floats, age: int) -> tuple[Floats, Floats, Floats]:
        """Return a round's rows of the regression, their residuals and their weights."""
        offsets, end = np.linalg.solve(self._cloud.T, (settings - self.centre).T).T, 2 * self.pairs
        design = np.column_stack([np.ones(len(offsets)), offsets])
        moved = np.mean(offsets[-1] ** 2)  # How far that round's centre lies from this one.
        weights = np.full(self.size - self.pairs, np.sqrt(_MEMORY**age) / max(moved, 1))
        weights[self.pairs :] /= 1 + _BENT * moved
        x, y = (
            np.vstack([(a[:end:2] - a[1:end:2]) / 2**0.5, a[end:]]) for a in (design, residuals)
        )
        return x, y, weights
