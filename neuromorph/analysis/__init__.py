"""Measures on spikes, choices and currents. Plots are in `neuromorph.analysis.plots`."""

from neuromorph.analysis.binning import binned_spikes
from neuromorph.analysis.bold import bold_signal, haemodynamic_response, synaptic_activity
from neuromorph.analysis.field import eeg, eeg_spectrum
from neuromorph.analysis.information import decoded_information, mutual_information
from neuromorph.analysis.psychometrics import fit_reaction_times, fit_weibull
from neuromorph.analysis.spikes import overlap, overlap_course, population_rate
from neuromorph.analysis.synchrony import correlogram, unitary_events
from neuromorph.run.task import interval_cv

__all__ = [
    "binned_spikes",
    "bold_signal",
    "correlogram",
    "decoded_information",
    "eeg",
    "eeg_spectrum",
    "fit_reaction_times",
    "fit_weibull",
    "haemodynamic_response",
    "interval_cv",
    "mutual_information",
    "overlap",
    "overlap_course",
    "population_rate",
    "synaptic_activity",
    "unitary_events",
]
