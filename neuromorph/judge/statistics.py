"""Is a mean gap smaller than its margin? A test by betting, which may be repeated as trials are added.

If gaps x are at most `worst` and their mean is m or more, then for any stake s from 0 to 1 the factor

    1 - s + s (worst - x) / (worst - m)

is never negative and has a mean of at most 1. So the product of these factors over the trials,
averaged over some fixed stakes, ever reaches 20 with a probability of at most 1/20 (Ville's
inequality; Waudby-Smith and Ramdas 2024). When it does, we conclude that the mean is below m.
"""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy import optimize

from neuromorph.arrays import Floats

ERROR_RATE = 0.05
"""The chance of a wrong `equivalent`, and also that of a wrong `different`."""

_STAKES = 0.9 * 0.6 ** np.arange(12)
_SHARES = 1 / (np.arange(1, 13) * np.arange(2, 14))
_LOG_SHARES = np.log(_SHARES / _SHARES.sum())[:, None]


class Verdict(str, Enum):
    """How a backend compares with the reference. Each member equals its own name in lower case."""

    IDENTICAL = "identical"
    EQUIVALENT = "equivalent"
    DIFFERENT = "different"
    INCONCLUSIVE = "inconclusive"
    UNSUPPORTED = "unsupported"
    UNAVAILABLE = "unavailable"

    def __str__(self) -> str:
        return self.value


class Finding(NamedTuple):
    """A verdict, with the column of the gaps that decides it and the interval of that column's mean."""

    verdict: Verdict
    column: int
    low: float
    high: float
    growth: float = math.inf
    """How many times as many trials like these would bring a verdict."""


def judge_known(gaps: Floats, margin: float) -> Finding:
    """Judge a row of gaps that no further trial could change."""
    column = int(np.argmax(np.abs(gaps)))
    gap = float(gaps[column])
    inside = gap == 0 or abs(gap) < margin * (1 - 1e-9)
    return Finding(Verdict.EQUIVALENT if inside else Verdict.DIFFERENT, column, gap, gap)


def judge_sampled(gaps: Floats, margins: Floats, worst: float, comparisons: int) -> Finding:
    """Judge the mean of each column of `gaps`, which has a row for each trial.

    `equivalent` needs every test to succeed, so each may spend the whole error rate. `different`
    needs only one, so they share it (Bonferroni).

    Args:
        gaps: The other run's values less the reference's.
        margins: One for each trial. A relative margin is an estimate too, and so enters the test.
        worst: The largest gap that a trial not yet seen is assumed to have.
        comparisons: How many such calls the whole verdict rests on.
    """
    margin = float(margins.mean())
    sides = np.hstack([gaps, -gaps]) - (margins[:, None] - margin)
    worst = max(worst, float(np.abs(sides).max()), 2 * margin)
    inside, outside = _gains(sides, margin, worst), _gains(-sides, -margin, worst)
    strict = ERROR_RATE / (comparisons * sides.shape[1])
    if _evidence(outside).max() >= -math.log(strict):
        verdict, side = Verdict.DIFFERENT, np.argmax(_evidence(outside))
    else:
        shown = _evidence(inside).min() >= -math.log(ERROR_RATE)
        verdict = Verdict.EQUIVALENT if shown else Verdict.INCONCLUSIVE
        side = np.argmin(_evidence(inside))
    column = int(side) % gaps.shape[1]
    own = gaps[:, [column]]
    rate = strict if abs(own.mean()) > margin else ERROR_RATE
    interval = -_upper_bound(-own, worst, rate), _upper_bound(own, worst, rate)
    growth = min(_growth(inside, ERROR_RATE).max(), _growth(outside, strict).min())
    return Finding(verdict, column, *interval, float(growth))


def _gains(gaps: Floats, mean: float, worst: float) -> Floats:
    """Return the logarithm of the product of the factors, for each stake and column."""
    odds = (mean - gaps) / (worst - mean)
    return np.array([np.log1p(stake * odds).sum(axis=0) for stake in _STAKES])


def _evidence(gains: Floats) -> Floats:
    """Return the logarithm of their average over the stakes."""
    return np.logaddexp.reduce(gains + _LOG_SHARES, axis=0)


def _upper_bound(gaps: Floats, worst: float, rate: float) -> float:
    """Return the least mean that one column of gaps rules out."""

    def excess(mean: float) -> float:
        return float(_evidence(_gains(gaps, mean, worst))[0]) + math.log(rate)

    top = worst * (1 - 1e-9)
    return optimize.brentq(excess, -worst, top, xtol=1e-6 * worst) if excess(top) > 0 else worst


def _growth(gains: Floats, rate: float) -> Floats:
    """Return the factor by which each column's gains must grow for one stake alone to succeed."""
    with np.errstate(divide="ignore"):
        return np.min((-math.log(rate) - _LOG_SHARES) / np.where(gains > 0, gains, 0), axis=0)
