"""Competing groups, against enumeration and closed forms."""

from itertools import combinations
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.networks.dynamics import (
    GroupCompetition,
    group_capacity,
    group_wta,
)
from neuromorph.networks.dynamics.group_competition import ring_groups
from neuromorph.networks.dynamics.random_groups import group_error_bound
from neuromorph.theory.patterns import random_patterns


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_under_strong_inhibition_a_set_is_permitted_if_each_pair_shares_a_group(seed):
    groups = np.vstack([random_patterns(4, 6, 3, seed), np.eye(6, dtype=bool)])
    expected = {
        cells
        for size in range(1, 7)
        for cells in combinations(range(6), size)
        if all((groups[:, i] & groups[:, j]).any() for i, j in combinations(cells, 2))
    }
    found = GroupCompetition(groups).permitted_sets()
    assert {tuple(np.flatnonzero(row)) for row in found} == expected


def test_the_critical_inhibition_is_where_the_whole_ring_becomes_forbidden():
    groups = ring_groups(8, 3)
    critical = GroupCompetition(groups).critical_beta
    below, above = (GroupCompetition(groups, beta=f * critical) for f in (0.99, 1.01))
    assert (len(below.permitted_sets()), above.permitted_sets().all(axis=1).any()) == (255, False)


def test_a_disjoint_group_can_win_if_its_sum_is_large_enough():
    competition = GroupCompetition(np.eye(3).repeat(2, axis=1))  # The bar is 0.6 of the largest.
    assert_array_equal(competition.can_win([1, 0, 0.3, 0.31, 0.59, -5]), [True, True, False])


def test_the_error_bound_is_the_inclusion_exclusion_sum():
    terms = [(-1) ** k * comb(10, k) * (0.9 + 0.1 * 0.9**k) ** 49 for k in range(11)]
    assert group_error_bound(100, 50, 0.1) == pytest.approx(90 * sum(terms))
    most = group_capacity(100, 0.1, 0.05)
    assert group_error_bound(100, most, 0.1) <= 0.05 < group_error_bound(100, most + 1, 0.1)


def test_groups_take_negative_input():
    task = group_wta([[1, 1, 0], [0, 0, 1]], [1, -0.5, 0.3], duration=600)
    assert_allclose(task.conditions[0].labels["rates"], [1 / 0.6, 0, 0], atol=0.05)
    assert task.measure(nm.simulate(task))["error"][0] < 0.1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: GroupCompetition([[1, 0, 0], [0, 1, 0]]), "cell 2 is in no group"),
        (lambda: GroupCompetition(np.eye(3), alpha=1), "alpha is 1.*below 1"),
        (lambda: group_wta(np.eye(3), [1, 2]), "each of 3 cells"),
        (lambda: group_wta(np.eye(3), [0, 0, -1]), "largest input"),
        (lambda: group_error_bound(100, 5, 0.001), "Change membership"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
