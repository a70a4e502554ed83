"""How the fixed points of a mean field depend on a parameter."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.analysis.plots.canvas import axes, literal
from neuromorph.describe.conditions import Condition
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, unknown_name
from neuromorph.theory.mean_field import FixedPoint, MeanField
from neuromorph.values import numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Diagram: TypeAlias = dict[float, list[FixedPoint]]
"""The fixed points at each value of a parameter."""


def bifurcation(
    build: Callable[[float], Network],
    values: ArrayLike,
    condition: Condition | None = None,
    time: float | None = None,
) -> Diagram:
    """Find the fixed points of the network ``build(value)`` for each value. See also `MeanField`."""
    if not callable(build):
        raise ModelError(
            f"bifurcation: build is {build!r:.80}. Give a function from a value to an nm.Network."
        )
    grid = numbers(values, "", "bifurcation: values")
    if grid.ndim != 1 or not grid.size:
        raise ModelError(f"bifurcation: values has shape {grid.shape}. Give a list of numbers.")
    return {v: MeanField(build(v), condition, time).fixed_points() for v in grid.tolist()}


def plot_bifurcation(diagram: Diagram, pool: str, ax: Axes | None = None) -> Axes:
    """Plot a pool's rate at each fixed point: filled if stable, open if not, a cross if not valid."""
    points = [(value, point) for value, found in diagram.items() for point in found]
    for _, point in points:
        if pool not in point.rates:
            raise unknown_name("pool", pool, point.rates)
    ax = axes(ax)
    for label, marker, edge, face in (
        ("unstable", "o", "0.6", "none"),
        ("stable", "o", "C0", "C0"),
        ("not valid", "x", "C3", "C3"),
    ):
        if dots := [(value, p.rates[pool]) for value, p in points if _kind(p) == label]:
            ax.plot(*np.transpose(dots), marker, markersize=4, mec=edge, mfc=face, label=label)
    ax.set(xlabel="parameter", ylabel=literal(f"rate of {pool} (Hz)"))
    ax.legend(frameon=False)
    return ax


def _kind(point: FixedPoint) -> str:
    return ("stable" if point.stable else "unstable") if point.valid else "not valid"
