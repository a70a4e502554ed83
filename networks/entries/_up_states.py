"""Runs of the hypercolumn memory, whole or with projections cut, and what is measured in them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import scipy  # Loads its parts on first use.

import neuromorph as nm
from neuromorph.analysis import binned_spikes, correlogram, eeg, eeg_spectrum, unitary_events
from neuromorph.arrays import Floats, Ints

from ..memory.hypercolumn_circuit import (
    ACTIVE,
    INHIBITORY,
    OFFSET,
    PYRAMIDS,
    hypercolumns,
    up_states,
)
from ._measuring import pooled, without

_Change: TypeAlias = Callable[[nm.Task], nm.Task]
_SAMPLING = 2
"""The time in ms between samples of the voltage."""


def _seeds(quick: bool) -> range:
    return range(2 if quick else 6)


def cued(
    quick: bool, cue: list[int], gain: float = 1.0, cut: Sequence[str] = ()
) -> dict[str, Floats]:
    """Return the task's measures, and as ``"first"`` pattern 0's rate 40 to 90 ms after the cue."""
    rows = []
    for seed in _seeds(quick):
        task = without(hypercolumns(cue_sizes=[cue], long_range_gain=gain, seed=seed), cut)
        result = nm.simulate(task, trials=5, seed=seed)
        first = task.network["pyramidal"][task.conditions[0].labels["cells"][0]]
        late = [trial.rates(first, OFFSET + 40, OFFSET + 90).mean() for trial in result]
        rows.append(task.measure(result) | {"first": np.array(late)})
    return pooled(rows)


def with_slow_baskets(task: nm.Task) -> nm.Task:
    """Return the task with each basket spike's conductance spread over 100 ms, not a few."""
    fast, slowed = task.network.projection("from basket"), without(task, ["from basket"])
    weights = fast.weights * INHIBITORY.tau / 100
    slowed.network.project(
        "basket", "pyramidal", replace(INHIBITORY, tau=100), weights, fast.connect
    )
    return slowed


def free_run(
    seed: int, gain: float = 1.0, duration: float = 4000, change: _Change | None = None
) -> nm.Trial:
    """Run without a cue, on the background at which patterns come up by themselves."""
    task = hypercolumns(
        cue_sizes=[[]], background=300, long_range_gain=gain, duration=duration, seed=seed
    )
    task = change(task) if change else task
    task.network.record("pyramidal", "v", every=_SAMPLING)
    return nm.simulate(task, seed=seed).trial()


def unprompted(
    quick: bool,
    measures: Sequence[Callable[[nm.Trial], dict[str, Floats]]],
    gain: float = 1.0,
    duration: float = 4000,
    change: _Change | None = None,
) -> dict[str, Floats]:
    """Return the mean over free runs of all that `measures` find. Each gives rows to average."""
    trials = (free_run(seed, gain, duration, change) for seed in _seeds(quick))
    rows = [{k: v for each in measures for k, v in each(trial).items()} for trial in trials]
    return {name: values.mean(axis=0) for name, values in pooled(rows).items()}


def _states(trial: nm.Trial) -> Ints:
    return up_states(trial, trial.condition.labels["cells"])


def _episodes(states: Ints) -> list[Ints]:
    """Return the times (ms) in each up state that ends within the run."""
    runs = np.split(np.arange(len(states)), np.flatnonzero(np.diff(states)) + 1)
    return [run for run in runs[:-1] if states[run[0]] >= 0]


def time_up(trial: nm.Trial) -> dict[str, Floats]:
    """Measure the share of the time in which a pattern is up."""
    return {"time up": (_states(trial) >= 0).astype(float)}


def activity(trial: nm.Trial) -> dict[str, Floats]:
    """Measure the turns of the patterns, and the rates of the one that is up and of the others."""
    states, patterns = _states(trial), trial.condition.labels["cells"]
    up, episodes = states >= 0, _episodes(states)
    rates = 1000 * binned_spikes(trial, "pyramidal", 1)[0]
    by_pattern = rates @ patterns.T / patterns.sum(axis=1)
    own = by_pattern[np.arange(len(states)), states]
    others = (by_pattern.sum(axis=1) - own) / (len(patterns) - 1)
    active = rates.reshape(-1, 100, 9, 8, PYRAMIDS).mean(axis=(1, 4)) > ACTIVE
    return {
        "patterns": np.array([len(set(states[up]))], float),
        "dwell": np.array([len(e) for e in episodes], float),
        "up rate": own[up],
        "down rate": others[up],
        "course": np.reshape(
            [[own[e[:100]].mean(), own[e[-100:]].mean()] for e in episodes], (-1, 2)
        ),
        "shared": (active.sum(axis=2) > 1).ravel().astype(float),
    }


