"""Make, distort and compare patterns. Cells run along the last axis, so a pattern is a row."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from neuromorph.analysis.spikes import overlap
from neuromorph.arrays import Array, Bools, Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, require, whole

__all__ = [
    "bipolar",
    "correction_bits",
    "correlation",
    "cosine",
    "flipped",
    "grouped_patterns",
    "information_gain",
    "moved",
    "random_patterns",
    "sparseness",
]

Seed: TypeAlias = "int | np.random.Generator"
"""A seed, or a generator to go on drawing from."""


def generator(seed: Seed, purpose: str = "") -> np.random.Generator:
    """Return the generator of a seed. One seed gives unrelated draws for different purposes."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng([whole(seed, "seed"), *purpose.encode()])


def activity(value: ArrayLike, what: str, cells: int | None = None) -> Floats:
    """Check a pattern or a stack of them, and its number of `cells` if that is given."""
    array = numbers(value, "", what)
    if not array.ndim or not array.size or cells not in (None, array.shape[-1]):
        raise ModelError(
            f"{what} has shape {array.shape}. Give one pattern a row, with a value for each "
            + ("cell." if cells is None else f"of {cells} cells.")
        )
    return array


def binary(value: ArrayLike, what: str, cells: int | None = None) -> Bools:
    """Check patterns of 0 and 1."""
    array = activity(value, what, cells)
    require((array == 0) | (array == 1), array, what, "", "0 or 1. Threshold the data first")
    return array == 1


def random_patterns(count: int, cells: int, active: int, seed: Seed = 0) -> Bools:
    """Draw `count` patterns with exactly `active` of `cells` cells on."""
    shape = whole(count, "random_patterns: count", 1), whole(cells, "random_patterns: cells", 1)
    first = np.arange(cells) < whole(active, "random_patterns: active", 0, cells)
    return generator(seed, "patterns").permuted(np.broadcast_to(first, shape), axis=1)


def grouped_patterns(count: int, groups: int, units: int, seed: Seed = 0) -> Bools:
    """Draw `count` patterns with one cell on in each of `groups` runs of `units` cells."""
    shape = whole(count, "grouped_patterns: count", 1), whole(groups, "grouped_patterns: groups", 1)
    on = generator(seed, "patterns").integers(
        whole(units, "grouped_patterns: units", 1), size=shape
    )
    return (on[..., None] == np.arange(units)).reshape(count, -1)


def flipped(patterns: ArrayLike, flips: int, seed: Seed = 0) -> Bools:
    """Invert exactly `flips` random cells of each binary pattern."""
    x = binary(patterns, "flipped: patterns")
    flips = whole(flips, "flipped: flips", 0, x.shape[-1])
    return x ^ _choose(np.ones_like(x), flips, generator(seed, "flips"))


def moved(patterns: ArrayLike, moves: int, seed: Seed = 0) -> Bools:
    """Switch `moves` random active cells of each binary pattern off, and as many others on."""
    x, rng = binary(patterns, "moved: patterns"), generator(seed, "moves")
    moves = whole(moves, "moved: moves", 0, int(min(x.sum(-1).min(), (~x).sum(-1).min())))
    return x ^ _choose(x, moves, rng) ^ _choose(~x, moves, rng)


def bipolar(patterns: ArrayLike) -> Floats:
    """Turn 0 and 1 into -1 and +1."""
    return 2.0 * binary(patterns, "bipolar: patterns") - 1


def cosine(a: ArrayLike, b: ArrayLike) -> Floats:
    """Return ``a.b / (|a| |b|)`` row by row; 0 if silent. For all pairs, give ``a[:, None]``."""
    return overlap(*_pair(activity(a, "cosine: a"), activity(b, "cosine: b"), "cosine"))


def correlation(a: ArrayLike, b: ArrayLike) -> Floats:
    """Return Pearson's r row by row: the `cosine` once each row's mean is removed."""
    x, y = _pair(activity(a, "correlation: a"), activity(b, "correlation: b"), "correlation")
    return cosine(x - x.mean(axis=-1, keepdims=True), y - y.mean(axis=-1, keepdims=True))


def sparseness(rates: ArrayLike) -> Floats:
    """Return ``<y>² / <y²>`` of each row: the share that is on, if it is binary; 0 if silent."""
    y = activity(rates, "sparseness: rates")
    power = np.mean(y**2, axis=-1)
    return y.mean(axis=-1) ** 2 / np.where(power > 0, power, 1)


def correction_bits(states: ArrayLike, patterns: ArrayLike) -> Floats:
    """Return the bits that name each missing and each extra cell of a binary state (Rehn 2005)."""
    x, target = (
        binary(states, "correction_bits: states"),
        binary(patterns, "correction_bits: patterns"),
    )
    _pair(x, target, "correction_bits")
    among_off = _log_arrangements((~x).sum(-1), (target & ~x).sum(-1))
    among_on = _log_arrangements(x.sum(-1), (x & ~target).sum(-1))
    return (among_off + among_on) / np.log(2)


def information_gain(cues: ArrayLike, recalled: ArrayLike, patterns: ArrayLike) -> float:
    """Return the `correction_bits` that recall saves, summed over the patterns."""
    return float(np.sum(correction_bits(cues, patterns) - correction_bits(recalled, patterns)))


def _log_arrangements(n: Array, k: Array) -> Floats:
    return special.gammaln(n + 1) - special.gammaln(n - k + 1)


def _choose(among: Bools, count: int, rng: np.random.Generator) -> Bools:
    order = np.where(among, rng.random(among.shape), 2).argsort(axis=-1)
    chosen = np.zeros_like(among)
    np.put_along_axis(chosen, order[..., :count], True, axis=-1)
    return chosen


def _pair(x: Array, y: Array, owner: str) -> tuple[Array, Array]:
    rows = zip(x.shape[::-1], y.shape[::-1], strict=False)
    if x.shape[-1] != y.shape[-1] or any(m != n and 1 not in (m, n) for m, n in rows):
        raise ModelError(
            f"{owner}: the shapes {x.shape} and {y.shape} do not match. Give rows of one length, and "
            "either the same number of rows on both sides or a single row on one side."
        )
    return x, y
