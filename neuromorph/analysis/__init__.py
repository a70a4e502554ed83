"""Measures on spikes, choices and currents. Plots are in `neuromorph.analysis.plots`."""

from neuromorph.analysis.bold import bold_signal, haemodynamic_response, synaptic_activity
from neuromorph.analysis.psychometrics import fit_reaction_times, fit_weibull
from neuromorph.analysis.spikes import interval_cv, overlap, overlap_course, population_rate

__all__ = [
    "bold_signal",
    "fit_reaction_times",
    "fit_weibull",
    "haemodynamic_response",
    "interval_cv",
    "overlap",
    "overlap_course",
    "population_rate",
    "synaptic_activity",
]
