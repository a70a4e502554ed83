"""The discrete attractor memory, and how much it holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.theory.activation import binary_threshold, k_winners
from neuromorph.theory.patterns import Seed, binary, correlation, generator, moved, random_patterns
from neuromorph.theory.storage import store
from neuromorph.theory.updating import settle
from neuromorph.values import numbers, require, scalar, whole

from ..arguments import share

CORRECT = 0.98
"""The correlation with a pattern from which a state counts as that pattern."""

_TESTED, _MOST = 50, 2**16


@dataclass(frozen=True, eq=False)
class Autoassociator:
    """Binary cells with recurrent (post, pre) `weights`, of which inhibition lets `active` fire."""

    weights: Floats
    active: int

    @classmethod
    def storing(cls, patterns: ArrayLike, rule: str = "covariance") -> Autoassociator:
        """Store binary patterns, one a row, by a rule of `neuromorph.theory.storage`."""
        memories = binary(patterns, "Autoassociator: patterns")
        return cls(store(rule, memories), round(memories.sum(axis=-1).mean()))

    def run(
        self, cues: ArrayLike, sweeps: int = 9, threshold: float | None = None, **options: Any
    ) -> Bools:
        """Return the cues and the states after each sweep; `options` are those of `settle`.

        With a `threshold`, the cells that reach it fire, however many they are.
        """
        fire = partial(k_winners, k=self.active)
        if threshold is not None:
            fire = partial(binary_threshold, threshold=scalar(threshold, "", "threshold"))
        return settle(self.weights, cues, fire, sweeps, **options) > 0

    def recall(self, cues: ArrayLike, sweeps: int = 9, **options: Any) -> Bools:
        """Return the last states of `run`."""
        return self.run(cues, sweeps, **options)[-1]

    def holds(self, patterns: ArrayLike, cue_noise: float = 0.1, seed: Seed = 0) -> Bools:
        """Say which patterns return from a cue with the share `cue_noise` of its active cells moved."""
        cues = moved(patterns, round(share(cue_noise, "holds: cue_noise") * self.active), seed)
        return correlation(self.recall(cues), patterns) >= CORRECT


def hopfield(weights: ArrayLike, start: ArrayLike, sweeps: int = 10, **options: Any) -> Floats:
    """Run cells of -1 and +1 one at a time, ``x = sign(W x)``; an input of 0 changes nothing.

    It returns `start` and the state after each sweep. `options` are those of `settle`: with a
    `temperature` T the states are drawn from ``exp(-energy / T)``, and a falling one anneals.
    """
    w, x = numbers(weights, "", "hopfield: weights"), numbers(start, "", "hopfield: start")
    require(np.abs(x) == 1, x, "hopfield: start", "", "-1 or +1. `bipolar` converts 0 and 1")
    if w.ndim == 2:  # A faint self-connection decides ties.
        w = w + 1e-9 * (np.abs(w).max(initial=0) or 1) * np.eye(*w.shape)
    return settle(w, x, np.sign, sweeps, **{"schedule": "shuffled", **options})


def capacity(
    cells: int, active: int, rule: str = "covariance", *, wiring: ArrayLike = 1.0, seed: int = 0
) -> int:
    """Return the number of random patterns of which an `Autoassociator` still `holds` half.

    Args:
        cells: The length of the patterns.
        active: The number of cells on in each.
        rule: The storage rule.
        wiring: A (post, pre) matrix that multiplies the weights, such as a mask of synapses.
        seed: Decides the patterns and the cues. Up to 50 patterns are tested at each load.
    """
    active = whole(active, "capacity: active", 1, whole(cells, "capacity: cells", 2) - 1)
    mask = numbers(wiring, "", "capacity: wiring")
    if mask.shape not in ((), (cells, cells)):
        raise nm.ModelError(f"capacity: wiring has shape {mask.shape}. Give {(cells, cells)}.")

    def share_held(load: int) -> float:
        rng = generator(seed, "capacity")
        patterns = random_patterns(load, cells, active, rng)
        memory = Autoassociator(mask * store(rule, patterns), active)
        return float(memory.holds(patterns[:_TESTED], seed=rng).mean())

    return largest_load(share_held, guess=max(cells // 10, 1))


def largest_load(held: Callable[[int], float], guess: int = 16) -> int:
    """Find by bisection the load after which the share `held` drops below one half."""
    low, high = 0, guess
    while held(high) >= 0.5:
        low, high = high, 2 * high
        require(high <= _MOST, high, "The load to try", "", f"at most {_MOST:,}. Use fewer cells")
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if held(middle) >= 0.5 else (low, middle)
    return low
