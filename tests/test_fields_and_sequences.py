"""Direction selectivity, competing groups and sequences, against independent answers."""

from itertools import combinations
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.networks.dynamics import (
    DirectionRing,
    GroupCompetition,
    NeuralField,
    direction_selectivity,
    group_capacity,
    group_wta,
)
from neuromorph.networks.dynamics.group_competition import ring_groups
from neuromorph.networks.dynamics.random_groups import group_error_bound
from neuromorph.networks.memory import SequenceMemory, context_codes, sequence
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


@settings(max_examples=10)
@given(st.floats(-0.5, 0.5), st.floats(-2, 2))
def test_mirroring_the_ring_mirrors_its_tuning(beta, speed):
    assert_allclose(
        DirectionRing(beta=beta).pulse(speed), DirectionRing(beta=-beta).pulse(-speed), 1e-6
    )


def test_the_ring_settles_on_its_closed_form():
    ring = DirectionRing(units=128)
    m, pulse = ring.run(-0.5, 4000).values[-1], ring.pulse(-0.5)
    harmonics = m.mean(), abs(np.mean(m * np.exp(1j * ring.angles)))
    assert_allclose(harmonics, (pulse.mean, pulse.amplitude), rtol=0.01)


def test_a_field_without_weights_is_a_low_pass_filter():
    field = NeuralField(np.zeros_like, np.cos, length=2 * np.pi, points=128)
    u = field.run(1.0, duration=10).values[-1, 0]
    assert_allclose(u, np.cos(field.positions - 10 + np.pi / 4) / np.sqrt(2), atol=0.01)


@pytest.mark.parametrize("delay", [1, 3])
def test_with_a_clock_each_pattern_lasts_one_step_more_than_the_delay(delay):
    patterns = random_patterns(4, 200, 15)
    states = SequenceMemory(patterns).play(patterns[0], 4 * delay + 3, mix=0.65, delay=delay)
    assert_array_equal(states, patterns.repeat(delay + 1, axis=0))


def test_codes_are_equal_only_where_the_context_is():
    codes = context_codes("ABCAB", 2)
    assert_array_equal(np.argwhere(np.triu((codes[:, None] == codes).all(axis=2), 1)), [[1, 4]])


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
        (lambda: DirectionRing(tau=0), "tau is 0 ms"),
        (lambda: direction_selectivity([]), "number of speeds"),
        (lambda: direction_selectivity(0, DirectionRing(baseline=-1), duration=100), "baseline"),
        (lambda: NeuralField(kernel=[1, 2]), "Give a function"),
        (lambda: NeuralField(steepness=2).pulse(1), "needs a step"),
        (lambda: SequenceMemory(np.eye(3)).play([1, 0], 2), "each of 3 cells"),
        (lambda: SequenceMemory(np.eye(3)).play([1, 0, 0], 2, delay=2), "below 1"),
        (lambda: sequence(stored=2), "at least 3"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "portable"),
    [
        (lambda: direction_selectivity(-0.5, duration=200, repeats=1), True),
        (lambda: group_wta(duration=200), True),
        (lambda: sequence(cells=150, stored=3, active=15, delay=30), False),
    ],
    ids=["direction-selectivity", "group-wta", "sequence"],
)
def test_every_backend_gives_the_same_spikes(build, portable):
    backends = ["lava", "brian2", "native", *["nir"] * portable]
    report = nm.validate(build(), backends=backends, trials=1)
    assert {name: report.backends[name].verdict for name in backends} == dict.fromkeys(
        backends, "identical"
    )
