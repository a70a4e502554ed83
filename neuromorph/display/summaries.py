"""What a notebook shows for a network and for a result."""

from __future__ import annotations

from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from neuromorph.analysis import plots
from neuromorph.analysis.plots.canvas import legend
from neuromorph.describe.matrices import PerSynapse
from neuromorph.describe.network import Network
from neuromorph.display.page import Block, Page, Table
from neuromorph.display.pictures import picture
from neuromorph.run.result import Result

_MAX_ROWS, _MAX_DRAWN = 40, 12


def network_page(network: Network) -> Page:
    """List the groups and projections, and draw them if they are few."""
    groups = [
        (name, len(p), type(p.stochastic or p.neuron).__name__)
        for name, p in network.populations.items()
    ]
    groups += [
        (n, len(s), f"{type(s.stimulus).__name__} source") for n, s in network.sources.items()
    ]
    projections = [
        (
            p.name,
            p.pre.name,
            p.post.name,
            repr(p.synapse),
            type(p.connect).__name__,
            f"{_extent(p.weights)} {p.synapse.weight_unit}",
            f"{_extent(p.delay)} ms",
            ", ".join(type(rule).__name__ for rule in (p.plasticity, p.short_term) if rule) or "-",
        )
        for p in islice(network.projections.values(), _MAX_ROWS)
    ]
    headers = ["projection", "from", "to", "synapse", "connector", "weights", "delay", "plasticity"]
    blocks: list[Block] = [
        Table(["group", "cells", "kind"], groups[:_MAX_ROWS]),
        Table(headers, projections),
    ]
    if max(len(groups), len(network.projections)) > _MAX_ROWS:
        blocks.append(f"Only the first {_MAX_ROWS} rows of a table are shown.")
    if 0 < len(groups) <= _MAX_DRAWN:
        caption = "Sources have square corners, and populations have round ones."
        blocks.append(picture(lambda f: plots.graph(network, f.subplots()), caption, (6.5, 3.8)))
    return Page(repr(network)[1:-1], None, blocks)


def result_page(result: Result) -> Page:
    """Give each population's spikes over all trials, and draw the first trial."""
    first = result.trial()
    sizes = [first.size(name) for name in first.populations]
    counts = sum(np.bincount(trial.events()[1], minlength=sum(sizes)) for trial in result)
    seconds = len(result) * first.duration / 1000
    rows = [
        (name, len(own), int(own.sum()), float(own.mean() / seconds))
        for name, own in zip(first.populations, np.split(counts, np.cumsum(sizes)), strict=False)
    ]

    def draw(figure: Figure) -> None:
        legend(plots.raster(first, ax=figure.subplots()))

    caption = f"Trial {first.number} ({first.condition.name}), seed {result.seed}."
    table = Table(["population", "cells", "spikes", "mean rate (Hz)"], rows)
    return Page(repr(result)[1:-1], None, [table, picture(draw, caption, (8, 2.6))])


def _extent(values: PerSynapse) -> str:
    low, high = (values, values) if isinstance(values, float) else (values.min(), values.max())
    return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
