"""Measures on spikes. Plots are in `neuromorph.analysis.plots`."""

from neuromorph.analysis.spikes import interval_cv, overlap, population_rate

__all__ = ["interval_cv", "overlap", "population_rate"]
