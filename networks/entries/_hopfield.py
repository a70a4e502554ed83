"""The checks of ``autoassociator`` on energy, temperature and the order of updates."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, near, ordered, within
from neuromorph.theory.activation import k_winners
from neuromorph.theory.integration import integrate
from neuromorph.theory.patterns import bipolar, correlation, cosine, flipped, random_patterns
from neuromorph.theory.storage import hebb_rule
from neuromorph.theory.updating import energy

from ..memory.autoassociator import CORRECT, Autoassociator, hopfield

_SCHEDULES, _HOPFIELD = "Rolls: update schedules", "MacLennan: Hopfield network"
_IN_TURN: list[dict[str, Any]] = [{"schedule": name} for name in ("fixed", "shuffled", "random")]
_MIXED: list[dict[str, Any]] = [{"together": 10}, {"schedule": "parallel", "probability": 0.5}]


def bipolar_memory(stored: int, seed: int = 0, cells: int = 500) -> tuple[Floats, Floats]:
    """Return random patterns of -1 and +1, and the weights that store them."""
    x = bipolar(random_patterns(stored, cells, cells // 2, seed))
    return x, hebb_rule(x) / cells


def _crowded() -> tuple[Floats, Floats]:
    """Return 100 random states of 40 cells, and weights with many minima of energy."""
    return bipolar(random_patterns(100, 40, 20, seed=1)), bipolar_memory(15, cells=40)[1]


def rest_check(quick: bool, obeyed: bool = True) -> Check:
    """Check that sequential updates reach states that every schedule leaves alone."""
    starts, w = _crowded()

    def last(states: Floats, sweeps: int, options: dict[str, Any]) -> Floats:
        return hopfield(w, states, sweeps, **(options if obeyed else {"schedule": "parallel"}))[-1]

    ends = np.array([last(starts, 60, each) for each in _IN_TURN])
    kept = [last(ends, 1, each) == ends for each in (*_IN_TURN, *_MIXED, {"schedule": "parallel"})]
    claim = "Share of random starts that three sequential orders bring to rest under every schedule"
    shares = np.all(kept, axis=(0, 3)).mean(axis=1)
    return near(claim, shares, 1, 0, basis="published").as_main(_SCHEDULES)


def schedule_checks(quick: bool) -> Iterator[Check]:
    """Yield what the schedules share, and how they differ."""
    yield rest_check(quick)
    x = random_patterns(20, 200, 100)
    memory = Autoassociator.storing(x)
    before, last = memory.run(flipped(x, 20), 20)[-2:]
    stable = last[np.all(before == last, axis=1)]
    options: list[dict[str, Any]] = [
        *_IN_TURN,
        {"schedule": "shuffled", "together": 20},
        {"probability": 0.5},
    ]
    kept = np.array([memory.recall(stable, 2, **each) for each in options]) == stable
    claim = (
        "Share of states stable in parallel that stay so in three orders, in groups and by chance"
    )
    yield near(claim, kept.all(axis=-1).mean(axis=1), 1, 0, basis="published").as_main(_SCHEDULES)

    pattern, w = bipolar_memory(1)
    cues = bipolar(flipped(pattern.repeat(20, axis=0) > 0, 100))
    ends = [hopfield(w, cues, 1, **each)[-1] for each in (*_IN_TURN, *_MIXED)]
    mended = [np.mean((end == pattern)[cues != pattern]) for end in ends]
    claim = "Share of wrong cells that one sweep mends, under those five schedules"
    yield near(claim, mended, [1, 1, 1 - 1 / np.e, 1, 0.5], 0.1, basis="derived")

    starts, w = _crowded()
    runs = [hopfield(w, starts, 40, schedule="fixed", lag=lag) for lag in (0, 39)]
    restless = [np.any(run[-5:] != run[-1], axis=(0, 2)).mean() for run in runs]
    claim = "Share of random starts that do not rest in a fixed order, with lags of 0 and 39 turns"
    yield ordered(claim, restless, "rising", basis="own")

    rates = integrate(
        lambda t, y: (k_winners(y @ memory.weights.T, 100) - y) / 10, flipped(x, 20), 100, dt=1
    )
    claim = "Correlation of the states reached in continuous time with those reached in parallel"
    yield within(claim, correlation(rates.values[-1], last).mean(), low=CORRECT, basis="own")


def energy_check(quick: bool, symmetric: bool = True) -> Check:
    """Check that no sweep raises the energy. Without symmetry, half of the synapses are lost."""
    starts, w = _crowded()
    w = w if symmetric else w * random_patterns(40, 40, 20)
    rise = np.diff(energy(w, hopfield(w, starts, 12)), axis=0).max()
    claim = "Cells of -1 and +1, one at a time: the largest rise of energy in a sweep"
    return within(claim, rise, high=1e-9, basis="published").as_main(_HOPFIELD)


def _overlap(stored: int, seed: int) -> float:
    x, w = bipolar_memory(stored, seed)
    states = hopfield(w, bipolar(flipped(x[:20] > 0, 100, seed)), 12, seed=seed)
    return float(cosine(states[-1], x[:20]).mean())


def _escaped(temperature: float, cells: int) -> float:
    """The share of 30 runs that go from a mixture to a pattern, as T falls by 7/8 and then to 0."""
    x, w = bipolar_memory(3, cells=cells)
    cooling = np.r_[np.linspace(temperature, temperature / 8, 40), 0, 0]
    end = hopfield(w, np.tile(np.sign(x.sum(axis=0)), (30, 1)), 42, temperature=cooling)[-1]
    return float(np.mean(np.abs(cosine(end[:, None], x)).max(axis=1) >= CORRECT))


def annealing_check(quick: bool, temperature: float = 0.8) -> Check:
    """Check that cooling leads out of a spurious attractor."""
    claim = "Share of 30 runs that go from such a mixture to a pattern, as the temperature falls"
    found = _escaped(temperature, 200 if quick else 500)
    return within(claim, found, low=0.9, basis="own").as_main("MacLennan: annealing")


def hopfield_checks(quick: bool) -> Iterator[Check]:
    """Yield the checks of cells of -1 and +1, without noise and with it."""
    yield energy_check(quick)
    seeds = range(1 if quick else 5)
    overlaps = [np.mean([_overlap(stored, s) for s in seeds]) for stored in (25, 50, 100)]
    claim = "Overlap that 500 reach from a fifth flipped, with 25 and 50 patterns"
    yield within(claim, overlaps[:2], low=0.97, basis="own").as_main(_HOPFIELD)
    yield within("The same with 100 patterns", overlaps[2], high=0.6, basis="own")

    x, w = bipolar_memory(3)
    energies = [energy(w, x).max(), float(energy(w, np.sign(x.sum(axis=0))))]
    claim = "Energy of the highest of 3 stored patterns, and of their mixture"
    yield ordered(claim, energies, "rising", basis="published")
    yield annealing_check(quick)
    hot = hopfield(w, x.repeat(10, axis=0), 1, temperature=100)
    claim = "Share of cells that keep their value in a stored pattern, at a temperature of 100"
    yield near(claim, np.mean(hot[0] == hot[1]), 0.5, 0.05, basis="published")

    w = hebb_rule(np.random.default_rng(0).normal(size=(3, 4))) / 2
    states = np.array(list(itertools.product([-1, 1], repeat=4)))
    samples = hopfield(w, np.ones((20_000, 4)), 30, temperature=1.5)[-1]
    shares = np.all(samples == states[:, None], axis=-1).mean(axis=1)
    exact = np.exp(-energy(w, states) / 1.5)
    claim = "Total variation between the states of 4 noisy cells and exp(-E/T)"
    yield within(claim, np.abs(shares - exact / exact.sum()).sum() / 2, high=0.02, basis="derived")
