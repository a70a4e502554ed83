"""Plots of how a network is wired."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from neuromorph.analysis.plots.canvas import axes, literal
from neuromorph.describe.network import Network
from neuromorph.describe.projection import Projection
from neuromorph.describe.synapses import GapJunction
from neuromorph.run.trial import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_THRESHOLD = -50.0  # mV; equations do not state theirs.

_MAX_SIDE = 1000
_MAX_LINES = 200
_COLOURS = {"excitatory": "#b2182b", "inhibitory": "#2166ac", "mixed or zero": "0.4"}


def weights(trial: Trial, projection: Projection | str, ax: Axes | None = None) -> Axes:
    """Show a projection's weights at the end of a trial; beyond 1,000 a side, the means of blocks."""
    chosen, matrix = trial.network.projection(projection), trial.weights(projection, sparse=True)
    ax, (n_post, n_pre) = axes(ax), chosen.shape
    picture = (_block_means(n_post) @ matrix @ _block_means(n_pre).T).toarray()
    limit, extent = np.abs(picture).max() or 1, (-0.5, n_pre - 0.5, n_post - 0.5, -0.5)
    image = ax.imshow(picture, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent)
    quantity = "weight" if picture.shape == chosen.shape else "mean weight"
    ax.figure.colorbar(image, ax=ax, label=f"{quantity} ({chosen.synapse.weight_unit})")
    ax.set(xlabel=literal(f"from {chosen.pre.name}"), ylabel=literal(f"to {chosen.post.name}"))
    ax.locator_params(integer=True)
    return ax


def weight_history(trial: Trial, projection: Projection | str, ax: Axes | None = None) -> Axes:
    """Plot the mean of the recorded weights that are ever non-zero, and up to 200 of them."""
    history, times = trial.weight_history(projection), trial.weight_times(projection)
    ax, present = axes(ax), history[:, history.any(axis=0)]
    if n := present.shape[1]:
        lines = ax.plot(times, present[:, :: -(-n // _MAX_LINES)], color="0.75", linewidth=0.6)
        lines[0].set_label(f"{len(lines):,} of {n:,} synapses")
    ax.plot(times, present.sum(axis=1) / max(n, 1), label="mean")
    unit = trial.network.projection(projection).synapse.weight_unit
    ax.set(xlim=(0, trial.duration), xlabel="time (ms)", ylabel=f"weight ({unit})")
    ax.legend(frameon=False)
    return ax


def graph(network: Network, ax: Axes | None = None) -> Axes:
    """Draw sources in a column, populations in a ring, and arrows for projections, dashed if plastic."""
    from matplotlib.lines import Line2D

    ax, boxes = axes(ax), {}
    for name, (x, y) in _places(network).items():
        shape, fill = ("square", "0.93") if name in network.sources else ("round", "#fdf3d8")
        box = {"boxstyle": f"{shape},pad=0.4", "facecolor": fill, "edgecolor": "0.4"}
        label = f"{literal(name)}\n{len(network[name]):,}"
        boxes[name] = ax.text(x, y, label, ha="center", va="center", bbox=box, zorder=2)
    arrows = dict.fromkeys(
        (p.pre.group.name, p.post.group.name, _effect(p), p.plasticity is not None)
        for p in network.projections.values()
    )
    drawn: Counter[tuple[str, str]] = Counter()
    for pre, post, effect, plastic in arrows:
        style = {"arrowstyle": "-|>", "color": _COLOURS[effect], "ls": "--" if plastic else "-"}
        _arrow(ax, boxes[pre], boxes[post], drawn[pre, post], style)
        drawn[pre, post] += 1
    key = {effect: Line2D([], [], color=_COLOURS[effect]) for _, _, effect, _ in arrows}
    if any(plastic for *_, plastic in arrows):
        key["plastic"] = Line2D([], [], color="black", linestyle="--")
    if key:
        ax.legend(key.values(), key, frameon=False, ncols=2, loc="lower center", fontsize="small")
    ax.set(xlim=(-3.2 if network.sources else -1.6, 1.6), ylim=(-2.3, 1.7))
    ax.set_axis_off()
    return ax


def _block_means(n: int) -> sparse.csr_array:
    """Return the matrix that averages `n` values in at most `_MAX_SIDE` blocks."""
    block = np.arange(n) * min(n, _MAX_SIDE) // n
    return sparse.csr_array((1 / np.bincount(block)[block], (block, np.arange(n))))


def _places(network: Network) -> dict[str, tuple[float, float]]:
    n, m = len(network.populations), len(network.sources)
    ring = 1j * np.exp(-2j * np.pi * np.arange(n) / max(n, 1)) * (n > 1)
    column = -2.4 + 1j * np.linspace(1, -1, m) * (m > 1)
    places = zip([*network.populations, *network.sources], [*ring, *column], strict=True)
    return {name: (z.real, z.imag) for name, z in places}


def _effect(projection: Projection) -> str:
    """A conductance excites if it pulls the voltage above the threshold."""
    w, synapse = projection.weights, projection.synapse
    signs = np.sign([w] if isinstance(w, float) else [w.min(), w.max()])
    if isinstance(synapse, GapJunction):
        return "mixed or zero"
    if (reversal := getattr(synapse, "reversal", None)) is not None:
        neuron = projection.post.group.neuron  # type: ignore[attr-defined]
        signs = np.sign(reversal - np.atleast_1d(getattr(neuron, "v_threshold", _USUAL_THRESHOLD)))
    excites, inhibits = (signs > 0).any(), (signs < 0).any()
    return "mixed or zero" if excites == inhibits else "excitatory" if excites else "inhibitory"


def _arrow(ax: Axes, pre: Any, post: Any, earlier: int, style: dict[str, Any]) -> None:
    """Join two boxes, bending further for each earlier arrow between them."""
    if pre is post:
        loop = style | {"connectionstyle": f"arc3,rad={-1.8 - 0.8 * earlier}", "shrinkB": 4}
        up = 1 if pre.get_position()[1] > -0.1 else -1  # Away from the middle of the ring.
        end, offset = (0.5 + 0.3 * up, 0.5 + 0.5 * up), (-up * (18 + 6 * earlier), 4 * up)
        arrow = ax.annotate("", end, offset, pre, "offset points", loop)
    else:
        ends = {"patchA": pre.get_bbox_patch(), "patchB": post.get_bbox_patch()}
        bent = style | ends | {"connectionstyle": f"arc3,rad={0.12 + 0.14 * earlier}"}
        arrow = ax.annotate("", post.get_position(), pre.get_position(), arrowprops=bent)
    # After the boxes, whose size is known once they are drawn.
    arrow.set(in_layout=False, zorder=3)
