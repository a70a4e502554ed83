"""How accuracy and speed depend on the strength of the evidence.

Both fits take one value for each trial, as `Task.measure` gives them. They use the size of the
strength and not its sign, and leave out trials whose strength is 0 or whose outcome is NaN or masked.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # Loads its parts on first use.
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, reals, require, scalar

_REACH = 100.0  # A threshold is sought up to this factor beyond the strengths tested.
_SHAPES = (0.1, 20.0)


class Estimate(NamedTuple):
    """A fitted value and its confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class WeibullFit:
    """``P(correct) = 1 - exp(-(c/threshold)^shape)/2``. Call it with strengths c for the curve."""

    threshold: Estimate
    """The strength at which 81.6% of choices are correct."""
    shape: Estimate
    trials: int
    """The number of trials that were used."""

    def __call__(self, strength: ArrayLike) -> Floats:
        size = np.abs(reals(strength, "", "strength"))
        return 1 - np.exp(-((size / self.threshold.value) ** self.shape.value)) / 2


@dataclass(frozen=True)
class ReactionTimeFit:
    """``mean time = intercept + slope log2(c)``. Call it with strengths c for the line."""

    intercept: Estimate
    """The time at a strength of 1."""
    slope: Estimate
    """The change in time for each doubling of the strength."""
    trials: int
    """The number of trials that were used."""

    def __call__(self, strength: ArrayLike) -> Floats:
        size = np.abs(reals(strength, "", "strength"))
        return self.intercept.value + self.slope.value * np.log2(size)


def fit_weibull(strength: ArrayLike, correct: ArrayLike, confidence: float = 0.95) -> WeibullFit:
    """Fit a Weibull curve to the share of correct choices of two options, by maximum likelihood.

    Give one `strength` of evidence and one `correct` for each trial. The sign of the strength is ignored,
    as are trials with strength 0 or outcome NaN. The intervals, at the level `confidence`, come from the
    profile likelihood. A limit that the data do not determine is 0 or infinite.
    """
    strength, correct = usable_trials(strength, correct, "fit_weibull", "correct")
    wrong = correct[(correct != 0) & (correct != 1)]
    require(not wrong.size, wrong[:1].sum(), "fit_weibull: a value of correct", "", "0, 1 or NaN")
    if not 0 < correct.mean() < 1:
        raise ModelError(
            f"fit_weibull: all {len(correct)} choices are {'correct' if correct[0] else 'errors'}, "
            f"so there is no threshold to find. Add {'weaker' if correct[0] else 'stronger'} evidence."
        )
    drop = scipy.special.ndtri(_upper_tail(confidence, "fit_weibull")) ** 2 / 2
    levels, level = np.unique(np.log(strength), return_inverse=True)
    hits, errors = np.bincount(level, correct), np.bincount(level, 1 - correct)

    def cost(log_threshold: ArrayLike, log_shape: ArrayLike) -> Floats:
        """Return minus the log likelihood."""
        power = np.exp(log_shape)[..., None] * (levels - np.asarray(log_threshold)[..., None])
        log_error = -np.exp(np.minimum(power, 50)) - np.log(2)
        return -(log_error @ errors + np.log1p(-np.exp(log_error)) @ hits)

    thresholds = np.linspace(levels[0] - np.log(_REACH), levels[-1] + np.log(_REACH), 60)
    shapes = np.linspace(np.log(_SHAPES[0]), np.log(_SHAPES[1]), 30)

    def by_threshold(x: float) -> float:
        return _least(lambda y: cost(x, y), shapes)[1]

    def by_shape(y: float) -> float:
        return _least(lambda x: cost(x, y), thresholds)[1]

    shape, least = _least(np.vectorize(by_shape), shapes)
    threshold, _ = _least(lambda x: cost(x, shape), thresholds)
    return WeibullFit(
        _profiled(by_threshold, threshold, thresholds, least + drop),
        _profiled(by_shape, shape, shapes, least + drop),
        len(correct),
    )


def fit_reaction_times(
    strength: ArrayLike, times: ArrayLike, confidence: float = 0.95
) -> ReactionTimeFit:
    """Fit a line to reaction times against the logarithm of the strength, by least squares.

    Give one `strength` of evidence and one of `times` (ms) for each trial. The sign of the strength is
    ignored, as are trials with strength 0 or time NaN. The intervals, at the level `confidence`, allow
    for a spread that changes with the strength (the HC3 estimator).
    """
    strength, times = usable_trials(strength, times, "fit_reaction_times", "times")
    design = np.column_stack([np.ones_like(strength), np.log2(strength)])
    solver = np.linalg.pinv(design)
    values, leverage = solver @ times, np.einsum("ij,ji->i", design, solver)
    if leverage.max() > 1 - 1e-9:
        raise ModelError(
            "fit_reaction_times: the line rests on one trial at strength "
            f"{strength[leverage.argmax()]:g}, so its error is unknown. Add trials at that strength."
        )
    errors = np.linalg.norm(solver * (times - design @ values) / (1 - leverage), axis=1)
    errors *= scipy.special.stdtrit(len(times) - 2, _upper_tail(confidence, "fit_reaction_times"))
    intercept, slope = np.column_stack([values, values - errors, values + errors]).tolist()
    return ReactionTimeFit(Estimate(*intercept), Estimate(*slope), len(times))


def usable_trials(
    strength: ArrayLike, outcomes: ArrayLike, owner: str, name: str
) -> tuple[Floats, Floats]:
    """Return the strengths and outcomes of the trials that count."""
    strength = np.abs(numbers(strength, "", f"{owner}: strength"))
    outcomes = reals(outcomes, "ms" if name == "times" else "", f"{owner}: {name}")
    if strength.ndim != 1 or strength.shape != outcomes.shape:
        raise ModelError(
            f"{owner}: strength has shape {strength.shape} and {name} {outcomes.shape}. "
            "Give two flat lists with one entry for each trial."
        )
    require(~np.isinf(outcomes), outcomes, f"{owner}: {name}", "", "finite or NaN")
    used = (strength > 0) & ~np.isnan(outcomes)
    what = f"{owner}: the number of strengths other than 0 with an outcome"
    count = len(np.unique(strength[used]))
    require(count >= 2, count, what, "", "at least 2. Test more strengths")
    return strength[used], outcomes[used]


def _upper_tail(confidence: float, owner: str) -> float:
    confidence = scalar(confidence, "", what := f"{owner}: confidence")
    require(0 < confidence < 1, confidence, what, "", "between 0 and 1, such as 0.95")
    return (1 + confidence) / 2


def _least(cost: Callable[[Floats], Floats], grid: Floats) -> tuple[float, float]:
    """Return where a cost is least, and that cost. The grid keeps the search off its plateaus."""
    k = int(np.argmin(cost(grid)))
    around = grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]
    found = scipy.optimize.minimize_scalar(cost, bounds=around, method="bounded")
    return float(found.x), float(found.fun)


def _profiled(cost: Callable[[float], float], best: float, grid: Floats, limit: float) -> Estimate:
    """Return the range in which a parameter's cost is below `limit`, given its logarithm's cost."""
    ends = [
        scipy.optimize.brentq(lambda x: cost(x) - limit, best, edge, xtol=1e-5)
        if cost(edge) > limit
        else beyond
        for edge, beyond in ((grid[0], -np.inf), (grid[-1], np.inf))
    ]
    return Estimate(*np.exp([best, *ends]).tolist())
