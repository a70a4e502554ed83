"""What all plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEGEND = 10
"""Beyond this many lines the colours repeat, and a legend would mislead."""


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def literal(name: str) -> str:
    """Return what makes Matplotlib show a name as it is.

    It would read ``$x$`` as mathematics, and leave ``_x`` out of a legend.
    """
    visible = "".join(repr(c)[1:-1] if c < " " else c for c in name)
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + visible.replace("$", r"\$")


def legend(ax: Axes) -> None:
    """Name the lines beside the axes, if their colours tell them apart."""
    if len(ax.get_legend_handles_labels()[0]) <= MAX_LEGEND:
        ax.legend(
            frameon=False, fontsize="small", markerscale=3, loc="upper left", bbox_to_anchor=(1, 1)
        )
