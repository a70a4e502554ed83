"""The fMRI signal that synaptic currents would cause (Rolls 2008)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy  # Loads its parts on first use.
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.describe.groups import Cells
from neuromorph.describe.synapses import Synapse
from neuromorph.errors import ModelError
from neuromorph.run.trial import Trial
from neuromorph.values import numbers, positive, require

_TAU, _LENGTH, _SCAN = 900.0, 25_000.0, 100.0  # ms


def synaptic_activity(trial: Trial, cells: Cells, synapses: Sequence[Synapse]) -> Floats:
    """Return the sum over cells and synapses of the size of the current (pA), at each sample.

    Inhibition adds to it as excitation does. Record each synapse first, all at the same interval:
    ``network.record(cells, "i_syn", synapse, every)``.
    """
    if not isinstance(synapses, Sequence) or not synapses:
        raise ModelError(
            f"synaptic_activity: synapses is {synapses!r:.80}. Give a list, such as [nm.NMDA()]."
        )
    parts = [np.abs(trial.trace(cells, "i_syn", s)).sum(axis=1) for s in dict.fromkeys(synapses)]
    if len(lengths := {len(part) for part in parts}) > 1:
        raise ModelError(
            f"synaptic_activity: the currents have {sorted(lengths)} samples. "
            "Record them all with the same `every`."
        )
    return np.sum(parts, axis=0)


def haemodynamic_response(times: ArrayLike) -> Floats:
    """Return the response at `times` (ms) to a brief input at time 0. It is cut off at 25 s."""
    times = numbers(times, "ms", "haemodynamic_response: times")
    t = np.where((times > 0) & (times <= _LENGTH), times, 0) / _TAU

    def lobe(n: int) -> Floats:
        """Return t^n exp(-t), divided by its peak."""
        return (t / n) ** n * np.exp(n - t)

    return lobe(6) - 0.2 * lobe(12)


def bold_signal(activity: ArrayLike, every: float) -> tuple[Floats, Floats]:
    """Convolve activity with the haemodynamic response; return times (ms) and the signal.

    The signal has the activity's unit times seconds. It is given every 100 ms, until 25 s after the
    last sample. Activity outside the record counts as 0, so subtract its resting level first.

    Args:
        activity: Samples from time 0 on, such as those of `synaptic_activity`.
        every: The time between them in ms.
    """
    activity = numbers(activity, "pA", "bold_signal: activity")
    if activity.ndim != 1 or not activity.size:
        raise ModelError(
            f"bold_signal: activity has shape {activity.shape}. "
            "Give one value for each sample, as synaptic_activity does."
        )
    every = positive(every, "ms", "bold_signal: every")
    rule = f"at most {_SCAN:g} ms to resolve the response. Sample more often"
    require(every <= _SCAN, every, "bold_signal: every", "ms", rule)
    kernel = haemodynamic_response(np.arange(0, _LENGTH + every, every))
    signal = scipy.signal.fftconvolve(activity, kernel) * every / 1000
    sampled = every * np.arange(len(signal))
    times = np.arange(0, sampled[-1] + every / 2, _SCAN)
    return times, np.interp(times, sampled, signal)
