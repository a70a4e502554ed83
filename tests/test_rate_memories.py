"""The mechanisms that the rate memories share, and the memories built from them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import neuromorph as nm
from neuromorph.networks import memory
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


@pytest.mark.parametrize("schedule", ["fixed", "shuffled", "random"])
def test_two_noisy_cells_agree_as_boltzmann_says(schedule):
    x = memory.hopfield([[0, 1], [1, 0]], np.ones((5000, 2)), 10, temperature=2, schedule=schedule)
    assert np.mean(x[-1].prod(axis=1)) == pytest.approx(np.tanh(1 / 2), abs=0.04)


def test_an_input_of_zero_changes_nothing():
    assert memory.hopfield(np.zeros((2, 2)), [1, -1])[-1].tolist() == [1, -1]


def test_decay_weighs_patterns_by_their_age():
    expected = sum(0.9**age * storage.covariance_rule(x) for age, x in enumerate(X[::-1]))
    in_two = memory.palimpsest(X[2:], memory.palimpsest(X[:2], decay=0.1), decay=0.1)
    assert_allclose(in_two.weights, expected, atol=1e-12)


@pytest.mark.parametrize("side", ["both", "sender", "receiver"])
def test_patches_keep_the_number_of_synapses(side):
    wiring = memory.PatchyMemory(side=side).wiring()
    assert set(wiring.sum(axis=0 if side == "receiver" else 1)) == {100}
    loose = memory.PatchyMemory(side=side, clustering=0.3).wiring()
    assert loose.sum(axis=1).mean() == pytest.approx(100, rel=0.02)
    assert not (loose & np.kron(np.eye(40, dtype=bool), np.ones((10, 10), bool))).any()


def test_an_uncoupled_module_holds_the_rate_that_solves_its_equation():
    model = memory.CoupledAttractors([X, X], 0)
    rates = model.run(0 * model.cue(0, 0), 2000, model.after(model.cue(0, 0))).values[-1]
    rate = optimize.brentq(lambda r: r + 50 / np.log(1 - 1 / (0.95 + r / 100)), 20, 100)
    assert_allclose(rates, np.r_[rate * X[0], np.zeros(40)], atol=0.01)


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
        (lambda: memory.Autoassociator.storing(2 * X), "0 or 1"),
        (lambda: memory.Autoassociator.storing(X).recall([1, 0]), "each of 40 cells"),
        (lambda: memory.hopfield(np.eye(40), X), "-1 or"),
        (lambda: memory.palimpsest(X, decay=2), "decay is 2"),
        (lambda: memory.pattern_associator(X, X[:2]), "as many rows"),
        (lambda: memory.coupled_attractors(coupling=0.8), "below 0.707"),
        (lambda: memory.CoupledAttractors([X, X[[0, 0, 1, 2]]], 0.1), "independent patterns is 3"),
        (lambda: memory.PatchyMemory(sources=40), "at most 39"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()


def test_runaway_rates_are_reported():
    with pytest.raises(nm.BlowUpError, match="sweep"):
        updating.settle([[1e200]], [1.0], activation.threshold_linear)


@pytest.mark.slow
@pytest.mark.parametrize("build", [memory.pattern_associator, memory.coupled_attractors])
def test_portable_forms_are_identical_everywhere(build):
    report = nm.validate(build(), backends=["lava", "brian2", "native", "nir"], trials=1)
    assert {each.verdict for each in report.backends.values()} == {"identical"}
    assert report.passed
