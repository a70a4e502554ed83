"""The claims for Boltzmann machines, whose feedback is as strong as the way up."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, ordered, within
from neuromorph.theory.patterns import generator

from ..datasets import split_digits
from ..learning.backpropagation import BackpropClassifier
from ..learning.boltzmann import Boltzmann
from ..learning.contrastive import ContrastiveHebbianClassifier
from ._parity import FixedHidden, parity

_SYSTEM = "Rolls: Boltzmann machine"
_PATIENCE = 1000  # Sweeps.


class NoHiddenLearning(FixedHidden, ContrastiveHebbianClassifier):
    """A broken machine, in which only the weights of the outputs change."""


def _layered(
    hidden: int,
    kind: type[ContrastiveHebbianClassifier] = ContrastiveHebbianClassifier,
    **settings: Any,
) -> ContrastiveHebbianClassifier:
    return kind(hidden, "sigmoid", "sigmoid", 1, free_first=True, learning_rate=0.3, **settings)


def learns_parity(
    quick: bool, kind: type[ContrastiveHebbianClassifier] = ContrastiveHebbianClassifier
) -> Check:
    """Check that the layered, deterministic machine learns what needs a hidden layer."""

    def solved(bits: int, hidden: int, seed: int) -> bool:
        net = _layered(hidden, kind, epochs=300, random_state=seed)
        return bool(net.fit(*parity(bits)).score(*parity(bits)) == 1)

    seeds = range(5 if quick else 20)
    shares = [np.mean([solved(*size, seed) for seed in seeds]) for size in ((2, 6), (3, 12))]
    claim = "At g = 1, share of runs that learn XOR and 3-bit parity, with 6 and 12 hidden units"
    return within(claim, shares, low=0.9, basis="own").as_main(_SYSTEM)


def _work(bits: int, stochastic: bool, seed: int, sweeps: int = 4, rate: float = 0.6) -> float:
    """Count the sweeps in each phase until a Boltzmann machine gives every parity 9 times in 10."""
    rng, (x, wanted) = generator(seed, "boltzmann"), parity(bits)
    x, visible, hidden = np.insert(x, 0, 1, axis=1), bits + 2, 2 * bits
    w = np.pad(rng.normal(0, 0.5, (hidden, visible)), [(visible, 0), (0, hidden)])
    machine = Boltzmann(w + w.T, stochastic, sweeps, rng)
    for work in range(sweeps, _PATIENCE + 1, sweeps):
        machine.learn(x, wanted[:, None], rate)
        if work % 16 == 0 and np.all(machine.means(x)[:, 0] * wanted > 0.8):
            return work
    return np.inf


def _works(bits: int, runs: int, *settings: Any) -> Floats:
    """Return the `_work` of each run, in a row for the deterministic machine and one for the other."""
    return np.array([[_work(bits, s, n, *settings) for n in range(runs)] for s in (False, True)])


def _accuracies(seed: int) -> list[float]:
    """The learning rates are the best of 0.03, 0.1 and 0.3 on split 0."""
    data = split_digits(seed)
    exact = BackpropClassifier(64, "sigmoid", learning_rate=0.1, epochs=50, random_state=seed)
    nets = exact, _layered(64, epochs=50, random_state=seed)
    return [100 * net.fit(*data[::2]).score(*data[1::2]) for net in nets]


def boltzmann_checks(quick: bool) -> Iterator[Check]:
    """Measure what the machines learn, and how fast."""
    yield learns_parity(quick)
    work = np.median(_works(3, 7 if quick else 40), axis=1)
    claim = "Deterministic and stochastic Boltzmann machines learn 3-bit parity: median sweeps"
    yield within(claim, work, high=_PATIENCE, basis="own").as_main(_SYSTEM)
    claim = "With the same settings, the stochastic one needs more work"
    yield ordered(claim, list(work), "rising", basis="published").as_main(_SYSTEM)
    claim = "The deterministic one may be an order of magnitude faster: the ratio of those two"
    yield within(claim, work[1] / work[0], low=10, basis="published").known_miss(
        "The book names no task or schedule. Our small stochastic machine learns from 4 sweeps a "
        "phase, without the long annealing and sampling that a harder task may need."
    )
    if quick:
        return
    grid = [np.median(_works(3, 15, *each), axis=1) for each in product([1, 2, 4], [0.6, 1.2])]
    claim = "Median sweeps with each at its best of 1, 2 or 4 sweeps a phase and two learning rates"
    yield ordered(claim, list(np.min(grid, axis=0)), "rising", basis="published")
    xor = _works(2, 40)
    claim = "Share of each that learns XOR"
    yield within(claim, np.isfinite(xor).mean(axis=1), low=0.8, basis="own")
    claim = "The stochastic one needs more work on XOR too: median sweeps"
    yield ordered(claim, list(np.median(xor, axis=1)), "rising", basis="published")
    claim = "Backpropagation beats the rule at g = 1: mean accuracy (%) on 5 splits of the digits"
    scores = np.mean([_accuracies(seed) for seed in range(1, 6)], axis=0)
    yield ordered(claim, scores.tolist(), "falling", basis="published")
