"""Matplotlib plots. Each draws into `ax`, or into a new figure, and returns the axes."""

from neuromorph.analysis.plots.activity import overlaps, overlay, pattern, raster, rates, voltages
from neuromorph.analysis.plots.behaviour import means, psychometric, reaction_times
from neuromorph.analysis.plots.structure import graph, weight_history, weights

__all__ = [
    "graph",
    "means",
    "overlaps",
    "overlay",
    "pattern",
    "psychometric",
    "raster",
    "rates",
    "reaction_times",
    "voltages",
    "weight_history",
    "weights",
]
