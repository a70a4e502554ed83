"""Structure in spike times beyond what the rates explain (Rehn 2005)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy  # Loads its parts on first use.

from neuromorph.analysis.binning import Run, binned_spikes, span, trials_of
from neuromorph.arrays import Bools, Floats
from neuromorph.describe.groups import Cells, select
from neuromorph.support.seeds import uniform_stream
from neuromorph.values import positive, require, whole


def correlogram(
    run: Run,
    cells: Cells,
    others: Cells | None = None,
    *,
    width: float = 2.0,
    max_lag: float = 100.0,
    smooth: float | None = None,
) -> tuple[Floats, Floats]:
    """Return lags (ms) and the product of two cells' rates (Hz²), averaged over pairs and trials.

    Independent cells give the product of their mean rates. No cell is paired with itself.

    Args:
        run: A trial or a result.
        cells: The first cell of each pair.
        others: The second cell, which fires later at positive lags; `cells` again by default.
        width: The width of the bins in ms.
        max_lag: The longest lag in ms.
        smooth: If given, subtract the correlogram of the trains smoothed by a Gaussian with this
            standard deviation (ms), which removes slow changes of rate.
    """
    trials, others = trials_of(run), cells if others is None else others
    first, width = trials[0], positive(width, "ms", "correlogram: width")
    max_lag = positive(max_lag, "ms", "correlogram: max_lag")
    steps = span(first, width, "correlogram: width")
    reach, bins = span(first, max_lag, "correlogram: max_lag") // steps, len(first.times) // steps
    rule = f"from the width ({width:g} ms) to below the trial's length"
    require(0 < reach < bins, max_lag, "correlogram: max_lag", "ms", rule)
    sigma = None if smooth is None else positive(smooth, "ms", "correlogram: smooth") / width
    groups = {**first.network.populations, **first.network.sources}
    ours, theirs = select(groups, cells), select(groups, others)
    shared = np.isin(ours.indices, theirs.indices) & (ours.group is theirs.group)
    pairs = len(ours) * len(theirs) - shared.sum()
    require(pairs > 0, pairs, "correlogram: the number of pairs", "", "at least 1. Add cells")
    lags = np.arange(-reach, reach + 1)

    def products(a: Floats, b: Floats) -> Floats:
        if sigma is None:
            return _lagged(a, b)[bins - 1 + lags]
        slow = (scipy.ndimage.gaussian_filter1d(x, sigma, axis=0) for x in (a, b))
        return (_lagged(a, b) - _lagged(*slow))[bins - 1 + lags]

    total = np.zeros(len(lags))
    for trial in trials:
        a, b = (binned_spikes(trial, each, width)[0] for each in (cells, others))
        total += products(a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True))
        total -= products(a[:, shared], a[:, shared]) if shared.any() else 0
    width = steps * first.dt
    return lags * width, total * (1000 / width) ** 2 / (len(trials) * pairs * (bins - abs(lags)))


def _lagged(a: Floats, b: Floats) -> Floats:
    """Sum a(t) b(t + lag) over time and columns, for every lag."""
    return scipy.signal.fftconvolve(b, a[::-1], axes=0).sum(axis=1)


class UnitaryEvents(NamedTuple):
    """What `unitary_events` finds. All but `times` have a row for each trial."""

    times: Floats
    """The start of each bin in ms."""
    score: Floats
    """Each bin's surprise, in standard deviations above its expectation."""
    threshold: Floats
    flagged: Bools


def unitary_events(
    run: Run,
    cells: Cells,
    *,
    width: float = 5.0,
    window: float = 200.0,
    false_alarms: float = 0.5,
    surrogates: int = 20,
    seed: int = 0,
) -> UnitaryEvents:
    """Flag the bins in which the set of firing cells is too unlikely for independent cells.

    The surprise is ``-sum_i b_i ln p_i + (1 - b_i) ln(1 - p_i)``, where b_i says whether cell i
    fired in the bin, and p_i is the mean of b_i in a window around it.

    Args:
        run: A trial or a result.
        cells: The cells to look at together.
        width: The width of the bins in ms.
        window: The time in ms over which p_i is averaged. Faster changes of rate count as events.
        false_alarms: The threshold lets this many bins through in an average surrogate trial.
        surrogates: How many are made, by shuffling each cell's bins within each window.
        seed: Decides the shuffles.
    """
    width = positive(width, "ms", "unitary_events: width")
    window = positive(window, "ms", "unitary_events: window")
    false_alarms = positive(false_alarms, "", "unitary_events: false_alarms")
    fired = np.minimum(binned_spikes(run, cells, width), 1)
    first, (_, bins, size) = trials_of(run)[0], fired.shape
    steps = span(first, width, "unitary_events: width")
    length = span(first, window, "unitary_events: window") // steps
    require(length >= 3, window, "unitary_events: window", "ms", f"at least 3 bins of {width:g} ms")
    surrogates = whole(surrogates, "unitary_events: surrogates", 1)
    share = false_alarms / bins
    rule = f"from 1/surrogates ({1 / surrogates:g}) to the number of bins ({bins})"
    require(
        1 / surrogates <= false_alarms <= bins,
        false_alarms,
        "unitary_events: false_alarms",
        "",
        rule,
    )
    uniform = uniform_stream(whole(seed, "unitary_events: seed"), "surrogates", "unitary events")

    def shuffled(b: Floats) -> Floats:
        keys = np.arange(bins)[:, None] // length + uniform(b.size).reshape(bins, size)
        return np.take_along_axis(b, keys.argsort(axis=0), axis=0)

    score = np.array([_surprise(b, length) for b in fired])
    chance = ([_surprise(shuffled(b), length) for _ in range(surrogates)] for b in fired)
    threshold = np.array([[np.quantile(each, 1 - share)] for each in chance])
    return UnitaryEvents(steps * first.dt * np.arange(bins), score, threshold, score > threshold)


def _surprise(b: Floats, length: int) -> Floats:
    """Return (S - E S)/sd S for each row, where S - E S = sum (b - p) ln((1 - p)/p)."""
    floor = 0.5 / len(b)  # Half a spike in the whole trial.
    p = scipy.ndimage.uniform_filter1d(b, length, axis=0).clip(floor, 1 - floor)
    odds = np.log((1 - p) / p)
    variance = (p * (1 - p) * odds**2).sum(axis=1)
    return ((b - p) * odds).sum(axis=1) / np.sqrt(np.maximum(variance, 1e-12))
