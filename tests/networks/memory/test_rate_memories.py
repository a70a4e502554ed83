"""The rate memories, against their equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import neuromorph as nm
from neuromorph.networks import memory
from neuromorph.theory import patterns, storage

X = patterns.random_patterns(4, 40, 8)


@pytest.mark.parametrize("schedule", ["fixed", "shuffled", "random"])
def test_two_noisy_cells_agree_as_boltzmann_says(schedule):
    x = memory.hopfield([[0, 1], [1, 0]], np.ones((5000, 2)), 10, temperature=2, schedule=schedule)
    assert np.mean(x[-1].prod(axis=1)) == pytest.approx(np.tanh(1 / 2), abs=0.04)


def test_an_input_of_zero_changes_nothing():
    assert memory.hopfield(np.zeros((2, 2)), [1, -1])[-1].tolist() == [1, -1]


@pytest.mark.parametrize("rule", ["covariance", "ltd", "hebb"])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix])
def test_the_large_form_has_the_weights_of_the_small_one(rule, form):
    x = np.random.default_rng(0).random((12, 40)) < 0.2
    large = memory.LargeAutoassociator(form(x), rule)
    assert_allclose(large.input(np.eye(40)).T, storage.store(rule, x), atol=1e-9)
    assert_allclose(large.input(X[0]), storage.store(rule, x) @ X[0], atol=1e-9)


def test_the_large_form_recalls_as_the_small_one():
    large = memory.LargeAutoassociator.random(64, 512, 32)
    x = large.patterns(64)
    cues = patterns.moved(x, 20)
    assert set(x.sum(axis=1)) == {32}
    assert np.array_equal(large.run(cues), memory.Autoassociator.storing(x).run(cues))


def test_hebbian_modules_follow_a_network_of_single_cells():
    x = np.array([np.arange(25) % 5 == 0, np.arange(25) < 5])  # Exactly independent.
    w = np.kron([[1, 0.02], [0.02, 1]], storage.covariance_rule(x, x)) / (25 * 0.16 * 1.02)
    currents, model = np.zeros(50), memory.HebbianModules(0.02, 2)
    for _ in range(200):
        rates = np.tanh(1.3 * np.maximum(currents - 0.001, 0))
        currents += (w @ rates + np.r_[0.1 * x[0], 0.05 * x[1]] - currents) / 2
    rates = np.tanh(1.3 * np.maximum(currents - 0.001, 0)).reshape(2, 25)
    found = model.overlaps(model.run(model.cue(0, 0) + model.cue(1, 1, 0.05), 100))
    assert_allclose(found, rates @ (x - 0.2).T / 4, atol=1e-9)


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
        (lambda: memory.Autoassociator.storing(2 * X), "0 or 1"),
        (lambda: memory.Autoassociator.storing(X).recall([1, 0]), "each of 40 cells"),
        (lambda: memory.hopfield(np.eye(40), X), "-1 or"),
        (lambda: memory.palimpsest(X, decay=2), "decay is 2"),
        (lambda: memory.pattern_associator(X, X[:2]), "as many rows"),
        (lambda: memory.coupled_attractors(coupling=0.8), "below 0.707"),
        (lambda: memory.CoupledAttractors([X, X[[0, 0, 1, 2]]], 0.1), "independent patterns is 3"),
        (lambda: memory.CoupledAttractors(X, 0.1), "for each module"),
        (lambda: memory.PatchyMemory(sources=40), "at most 39"),
        (lambda: memory.LargeAutoassociator(sparse.csr_array(2 * X)), "0 or 1"),
        (lambda: memory.LargeAutoassociator(X, "projection"), "storage rule"),
        (lambda: memory.LargeAutoassociator(X).recall([1, 0]), "each of 40 cells"),
        (lambda: memory.HebbianModules(0.01, sparseness=1), "below 1"),
        (lambda: memory.HebbianModules(0.01).run(X, 10), "rows of"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
