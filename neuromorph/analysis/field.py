"""An artificial EEG: the summed rate of change of the cells' voltages (Rehn 2005)."""

from __future__ import annotations

import numpy as np
import scipy  # Loads its parts on first use.

from neuromorph.analysis.binning import Run, trials_of
from neuromorph.arrays import Floats
from neuromorph.describe.groups import Cells
from neuromorph.values import positive, require


def eeg(run: Run, cells: Cells) -> tuple[Floats, Floats]:
    """Return times (ms) and the sum over cells of dv/dt (mV/ms), with a row for each trial.

    Record the voltages first: ``network.record(cells, "v", every=1)``. The sum includes the resets.
    """
    trials = trials_of(run)
    summed = np.array([trial.trace(cells).sum(axis=1) for trial in trials])
    require(summed.shape[1] > 1, summed.shape[1], "eeg: the number of samples", "", "at least 2")
    times = trials[0].trace_times(cells)[1:]
    return times, np.diff(summed) / times[0]


def eeg_spectrum(run: Run, cells: Cells, segment: float = 500.0) -> tuple[Floats, Floats]:
    """Return frequencies (Hz) and the power density of `eeg`, averaged over segments and trials.

    This is Welch's method, with Hann windows of `segment` ms that overlap by half.
    """
    times, signal = eeg(run, cells)
    segment = positive(segment, "ms", "eeg_spectrum: segment")
    samples = round(segment / times[0])
    rule = f"from {2 * times[0]:g} to {times[-1]:g} ms. Change it, or run for longer"
    require(2 <= samples <= len(times), segment, "eeg_spectrum: segment", "ms", rule)
    frequencies, power = scipy.signal.welch(signal, 1000 / times[0], "hann", samples)
    return frequencies, power.mean(axis=0)
