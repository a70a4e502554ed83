"""Contrastive Hebbian learning, and layers with feedback as rates and as spikes."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import neuromorph as nm
from neuromorph.networks.entries._gradients import gradient_error
from neuromorph.networks.learning import (
    BackpropClassifier,
    ContrastiveHebbianClassifier,
    contrastive_hebbian,
)
from neuromorph.networks.learning.boltzmann import Boltzmann
from neuromorph.networks.learning.contrastive import contrast
from neuromorph.networks.learning.learner import Learner
from neuromorph.networks.learning.symmetric import Symmetric
from neuromorph.theory.calibration import classifier_to_spikes
from neuromorph.theory.layers import Layers
from neuromorph.theory.threshold_linear import ThresholdLinear

XOR = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]), np.array([0, 1, 1, 0])
IRIS = load_iris(return_X_y=True)
SIZES = st.lists(st.integers(2, 6), min_size=2, max_size=5)
SEEDS = st.integers(0, 1000)


def drawn(sizes, seed, activation="relu", output="linear", feedback=0.2):
    """Return layers with biases, whose weights have a norm of 1 so that they settle, and inputs."""
    rng = np.random.default_rng(seed)
    layers = Layers.random(sizes, rng, activation, output, feedback)
    for w, b in zip(layers.weights, layers.biases, strict=True):
        w /= np.linalg.norm(w, 2)
        b += rng.normal(0.2, 0.2, b.shape)
    return layers, rng.random((4, sizes[0]))


def joined(layers):
    """Return the recurrent weights, the biases and the input weights of all layers as one."""
    inputs, outputs = layers.weights[0].shape[1], len(layers.biases[-1])
    both = np.pad(linalg.block_diag(*layers.weights), [(0, 0), (0, outputs)])
    up = both[:, inputs:]
    return up + layers.feedback * up.T, np.concatenate(layers.biases), both[:, :inputs]


@settings(max_examples=8)
@given(SIZES, SEEDS)
def test_layers_settle_where_the_rate_equations_do(sizes, seed):
    layers, x = drawn(sizes, seed, output="relu")
    expected = ThresholdLinear(*joined(layers), tau=1).run(150, x, dt=0.5).values[-1]
    assert_allclose(np.hstack(layers.states(x)[1:]), expected, atol=1e-7)


@settings(max_examples=8)
@given(SIZES, SEEDS)
def test_clamped_linear_layers_solve_their_equations(sizes, seed):
    layers, x = drawn(sizes, seed, "linear")
    (w, b, w_in), n, targets = joined(layers), sum(sizes[1:-1]), np.ones((4, sizes[-1]))
    drive = x @ w_in[:n].T + b[:n] + targets @ w[:n, n:].T
    hidden = np.linalg.solve(np.eye(n) - w[:n, :n], drive.T).T
    settled = layers.settle([*layers.forward(x)[:-1], targets], clamped=True)
    assert_allclose(np.hstack(settled), np.hstack([x, hidden, targets]), atol=1e-7)


def test_large_rates_settle_although_their_last_digits_flicker():
    for rng in map(np.random.default_rng, range(20)):
        layers, x = Layers.random([20, 30, 30, 5], rng, feedback=0.1), rng.random((50, 20))
        assert_allclose(layers.states(1e9 * x)[-1] / 1e9, layers.states(x)[-1], atol=1e-7)


@settings(max_examples=8)
@given(SIZES, SEEDS)
def test_the_converted_model_keeps_the_feedback(sizes, seed):
    layers, x = drawn(sizes, seed)
    *states, scores = layers.states(x)
    model = classifier_to_spikes(layers, x, 1).model
    rates, n = model.run(1500, x, dt=5).values[-1], sum(sizes[1:-1])
    assert_allclose(np.hstack([x, rates[:, :n]]), np.hstack(states), atol=1e-7)
    behind = rates[:, n:] - rates[:, n:].max(axis=1, keepdims=True)
    active = rates[:, n:] > 1e-6
    assert_allclose(behind[active], (scores - scores.max(axis=1, keepdims=True))[active], atol=1e-7)


@pytest.mark.slow
def test_spikes_follow_the_settled_rates_and_not_the_forward_pass():
    layers, x = drawn([5, 8, 6, 3], 0, feedback=0.3)
    spiking = classifier_to_spikes(layers, x, 4)
    condition = nm.Condition("first", spiking.stimuli(x[0], 800))
    trial = nm.simulate(nm.Task(spiking.network, 800, conditions=[condition])).trial()
    settled, forward = (
        np.linalg.norm(spiking.rates(trial, 300)[:-3] - np.hstack(states[1:-1])[0])
        for states in (layers.states(x), layers.forward(x))
    )
    assert settled < forward / 4


def test_one_hidden_unit_in_closed_form():
    g, w, v, target = 0.3, 0.8, 1.2, 2.0
    layers = Layers([[[w]], [[v]]], [[0], [0]], "linear", feedback=g)
    clamped, free = w + g * v * target, w / (1 - g * v**2)
    cost, gradients = contrast(layers, np.ones((1, 1)), np.full((1, 1), target), 1e-12)
    assert cost == pytest.approx((1 - g * v**2) * (target - v * free) ** 2 / 2)
    first = (free - clamped) / g
    expected = [first, v * free**2 - target * clamped, first, v * free - target]
    assert_allclose([each.item() for each in gradients], expected)


@pytest.mark.parametrize("kinds", [("relu", "linear"), ("sigmoid", "sigmoid"), ("linear", "relu")])
def test_the_update_is_the_gradient_of_the_contrast(kinds):
    layers, x = drawn([2, 3, 2, 2], 1, *kinds)
    assert gradient_error(layers.parameters, partial(contrast, layers, x, x[::-1], 1e-9)) < 1e-5


def test_training_tends_to_backpropagation_without_a_backward_pass(monkeypatch):
    options = {"hidden": (5, 4), "activation": "sigmoid", "epochs": 5}
    monkeypatch.setattr(Learner, "_generator", lambda self: np.random.default_rng(0))
    exact = BackpropClassifier(**options).fit(*IRIS).decision_function(IRIS[0])
    monkeypatch.delattr(Layers, "backward")
    nets = [ContrastiveHebbianClassifier(feedback=g, **options).fit(*IRIS) for g in (1e-2, 1e-3)]
    far, close = (np.abs(net.decision_function(IRIS[0]) - exact).max() for net in nets)
    assert far / close == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"feedback": 0}, nm.ModelError, "Classifier: feedback"),
        ({"feedback": "weak"}, nm.ModelError, "Classifier: feedback"),
        ({"feedback": 1e-4, "hidden": (3, 3, 3)}, nm.ModelError, "at least 0.001, or rounding"),
        ({"hidden": (3, 0)}, nm.ModelError, "Classifier: hidden"),
        ({"output": "tanh"}, nm.ModelError, "tanh"),
        ({"feedback": 5}, nm.BlowUpError, r"Lower feedback \(5\) or learning_rate"),
        ({"learning_rate": 50}, nm.BlowUpError, r"learning_rate \(50\)"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ContrastiveHebbianClassifier(**options).fit(*IRIS)


def test_feedback_that_hides_errors_is_warned_of():
    net = ContrastiveHebbianClassifier(6, "sigmoid", "sigmoid", 1, learning_rate=2, epochs=200)
    with pytest.warns(ConvergenceWarning, match="feedback is 1, which holds"):
        net.fit(*XOR)
    assert net.loss_curve_[-1] < 0.01
    assert net.score(*XOR) < 1


def test_feedback_from_sigmoid_outputs_has_no_spiking_form():
    with pytest.raises(nm.UnsupportedError, match="output='linear'"):
        classifier_to_spikes(*drawn([2, 3, 2], 0, output="sigmoid"), 1)


def test_a_symmetric_network_that_runs_away_says_so():
    net = Symmetric(np.array([[1.0]]), np.ones(1), np.ones(1), np.ones(1), "linear")
    with pytest.raises(nm.BlowUpError, match="did not settle"):
        net.run(np.zeros(1))


def test_with_the_free_phase_first_it_learns_at_full_feedback():
    net = ContrastiveHebbianClassifier(6, "sigmoid", "sigmoid", 1, learning_rate=2, epochs=200)
    with pytest.warns(ConvergenceWarning):
        assert net.fit(*XOR).score(*XOR) < 1
    assert net.set_params(free_first=True).fit(*XOR).score(*XOR) == 1
    with pytest.raises(nm.ModelError, match="free_first is 'yes'"):
        net.set_params(free_first="yes").fit(*XOR)


def test_a_boltzmann_machine_samples_its_distribution():
    rng = np.random.default_rng(0)
    w = np.triu(rng.normal(0, 0.7, (4, 4)), 1)
    machine, x = Boltzmann(w + w.T, True, 20, rng), np.ones((2000, 1))
    expected = 1 - machine.means(x[:1])[0, 0]
    machine.learn(x, x, 1.0)
    assert machine.weights[0, 1] - w[0, 1] == pytest.approx(expected, abs=0.03)
    assert_array_equal(machine.weights, machine.weights.T)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_is_a_scikit_learn_estimator():
    check_estimator(ContrastiveHebbianClassifier(16, epochs=20))
    pipeline = make_pipeline(StandardScaler(), ContrastiveHebbianClassifier(16))
    grid = {"contrastivehebbianclassifier__feedback": [0.01, 0.05]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(*IRIS)
    assert search.best_score_ > 0.9
    assert_array_equal(pickle.loads(pickle.dumps(search)).predict(IRIS[0]), search.predict(IRIS[0]))


@pytest.mark.slow
def test_the_task_with_two_hidden_layers():
    task = contrastive_hebbian(hidden=(32, 24), epochs=20)
    assert task.measure(nm.simulate(task, trials=200))["as rate form"].mean() >= 0.97
    assert nm.validate(task, backends=["native", "nir"]).backends["nir"].verdict == "identical"
