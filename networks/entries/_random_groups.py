"""Checks of how many random groups lateral inhibition can keep apart."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from neuromorph.catalogue import Check, near, within

from ..dynamics.group_competition import GroupCompetition
from ..dynamics.random_groups import group_capacity, group_error_bound

_SYSTEM = "Xie: capacity for random groups"
_CASES = [(50, 10), (100, 5)]  # The number of groups among 100 cells, and their mean size.
_ERROR = 0.1  # The error at which a network's capacity is measured.


def network_error(cells: int, size: int, stored: int, networks: int, beta: float = 1.0) -> float:
    """Return how often a group of `size` cells, stored with random ones, fails to silence the rest.

    Each network is asked about as many such groups as fit side by side. Since they share no cell,
    none of them changes the inhibition that another sends out.
    """
    asked = cells // size
    probes = np.arange(cells) // size == np.arange(-(-cells // size))[:, None]
    wins = []
    for seed in range(networks):
        others = np.random.default_rng(seed).random((stored - 1, cells)) < size / cells
        groups = np.vstack([probes, others[others.any(axis=1)]])
        wins.append(GroupCompetition(groups, beta=beta).can_win(1)[:asked])
    return float(1 - np.mean(wins))


def _capacity(cells: int, size: int, quick: bool) -> float:
    """Return the number of groups at which the networks' error passes `_ERROR`, or NaN if far off."""
    networks = (150 if quick else 1000) * size // cells
    low, high = limits = (cells / size) ** 2 * np.array([0.02, 2])
    for _ in range(7):
        middle = np.sqrt(low * high)
        fits = network_error(cells, size, round(middle), networks) <= _ERROR
        low, high = (middle, high) if fits else (low, middle)
    return float(np.sqrt(low * high)) if limits[0] < low and high < limits[1] else np.nan


def _entropy(membership: float) -> float:
    return float(special.entr(membership) + special.entr(1 - membership))


def _errors(quick: bool, beta: float = 1.0) -> list[float]:
    trials = 6000 if quick else 40_000
    return [network_error(100, size, m, trials * size // 100, beta) for m, size in _CASES]


def _bounded(errors: list[float]) -> Check:
    bounds = [group_error_bound(100, m, size / 100) for m, size in _CASES]
    claim = (
        "Error of networks of 100 cells with 50 groups of 10, and 100 of 5, over the exact bound"
    )
    return within(claim, np.divide(errors, bounds), 0.7, 1, basis="own").as_main(_SYSTEM)


def meets_bound(quick: bool, beta: float = 1.0) -> Check:
    """Check that the networks' error lies just below its bound."""
    return _bounded(_errors(quick, beta))


def _scaling(quick: bool) -> Iterator[Check]:
    found = {size: _capacity(256, size, quick) for size in (4, 8, 16)}
    bits = {size: groups * _entropy(size / 256) for size, groups in found.items()}
    claim = "Of groups of 4, 8 and 16 in 256 cells, log2 n stores the most bits at an error of 10%"
    best = max(bits, key=bits.__getitem__) if np.isfinite(sum(bits.values())) else np.nan
    yield near(claim, best, 8, 0, basis="published").as_main(_SYSTEM)
    dense = np.log(found[8] / _capacity(64, 6, quick)) / np.log(4)
    stated = [_ERROR ** (1 / c) * 2 ** (2 * c - 1) / c**2 for c in (6, 8)]
    claim = "With all cells driven, the power of n by which the capacity grows from 64 to 256 cells"
    power = np.log(stated[1] / stated[0]) / np.log(4)
    yield near(claim, dense, power, 0.15, basis="derived").as_main(_SYSTEM)
    # A cell with no input is never active, so only the driven ones are built.
    n = np.array([1000, 4000])
    size = 2.86 * np.log(n)
    sparse = [
        _capacity(round(d), round(c), quick) for d, c in zip(np.sqrt(n * size), size, strict=True)
    ]
    claim = "With input as sparse as the groups, that power from 1,000 to 4,000 cells"
    powers = np.diff(np.log([sparse, n / np.log(n)]))[:, 0] / np.log(4)
    yield near(claim, powers[0], powers[1], 0.15, basis="derived").as_main(_SYSTEM)


def _best_size(cells: int, sizes: range, sparse: bool = False) -> int:
    """Return the number of active cells with which the bound allows most bits, at an error of 1%."""

    def bits(size: int) -> float:
        p = np.sqrt(size / cells) if sparse else size / cells
        return group_capacity(cells, p, 0.01, p if sparse else 1) * _entropy(p)

    return max(sizes, key=bits)


def _large_networks() -> Iterator[Check]:
    best = [_best_size(cells, range(10, 30)) for cells in (10**4, 10**6)]
    claim = (
        "The best size of group grows as log2 n: cells that it gains from n = 10,000 to a million"
    )
    yield within(claim, best[1] - best[0], np.log2(100) - 1, np.log2(100) + 1, basis="derived")
    claim = (
        "The constant k of the best membership for sparse input, from the bound at a million cells"
    )
    k = _best_size(10**6, range(20, 70), sparse=True) / np.log(10**6)
    yield near(claim, k, 2.86, 0.002, basis="derived").known_miss(
        "The source's value is a limit for infinitely many cells. It drops terms in the tolerated "
        "error and in log log n, which fade only as 1 / log n."
    )


def capacity_checks(quick: bool) -> Iterator[Check]:
    """Check networks of random groups against the bounds on their error, and their capacity."""
    bounds = [group_error_bound(100, m, size / 100) for m, size in [(30, 10), *_CASES]]
    claim = "Bound on the error of 100 cells: 30 and 50 groups of a tenth, 100 of a twentieth"
    yield near(claim, bounds, [0.0083, 0.1015, 0.1397], 0.01, basis="derived")
    errors = _errors(quick)
    yield _bounded(errors)
    closed = [(100 - size) * (1 - np.exp(-m * (size / 100) ** 2)) ** size for m, size in _CASES]
    claim = "The same errors over the source's closed form, which it gives as an upper bound"
    yield within(claim, np.divide(errors, closed), high=1, basis="published").known_miss(
        "The closed form treats every cell as a member of equally many groups. Among 100 cells that "
        "number varies widely, and the cells in most groups cause most of the errors."
    )
    yield from _scaling(quick)
    if not quick:
        yield from _large_networks()
