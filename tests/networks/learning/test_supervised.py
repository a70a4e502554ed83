"""Layers, the learners with a teacher, and their spiking form."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import linear_model
from sklearn.datasets import load_iris
from sklearn.model_selection import cross_val_score
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

import neuromorph as nm
from neuromorph.networks.datasets import split_digits
from neuromorph.networks.learning import (
    BackpropClassifier,
    BackpropRegressor,
    Perceptron,
    SpikingClassifier,
)
from neuromorph.networks.learning.backpropagation import squared_error
from neuromorph.support import progress, registry
from neuromorph.theory import Layers
from neuromorph.theory.calibration import classifier_to_spikes

FLOWERS, KINDS = load_iris(return_X_y=True)
STANDARD = StandardScaler().fit_transform(FLOWERS)
FLOOR = "ignore:.*saturated downwards"
UNCONVERGED = "ignore::sklearn.exceptions.ConvergenceWarning"


def test_a_split_holds_out_a_quarter_of_each_digit():
    data = split_digits(3)
    assert (data.x_train.shape, data.x_test.shape) == ((1347, 64), (450, 64))
    assert_allclose(np.bincount(data.y_test), np.bincount(data.y_train) / 3, atol=1)
    assert not {row.tobytes() for row in data.x_test} & {row.tobytes() for row in data.x_train}


@pytest.mark.parametrize(("ours", "theirs"), [("relu", "relu"), ("sigmoid", "logistic")])
def test_a_step_down_the_gradient_is_scikit_learn_s(ours, theirs):
    options = {"solver": "sgd", "momentum": 0, "alpha": 0, "learning_rate_init": 0.1}
    peer = MLPRegressor(hidden_layer_sizes=(5, 3), activation=theirs, random_state=0, **options)
    peer.partial_fit(STANDARD, KINDS)
    layers = Layers([w.T for w in peer.coefs_], peer.intercepts_, ours)
    _, gradients = squared_error(layers, STANDARD, KINDS[:, None])
    peer.partial_fit(STANDARD, KINDS)
    after = [*(w.T for w in peer.coefs_), *peer.intercepts_]
    for before, gradient, wanted in zip(layers.parameters, gradients, after, strict=True):
        assert_allclose(before - 0.1 * gradient / 150, wanted, atol=1e-12)


def test_the_unit_and_origin_of_the_data_do_not_matter():
    def fitted(scale, origin):
        x = origin + scale * FLOWERS
        model = BackpropRegressor(8, epochs=10).fit(x, origin + scale * KINDS)
        return (model.predict(x) - origin) / scale

    assert_allclose(fitted(10, 0), fitted(1000, 5e4), atol=1e-6)
    assert_allclose(fitted(0.1, 0), fitted(1e-6, -1), atol=1e-6)
    assert all(np.mean((fitted(scale, 0) - KINDS) ** 2) < 0.1 for scale in (0.1, 10))


@pytest.mark.parametrize("seed", range(3))
def test_a_small_layer_of_relus_does_not_die_of_positive_inputs(seed):
    data = split_digits(seed)
    model = BackpropClassifier(16, epochs=30, random_state=seed).fit(data.x_train, data.y_train)
    assert model.score(data.x_test, data.y_test) > 0.93


@given(st.integers(0, 10**6), st.lists(st.integers(1, 6), min_size=2, max_size=4), st.booleans())
def test_the_rate_model_keeps_the_outputs_up_to_a_constant(seed, sizes, feedback):
    rng = np.random.default_rng(seed)
    layers = Layers.random([*sizes, 3], rng, feedback=0.02 * feedback)
    for bias in layers.biases:
        bias += rng.normal(0, 0.3, bias.shape)
    x = rng.normal(size=(20, sizes[0]))
    model, rates = classifier_to_spikes(layers, x, 1).model, 0
    for _ in range(100):
        rates = model.rates(rates, x)
    found, wanted = rates[:, -3:], layers.states(x)[-1]
    assert_array_equal(found.argmax(axis=1), wanted.argmax(axis=1))
    gaps = [values - values.max(axis=1, keepdims=True) for values in (found, wanted)]
    assert_allclose(gaps[0][found > 0], gaps[1][found > 0], atol=1e-7)


@pytest.mark.filterwarnings(UNCONVERGED)
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "peer",
    [MLPClassifier((12, 8), max_iter=400, random_state=0), linear_model.LogisticRegression()],
)
def test_scikit_learn_s_classifiers_run_as_spikes_on_signed_inputs(peer, classes):
    names = np.array(["setosa", "versicolor", "virginica"])[np.minimum(KINDS, classes - 1)]
    spiking = SpikingClassifier(peer.fit(STANDARD, names)).fit(STANDARD)
    assert np.mean(spiking.predict(STANDARD) == peer.predict(STANDARD)) >= 0.97


def test_a_spiking_classifier_trains_in_a_pipeline_and_pickles():
    model = make_pipeline(StandardScaler(), SpikingClassifier(BackpropClassifier(8, epochs=30)))
    assert cross_val_score(model, FLOWERS, KINDS, cv=3, error_score="raise").mean() > 0.9
    copy = pickle.loads(pickle.dumps(model.fit(FLOWERS, KINDS)))
    assert_array_equal(copy.predict(FLOWERS[::10]), model.predict(FLOWERS[::10]))


def test_weights_from_elsewhere():
    spiking = SpikingClassifier(Layers([np.eye(3)], [np.zeros(3)])).fit(np.eye(3))
    assert spiking.predict([[0.2, 0.9, 0.1], [0.3, 0.1, 0.6]]).tolist() == [1, 2]
    with pytest.raises(nm.ModelError, match=r"row 1 of X.*calibrat"):
        spiking.predict([[0, 0, 1], [0, 9, 0]])
    with pytest.raises(nm.ModelError, match=r"row 0 of X.*calibrat"):
        spiking.predict([[0, -1, 0]])
    with pytest.raises(nm.ModelError, match=r"one of \[0, 1, 2\]"):
        spiking.task(np.eye(3), [0, 1, 7])


@pytest.mark.filterwarnings(UNCONVERGED)
@pytest.mark.parametrize(
    ("model", "message"),
    [
        (BackpropClassifier(hidden=(4, 0)), "hidden is 0"),
        (BackpropClassifier(activation="rleu"), "Did you mean 'relu'"),
        (BackpropClassifier(learning_rate=-1), "learning_rate is -1"),
        (BackpropClassifier(momentum=1), "momentum is 1"),
        (BackpropClassifier(batch_size=0), "batch_size is 0"),
        (BackpropClassifier((), learning_rate=1e4), "blew up. Lower learning_rate"),
        (Perceptron(epochs=1.5), "epochs is 1.5"),
        (Perceptron(random_state=-1), "random_state is -1"),
        (SpikingClassifier(BackpropClassifier(3, "sigmoid", epochs=1)), "'sigmoid'.*'relu'"),
        (SpikingClassifier(MLPClassifier(3, "tanh", max_iter=1)), "'tanh'.*'relu'"),
        (SpikingClassifier(DecisionTreeClassifier()), "no layers_"),
        (SpikingClassifier(SVC(kernel="linear")), "not the class with the highest output"),
        (SpikingClassifier("model"), "estimator is 'model'"),
        (SpikingClassifier(BackpropRegressor(epochs=1)), "estimator is BackpropRegressor"),
        (SpikingClassifier(Layers([np.eye(3)], [np.zeros(3)])), "4 columns.*takes 3"),
        (SpikingClassifier(Perceptron(epochs=1), window=0), "window is 0"),
    ],
)
def test_bad_arguments(model, message):
    with pytest.raises(nm.NeuromorphError, match=message):
        model.fit(FLOWERS, KINDS)


def test_bad_layers():
    with pytest.raises(nm.ModelError, match=r"\(3, 2\), \(3, 2\).*\(post, pre\)"):
        Layers([np.ones((3, 2))] * 2, [np.ones(3)] * 2)


@pytest.mark.parametrize("verbose", [True, False])
def test_long_training_reports_to_a_log(monkeypatch, capsys, verbose):
    BackpropClassifier(epochs=3, verbose=verbose).fit(FLOWERS, KINDS)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "LINE_EVERY", 0)
    BackpropClassifier(epochs=3, verbose=verbose).fit(FLOWERS, KINDS)
    assert ("Training BackpropClassifier: 2 of 3 epochs" in capsys.readouterr().err) == verbose


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        Perceptron(epochs=10),
        BackpropClassifier(),
        BackpropRegressor(),
        SpikingClassifier(BackpropClassifier(8, epochs=20), cells_per_unit=2, window=50),
    ],
    ids=lambda model: type(model).__name__,
)
def test_scikit_learn_s_conventions(model):
    check_estimator(model, on_skip=None)


@pytest.mark.slow
@pytest.mark.filterwarnings(FLOOR)
@pytest.mark.parametrize("name", ["perceptron", "backprop", "contrastive-hebbian", "digit-memory"])
def test_the_digit_tasks_are_the_same_everywhere_and_fit_loihi(name):
    task = registry.load("network", name).task()
    report = nm.validate(task, backends=["lava", "brian2", "native", "nir"], trials=10)
    assert {found.verdict.value for found in report.backends.values()} == {"identical"}
    assert report.passed
    assert nm.fit(task, "loihi2", trials=task.inexact_trials).passed
