"""Plots of measures over many trials."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.analysis.plots.canvas import axes, literal
from neuromorph.analysis.psychometrics import ReactionTimeFit, WeibullFit, usable_trials
from neuromorph.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def means(x: ArrayLike, samples: ArrayLike, ax: Axes | None = None, label: str = "") -> Axes:
    """Plot the mean of each row of `samples` against `x`, with 1.96 standard errors; NaN is left out."""
    ax, values = axes(ax), np.ma.masked_invalid(np.ma.asarray(samples, float))
    errors = 1.96 * values.std(axis=1) / np.sqrt(np.maximum(values.count(axis=1) - 1, 1))
    ax.errorbar(
        x, values.mean(axis=1), errors, marker="o", markersize=4, capsize=2, label=literal(label)
    )
    return ax


def psychometric(
    strength: ArrayLike, correct: ArrayLike, fit: WeibullFit | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the share correct at each strength, with Wilson's 95% intervals, and a fit if given."""
    levels, groups = _by_strength(*usable_trials(strength, correct, "psychometric", "correct"))
    share, z2_n = np.array([(group.mean(), 1.96**2 / len(group)) for group in groups]).T
    centre = (share + z2_n / 2) / (1 + z2_n)
    half = np.sqrt(z2_n * share * (1 - share) + z2_n**2 / 4) / (1 + z2_n)
    errors = np.abs([centre - half - share, centre + half - share])
    return _against_strength(levels, share, errors, fit, "share correct", axes(ax))


def reaction_times(
    strength: ArrayLike,
    times: ArrayLike,
    fit: ReactionTimeFit | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the mean time at each strength, with 1.96 standard errors, and a fit if given."""
    levels, groups = _by_strength(*usable_trials(strength, times, "reaction_times", "times"))
    mean, errors = np.array([(g.mean(), g.std() / np.sqrt(max(len(g) - 1, 1))) for g in groups]).T
    return _against_strength(levels, mean, 1.96 * errors, fit, "reaction time (ms)", axes(ax))


def _by_strength(strength: Floats, outcomes: Floats) -> tuple[Floats, list[Floats]]:
    levels = np.unique(strength)
    return levels, [outcomes[strength == level] for level in levels]


def _against_strength(
    levels: Floats,
    values: Floats,
    errors: Floats,
    fit: Callable[[Floats], Floats] | None,
    ylabel: str,
    ax: Axes,
) -> Axes:
    points = ax.errorbar(levels, values, errors, fmt="o", markersize=4, capsize=2)
    if fit is not None:
        smooth = np.geomspace(levels[0], levels[-1], 100)
        ax.plot(smooth, fit(smooth), color=points[0].get_color())
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="strength of the evidence", ylabel=ylabel)
    return ax
