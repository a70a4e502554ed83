"""Attractor memories that go on learning, by letting old patterns go."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools, Floats
from neuromorph.theory.patterns import Seed, binary, generator, random_patterns
from neuromorph.theory.storage import covariance_rule, store
from neuromorph.values import not_negative, require, scalar, whole

from ..arguments import share
from .autoassociator import Autoassociator


def palimpsest(
    patterns: ArrayLike,
    memory: Autoassociator | None = None,
    *,
    rule: str = "covariance",
    decay: float = 0.0,
    overwrite: float = 0.0,
    floor: float | None = None,
    ceiling: float | None = None,
) -> Autoassociator:
    """Learn binary patterns one after another, and return the memory that results.

    Args:
        patterns: One a row, the oldest first.
        memory: The memory to go on from; a blank one by default. It is not changed.
        rule: The storage rule whose weights each pattern adds.
        decay: The share of every weight that is lost before each pattern.
        overwrite: The share lost by the synapses from a pattern's silent cells to its active ones.
        floor: The least weight.
        ceiling: The greatest weight.
    """
    x = _rows(patterns, "palimpsest: patterns", memory)
    decay, overwrite = share(decay, "palimpsest: decay"), share(overwrite, "palimpsest: overwrite")
    low = -np.inf if floor is None else scalar(floor, "", "palimpsest: floor")
    high = np.inf if ceiling is None else scalar(ceiling, "", "palimpsest: ceiling")
    require(low < high, low, "palimpsest: floor", "", f"below the ceiling, {high:g}")
    w = np.zeros((x.shape[1], x.shape[1])) if memory is None else np.array(memory.weights, float)
    for y in x:
        w *= 1 - decay
        if overwrite:
            w[y] *= 1 - overwrite * ~y
        w += store(rule, y)
        np.clip(w, low, high, out=w)
    return Autoassociator(w, round(x.sum(axis=1).mean()) if memory is None else memory.active)


def reconsolidate(memory: Autoassociator, cues: ArrayLike) -> Autoassociator:
    """Recall a state from each cue, and store it as strongly as one lesson of the covariance rule."""
    for cue in _rows(cues, "reconsolidate: cues", memory):
        trace = covariance_rule(memory.recall(cue))
        weights = memory.weights + (1 - lesson_strength(memory, trace)) * trace
        memory = Autoassociator(weights, memory.active)
    return memory


def unlearn(
    memory: Autoassociator, dreams: int, learning_rate: float = 0.02, seed: Seed = 0
) -> Autoassociator:
    """Settle from noise `dreams` times, and weaken each final state by `learning_rate` lessons."""
    dreams, rng = whole(dreams, "unlearn: dreams", 1), generator(seed, "dreams")
    learning_rate = not_negative(learning_rate, "", "unlearn: learning_rate")
    for noise in random_patterns(dreams, len(memory.weights), memory.active, rng):
        weights = memory.weights - learning_rate * covariance_rule(memory.recall(noise))
        memory = Autoassociator(weights, memory.active)
    return memory


def lesson_strength(memory: Autoassociator, trace: Floats) -> float:
    """How many times the weights contain those of one lesson."""
    return float(np.vdot(memory.weights, trace) / (np.vdot(trace, trace) or 1))


def _rows(patterns: ArrayLike, what: str, memory: Autoassociator | None) -> Bools:
    x = binary(patterns, what, None if memory is None else len(memory.weights))
    return x.reshape(-1, x.shape[-1])
