"""Matplotlib plots. Each draws into `ax`, or into a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.analysis.spikes import population_rate
from neuromorph.result import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def raster(trial: Trial, groups: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Plot a dot for each spike. Groups, all populations by default, are stacked upwards."""
    ax, first = _axes(ax), 0
    for name in groups or trial.populations:
        indices, times = trial.spikes(name)
        ax.plot(times, first + indices, ".", markersize=2.5, mew=0, label=name, rasterized=True)
        first += trial.size(name)
    ax.set(xlim=(0, trial.duration), ylim=(-1, first), xlabel="time (ms)", ylabel="cell")
    return ax


def rates(
    trial: Trial, groups: Sequence[str] | None = None, window: float = 50.0, ax: Axes | None = None
) -> Axes:
    """Plot the mean rate of each group over the last `window` ms."""
    ax = _axes(ax)
    for name in groups or trial.populations:
        ax.plot(trial.times, population_rate(trial, name, window), label=name)
    ax.set(xlim=(0, trial.duration), xlabel="time (ms)", ylabel="rate (Hz)")
    ax.legend(frameon=False)
    return ax


def pattern(values: ArrayLike, ax: Axes | None = None) -> Axes:
    """Show a value for each cell as a picture, darker for more. A flat list is folded into rows."""
    ax, picture = _axes(ax), np.asarray(values, float)
    if picture.ndim == 1:
        height = max(h for h in range(1, int(np.sqrt(picture.size)) + 1) if picture.size % h == 0)
        picture = picture.reshape(height, -1)
    ax.imshow(picture, cmap="Greys", vmin=min(picture.min(), 0), interpolation="nearest")
    ax.set(xticks=[], yticks=[])
    return ax


def means(x: ArrayLike, samples: ArrayLike, ax: Axes | None = None, label: str = "") -> Axes:
    """Plot the mean of each row of `samples` against `x`, with 1.96 standard errors; NaN is left out."""
    ax, values = _axes(ax), np.ma.masked_invalid(samples)
    errors = 1.96 * values.std(axis=1) / np.sqrt(np.maximum(values.count(axis=1) - 1, 1))
    ax.errorbar(x, values.mean(axis=1), errors, marker="o", markersize=4, capsize=2, label=label)
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]
