"""Measures and checks that several entries share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

import neuromorph as nm
from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Check, near, within
from neuromorph.theory.patterns import cosine

from ..dynamics.cortex import INHIBITORY, mean_rate

_BATCH = 40


def measure(task: nm.Task, trials: int, seed: int = 0) -> dict[str, Floats]:
    """Return the measures of many trials, keeping the spikes of only a few at a time.

    Runs with the same seed share their noise, so give independent samples different seeds.
    """
    batches = [
        task.measure(nm.simulate(task, trials=range(trials)[first : first + _BATCH], seed=seed))
        for first in range(0, trials, _BATCH)
    ]
    return pooled(batches)


def pooled(samples: Sequence[dict[str, Floats]]) -> dict[str, Floats]:
    """Join the measures of several runs."""
    return {name: np.concatenate([sample[name] for sample in samples]) for name in samples[0]}


def averaged(samples: Sequence[Mapping[str, Floats | float]]) -> dict[str, float]:
    """Return the mean of each measure over several runs of one size."""
    return {name: float(np.array([s[name] for s in samples]).mean()) for name in samples[0]}


def without(task: nm.Task, cut: Sequence[str]) -> nm.Task:
    """Return the task without the synapses of the named projections."""
    found = {name: task.network.projection(name) for name in cut}
    empty = {name: sparse.csc_array((len(p.post), len(p.pre))) for name, p in found.items()}
    return replace(task, network=task.network.with_static_weights(empty))


def likeness(rows: Array) -> Floats:
    """Return the cosine of each pair of rows."""
    return cosine(rows[:, None], rows)[np.triu_indices(len(rows), 1)]


def r_squared(x: ArrayLike, y: ArrayLike) -> float:
    """Return the share of the variance of `y` that a straight line in `x` explains."""
    return float(np.corrcoef(np.asarray(x), np.asarray(y))[0, 1] ** 2)


def chance_check(claim: str, share: float, trials: int) -> Check:
    """Check a share against the 99% interval of so many tosses of a fair coin."""
    reach = special.ndtri(0.995) * 0.5 / np.sqrt(trials)
    return within(claim, share, 0.5 - reach, 0.5 + reach, basis="derived")


def rest_check(network: nm.Network, expected: tuple[float, float], quick: bool) -> Check:
    """Check a cortical module's rates with no stimulus, once they have settled."""
    kinds = [name for name in network.populations if name != INHIBITORY], [INHIBITORY]
    result = nm.simulate(network, 3000, trials=3 if quick else 20)
    rates = np.array([[mean_rate(trial, kind, 1000, 3000) for kind in kinds] for trial in result])
    claim = "Rest rates (Hz) of excitatory and inhibitory cells, from 1 to 3 s"
    return near(claim, rates.mean(axis=0), expected, 0.15, basis="own")


def loihi_check(task: nm.Task | nm.Report) -> Check:
    """Check that a task keeps its behaviour, and meets its goals, in Loihi 2's integers.

    A report on ``native`` and ``loihi2`` may stand for the task.
    """
    report = nm.validate(task, backends=["native", "loihi2"]) if isinstance(task, nm.Task) else task
    found = "; ".join([report.backends["loihi2"].verdict.value, *report.failures])
    return Check("Verdict on `loihi2` against `native`", "equivalent", found, report.passed, "own")
