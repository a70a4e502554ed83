"""What spike counts tell about the stimulus, by decoding (Rolls, Treves and Tovée 1997)."""

from __future__ import annotations

import numpy as np
import scipy  # Loads its parts on first use.
from numpy.typing import ArrayLike

from neuromorph.analysis.binning import binned_spikes, span, trials_of
from neuromorph.arrays import Floats, Ints
from neuromorph.describe.groups import Cells
from neuromorph.errors import ModelError
from neuromorph.run.result import Result
from neuromorph.support.seeds import uniform_stream
from neuromorph.values import numbers, positive, require, whole


def mutual_information(table: ArrayLike) -> float:
    """Return the information in bits between the rows and columns of a table of joint counts."""
    joint = numbers(table, "", "mutual_information: table")
    if joint.ndim != 2 or not joint.any():
        raise ModelError(
            f"mutual_information: the table has shape {joint.shape} and sums to {joint.sum():g}. "
            "Give counts with a row for each stimulus and a column for each response."
        )
    require(joint >= 0, joint, "mutual_information: table", "", "0 or more")
    joint = joint / joint.sum()
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return float(scipy.special.rel_entr(joint, independent).sum() / np.log(2))


def decoded_information(
    result: Result,
    cells: Cells,
    labels: ArrayLike | None = None,
    *,
    window: float = 30.0,
    step: float = 5.0,
    sample: int | None = None,
    seed: int = 0,
) -> tuple[Floats, Floats]:
    """Return the centres (ms) of sliding windows, and the bits that each holds about the label.

    Each trial is decoded as the label whose mean spike counts are nearest. The means leave out that
    trial, and one trial of each other label. The result is the `mutual_information` of true and decoded
    labels. Chance adds about ``(labels - 1)**2 / (1.4 trials)`` bits to it, and less if samples are
    pooled, so compare it with a time before the stimulus.

    Args:
        result: A result with at least two trials for each of at least two labels.
        cells: The cells to decode from.
        labels: One for each trial; by default the name of its condition.
        window: The length in ms over which spikes are counted; a multiple of `step`.
        step: The time between windows in ms.
        sample: Decode from this many cells at a time. The cells are split at random into samples of this
            size, and the decoded labels of all samples are pooled.
        seed: Decides the samples.
    """
    trials = trials_of(result)
    given = np.asarray([trial.condition.name for trial in trials] if labels is None else labels)
    if given.shape != (len(trials),):
        raise ModelError(
            f"decoded_information: labels has shape {given.shape}. "
            f"Give one for each of the {len(trials)} trials."
        )
    _, kinds, repeats = np.unique(given, return_inverse=True, return_counts=True)
    whole(len(repeats), "decoded_information: the number of different labels", 2)
    whole(repeats.min(), "decoded_information: the number of trials with the rarest label", 2)
    if np.ma.is_masked(labels):
        raise ModelError("decoded_information: some labels are masked. Leave those trials out.")
    window = positive(window, "ms", "decoded_information: window")
    step = positive(step, "ms", "decoded_information: step")
    stride = span(trials[0], step, "decoded_information: step")
    length, rest = divmod(span(trials[0], window, "decoded_information: window"), stride)
    require(rest == 0, window, "decoded_information: window", "ms", f"a multiple of {step:g} ms")
    size = trials[0].size(cells)
    sample = size if sample is None else whole(sample, "decoded_information: sample", 1, size)
    uniform = uniform_stream(whole(seed, "decoded_information: seed"), "samples", "information")
    dealt = uniform(size).argsort()[: size - size % sample].reshape(-1, sample)
    counts = binned_spikes(result, cells, step)
    starts = np.arange(counts.shape[1] - length + 1)
    windows = (counts[:, t : t + length].sum(axis=1)[:, dealt].swapaxes(0, 1) for t in starts)
    bits = [mutual_information(_confusion(each, kinds)) for each in windows]
    return (starts + length / 2) * stride * trials[0].dt, np.array(bits)


def _confusion(counts: Floats, kinds: Ints) -> Floats:
    """Count (true, decoded) labels from (samples, trials, cells). Ties are shared."""
    member = np.eye(kinds.max() + 1)[kinds]
    fold = member.cumsum(axis=0)[np.arange(len(kinds)), kinds]
    table = np.zeros((member.shape[1],) * 2)
    for held in fold == np.unique(fold)[:, None]:
        training = member * ~held[:, None]
        means = training.T @ counts / training.sum(axis=0)[:, None]
        nearness = 2 * counts[:, held] @ means.swapaxes(1, 2) - (means**2).sum(axis=2)[:, None]
        best = nearness >= nearness.max(axis=2, keepdims=True) - 1e-9
        table += member[held].T @ (best / best.sum(axis=2, keepdims=True)).sum(axis=0)
    return table
