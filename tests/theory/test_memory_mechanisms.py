"""What the rate memories share: patterns, storage rules, competition and updating."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.theory import activation, patterns, storage, updating

SEEDS = st.integers(0, 2**32)
X = patterns.random_patterns(4, 40, 8)
few = settings(max_examples=15)


@few
@given(SEEDS, st.integers(0, 10))
def test_generators_count_exactly(seed, n):
    x = patterns.random_patterns(5, 30, 10, seed)
    assert set(x.sum(1)) == set(patterns.moved(x, n, seed).sum(1)) == {10}
    assert set((patterns.flipped(x, n, seed) ^ x).sum(1)) == {n}
    assert set((patterns.moved(x, n, seed) ^ x).sum(1)) == {2 * n}
    assert np.all(patterns.grouped_patterns(5, 6, 4, seed).reshape(5, 6, 4).sum(-1) == 1)


@few
@given(SEEDS)
def test_measures_and_rules_agree_with_numpy(seed):
    x, y = np.random.default_rng(seed).normal(size=(2, 6, 9))
    assert_allclose(patterns.correlation(x[:, None], x), np.corrcoef(x), atol=1e-12)
    x, y = x - x.mean(0), y - y.mean(0)
    assert_allclose(storage.covariance_rule(x, y), 5 * np.cov(y.T, x.T)[:9, 9:], atol=1e-12)
    assert_allclose(storage.ltd_rule(x + 2, y + 1), (y + 1).T @ x, atol=1e-12)


@few
@given(SEEDS)
def test_the_projection_rule_has_no_crosstalk_and_no_self_connections(seed):
    x = patterns.random_patterns(6, 60, 20, seed)
    w = storage.projection_rule(x, on=0.8, off=-0.4)
    assert_allclose(x @ w.T, np.where(x, 0.8, -0.4), atol=1e-9)
    assert not np.diag(w).any()


@few
@given(SEEDS, st.integers(1, 12))
def test_winners_are_those_of_a_stable_sort(seed, k):
    h = np.random.default_rng(seed).integers(4, size=(3, 12))
    assert_array_equal(activation.k_winners(h, k), np.argsort(-h, kind="stable").argsort() < k)


def test_recall_cannot_gain_on_a_perfect_cue():
    assert patterns.information_gain(X, X, X) == 0
    assert patterns.information_gain(X, patterns.moved(X, 1), X) == pytest.approx(
        -4 * np.log2(32 * 8)
    )


def test_competition():
    assert activation.group_winners([1, 2, 3, 3], 2).tolist() == [0, 1, 0, 0]
    assert_allclose(activation.softmax([0, 2 * np.log(3)], temperature=2), [0.25, 0.75])


def test_schedules_differ_where_they_should():
    rivals, both = [[0, -1], [-1, 0]], [1, 1]
    assert updating.settle(rivals, both, np.sign, 2).tolist() == [both, [-1, -1], both]
    assert updating.settle(rivals, both, np.sign, 2, schedule="fixed")[-1].tolist() == [-1, 1]
    blank = (np.zeros((1000, 1000)), np.zeros(1000), np.ones_like, 1)
    assert updating.settle(*blank, schedule="random")[-1].mean() == pytest.approx(0.632, abs=0.04)
    assert updating.settle(*blank, probability=0.3)[-1].mean() == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize(("schedule", "turn"), [("parallel", 6), ("fixed", 1), ("fixed", 2)])
@pytest.mark.parametrize("lag", [0, 1, 4])
def test_a_lag_gives_each_turn_an_earlier_state(schedule, turn, lag):
    w, start = np.split(np.random.default_rng(0).normal(size=(7, 6)), [6])
    past, turns = [start[0]] * (lag + 1), 6 // turn
    for step in range(5 * turns):
        updated = np.arange(6) // turn == step % turns
        past.append(np.where(updated, np.tanh(w @ past[-1 - lag]), past[-1]))
    found = updating.settle(w, start[0], np.tanh, 5, schedule=schedule, together=turn, lag=lag)
    assert_allclose(found, past[lag::turns], atol=1e-12)


def test_the_optimal_rule_separates_what_least_squares_cannot():
    x, y = patterns.random_patterns(45, 30, 15), patterns.random_patterns(45, 5, 1, seed=1)
    h = x @ storage.optimal_rule(x, y).T
    assert (h[y].min(), h[~y].max()) == pytest.approx((1, 0), abs=1e-6)
    assert not np.array_equal(x @ storage.projection_rule(x, y).T > 0.5, y)
    recurrent = storage.optimal_rule(X)
    assert np.array_equal(X @ recurrent.T > 0.5, X)
    assert not recurrent.diagonal().any()


def test_the_optimal_rule_falls_back_on_least_squares():
    assert_allclose(storage.optimal_rule([[1], [1]], [[1], [0]]), [[0.5]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: patterns.random_patterns(3, 10, 11), "active is 11.*at most 10"),
        (lambda: patterns.moved(X, 9), "moves is 9.*at most 8"),
        (lambda: patterns.cosine(X, X[:3]), "do not match"),
        (lambda: storage.store("heb", X), "Did you mean 'hebb'"),
        (lambda: storage.hebb_rule(X, X[:2]), "as many rows"),
        (lambda: activation.group_winners(X, 7), "must divide"),
        (lambda: updating.settle(X, X, np.sign), "square"),
        (lambda: updating.settle([[0]], [1], np.sign, lag=-1), "lag is -1"),
        (lambda: storage.optimal_rule(X, 2 * X), "0 or 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()


def test_runaway_rates_are_reported():
    with pytest.raises(nm.BlowUpError, match="sweep"):
        updating.settle([[1e200]], [1.0], activation.threshold_linear)