def voltages(trial: nm.Trial) -> dict[str, Floats]:
    """Measure the voltage of the pattern that is up and of the others, and the rise between them.

    The rise is that from 10 to 90% of the way, in each pattern that takes over from another.
    """
    states, patterns = _states(trial)[::_SAMPLING], trial.condition.labels["cells"]
    v, up = trial.trace("pyramidal") @ patterns.T / patterns.sum(axis=1), states >= 0
    own = states[up, None] == np.arange(len(patterns))
    high, low = v[up][own], v[up][~own].reshape(len(own), len(patterns) - 1).mean(axis=1)
    way, rises = (v - low.mean()) / (high.mean() - low.mean()), []
    for episode in _episodes(states)[1:]:
        course = way[: episode[-1], states[episode[0]]]
        start = np.flatnonzero(course[: episode[0]] < 0.1).max(initial=0)
        rises.append(_SAMPLING * np.argmax(course[start:] > 0.9))
    return {"voltages": np.column_stack([high, low]), "rise": np.array(rises, float)}


def spectrum(trial: nm.Trial) -> dict[str, Floats]:
    """Measure the EEG's frequencies and power density, smoothed over neighbouring frequencies."""
    frequencies, power = eeg_spectrum(trial, "pyramidal")
    return {"spectrum": np.array([[frequencies, scipy.ndimage.gaussian_filter1d(power, 1)]])}


def spindles(trial: nm.Trial) -> dict[str, Floats]:
    """Measure the EEG's amplitude in the first 100 ms of each up state, over that in the rest."""
    signal, first = eeg(trial, "pyramidal")[1][0], 100 // _SAMPLING
    parts = [signal[episode] for episode in _episodes(_states(trial)[::_SAMPLING])]
    return {"spindles": np.array([part[:first].std() / part[first:].std() for part in parts])}


def events(trial: nm.Trial, window: float = 15, width: float = 5) -> dict[str, Floats]:
    """Count the unitary events of the pattern that is up for longest, and those within an up state.

    Within means after its first fifth and before its last. The names end in `window` and `width`.
    """
    states = _states(trial)
    busiest = np.bincount(states[states >= 0], minlength=1).argmax()
    cells = trial.network["pyramidal"][trial.condition.labels["cells"][busiest]]
    found = unitary_events(trial, cells, width=width, window=window, surrogates=10)
    times = found.times[found.flagged[0]]
    middles = [np.quantile(e, [0.2, 0.8]) for e in _episodes(states) if states[e[0]] == busiest]
    inner = sum(((start < times) & (times < stop)).sum() for start, stop in middles)
    return {f"events {window:g} {width:g}": np.array([[len(times), inner]], float)}


def correlograms(trial: nm.Trial) -> dict[str, Floats]:
    """Measure lags, and the means within and between the minicolumns of each pattern that comes up."""
    states, rows = _states(trial), []
    for pattern in trial.condition.labels["cells"][np.unique(states[states >= 0])]:
        cells = np.flatnonzero(pattern)
        (lags, whole), *columns = (
            correlogram(trial, trial.network["pyramidal"][each], width=4, smooth=30)
            for each in (cells, *cells.reshape(-1, PYRAMIDS))
        )
        same, share = np.mean(columns, axis=0)[1], (PYRAMIDS - 1) / (len(cells) - 1)
        rows.append([lags, same, (whole - share * same) / (1 - share)])
    return {"correlograms": np.array(rows)}


def slow_correlogram(trial: nm.Trial) -> dict[str, Floats]:
    """Measure lags up to 3 s and the uncorrected correlogram, in a minicolumn of each pattern."""
    columns = (trial.network["pyramidal"][k * PYRAMIDS : (k + 1) * PYRAMIDS] for k in range(8))
    return {"slow": np.array([correlogram(trial, c, width=50, max_lag=3000) for c in columns])}
