"""Plots of what cells do in a trial."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.analysis.plots.canvas import axes, legend, literal
from neuromorph.analysis.spikes import overlap_course, population_rate
from neuromorph.arrays import squarest
from neuromorph.describe.groups import Cells
from neuromorph.describe.network import unit_of
from neuromorph.describe.synapses import Synapse
from neuromorph.errors import ModelError
from neuromorph.run.trial import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def raster(trial: Trial, groups: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Plot a dot for each spike. Groups, all populations by default, are stacked upwards."""
    ax, first, names = axes(ax), 0, _names(trial, groups)
    size = np.clip(150 / sum(map(trial.size, names)), 2.5, 5)
    for name in names:
        indices, times = trial.spikes(name)
        label = literal(name)
        ax.plot(times, first + indices, ".", markersize=size, mew=0, label=label, rasterized=True)
        first += trial.size(name)
    ax.set(xlim=(0, trial.duration), ylim=(-1, first), xlabel="time (ms)", ylabel="cell")
    return ax


def overlay(
    a: Trial, b: Trial, names: tuple[str, str] = ("first", "second"), ax: Axes | None = None
) -> Axes:
    """Plot the spikes of two runs of a network: grey where they agree, coloured where they do not."""
    sizes = [a.size(name) for name in a.populations]
    if (a.dt, sizes) != (b.dt, [b.size(name) for name in b.populations]):
        raise ModelError(f"Cannot overlay {a} and {b}. They need the same dt and population sizes.")
    ax, n = axes(ax), sum(sizes)
    ours, theirs = (steps.astype(np.int64) * n + cells for steps, cells in (a.events(), b.events()))
    size = float(np.clip(150 / n, 2, 7))
    for spikes, label, marker, colour in (
        (np.intersect1d(ours, theirs), "both", ".", "0.55"),
        (np.setdiff1d(ours, theirs), f"only {names[0]}", "+", "#0072b2"),
        (np.setdiff1d(theirs, ours), f"only {names[1]}", "x", "#d55e00"),
    ):
        (dots,) = ax.plot(spikes // n * a.dt, spikes % n, marker, color=colour, rasterized=True)
        dots.set(markersize=size, mew=size / 5, label=literal(f"{label}: {len(spikes):,}"))
    edges = np.cumsum([0, *sizes]) - 0.5
    for edge in edges[1:-1]:
        ax.axhline(edge, color="0.85", linewidth=0.6, zorder=0)
    side = ax.secondary_yaxis("right")
    side.set_ticks((edges[:-1] + edges[1:]) / 2, [literal(name) for name in a.populations])
    side.tick_params(length=0)
    ax.set(xlim=(0, max(a.duration, b.duration)), ylim=edges[[0, -1]])
    ax.set(xlabel="time (ms)", ylabel="cell")
    ax.locator_params(axis="y", integer=True)
    ax.legend(frameon=False, ncols=3, markerscale=7 / size, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def rates(
    trial: Trial, groups: Sequence[str] | None = None, window: float = 50.0, ax: Axes | None = None
) -> Axes:
    """Plot the mean rate of each group over the last `window` ms."""
    ax = axes(ax)
    for name in _names(trial, groups):
        ax.plot(trial.times, population_rate(trial, name, window), label=literal(name))
    ax.set(xlim=(0, trial.duration), xlabel="time (ms)", ylabel="rate (Hz)")
    ax.legend(frameon=False)
    return ax


def voltages(
    trial: Trial,
    cells: Cells,
    variable: str = "v",
    synapse: Synapse | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each cell's recorded voltage, or another variable as in `Trial.trace`."""
    values = trial.trace(cells, variable, synapse)
    ax, chosen = axes(ax), (trial.network[cells] if isinstance(cells, str) else cells)[:]
    lines = ax.plot(trial.trace_times(cells, variable, synapse), values, linewidth=1)
    for line, index in zip(lines, chosen.indices, strict=True):
        line.set_label(literal(f"{chosen.group.name}[{index}]"))
    quantity = "voltage" if variable == "v" else variable
    ax.set(xlim=(0, trial.duration), xlabel="time (ms)")
    ax.set_ylabel(f"{quantity} ({unit_of(variable)})" if unit_of(variable) else quantity)
    legend(ax)
    return ax


def overlaps(
    trial: Trial, cells: Cells, patterns: ArrayLike, window: float = 50.0, ax: Axes | None = None
) -> Axes:
    """Plot the overlap of each pattern, a row, with the cells' spikes in the last `window` ms."""
    course = overlap_course(trial, cells, patterns, window)
    ax = axes(ax)
    for number, values in enumerate(course.T):
        ax.plot(trial.times, values, label=f"pattern {number}")
    ax.set(xlim=(0, trial.duration), xlabel="time (ms)", ylabel="overlap")
    legend(ax)
    return ax


def pattern(values: ArrayLike, ax: Axes | None = None) -> Axes:
    """Show a value for each cell as a picture, darker for more. A flat list is folded into rows."""
    ax, picture = axes(ax), np.ma.asarray(values, float)
    if picture.ndim == 1:
        picture = picture.reshape(squarest(picture.size))
    ax.imshow(picture, cmap="Greys", vmin=min(picture.min(), 0), interpolation="nearest")
    ax.set(xticks=[], yticks=[])
    return ax


def _names(trial: Trial, groups: Sequence[str] | None) -> Sequence[str]:
    return [groups] if isinstance(groups, str) else groups or trial.populations
