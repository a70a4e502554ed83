"""Convolutional and deep belief networks, against SciPy, scikit-learn and enumeration."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, special
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import BernoulliRBM
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils.estimator_checks import check_estimator

import neuromorph as nm
from neuromorph.networks.datasets import digits
from neuromorph.networks.entries._gradients import gradient_error
from neuromorph.networks.learning import (
    ConvolutionalClassifier,
    DeepBeliefClassifier,
    DeepBeliefNet,
    SpikingClassifier,
)
from neuromorph.networks.learning.convolutional import image_error
from neuromorph.networks.learning.restricted_machine import Machine
from neuromorph.theory.convolution import Convolutions, feature_map
from neuromorph.theory.layers import Layers

X, Y = (values[:120] for values in digits())
SIDES, ODD, SEEDS = st.integers(1, 7), st.sampled_from([1, 3, 5]), st.integers(0, 2**16)


def states(units):
    return np.array(list(product([0.0, 1.0], repeat=units)))


def independent(p):
    return np.where(states(p.shape[1]), p[:, None], 1 - p[:, None]).prod(axis=-1)


def strong(visible, hidden, rng):
    return Machine(*(rng.normal(0, 1.5, shape) for shape in ((hidden, visible), visible, hidden)))


@settings(max_examples=25)
@given(SIDES, SIDES, ODD, ODD, SEEDS)
def test_a_feature_map_is_a_correlation(rows, columns, high, wide, seed):
    rng = np.random.default_rng(seed)
    images, kernel = rng.normal(size=(2, rows, columns)), rng.normal(size=(high, wide))
    expected = [signal.correlate(image, kernel, "same", "direct") for image in images]
    assert_allclose(feature_map(images, kernel), expected, atol=1e-12)
    assert_allclose(feature_map(images[0], kernel), expected[0], atol=1e-12)


@settings(max_examples=15)
@given(SIDES, SIDES, SEEDS)
def test_a_stage_sums_its_channels_and_pools_up_to_the_border(rows, columns, seed):
    rng = np.random.default_rng(seed)
    image, kernels, biases = (rng.normal(size=s) for s in ((rows, columns, 2), (3, 3, 3, 2), 3))
    pooled = Convolutions([kernels], [biases]).forward(image[None])[-1][0]
    assert pooled.shape == (-(-rows // 2), -(-columns // 2), 3)
    for (i, j, post), value in np.ndenumerate(pooled):
        h = sum(signal.correlate(image[..., c], kernels[post, ..., c], "same") for c in range(2))
        block = h[2 * i : 2 * i + 2, 2 * j : 2 * j + 2] + biases[post]
        assert value == pytest.approx(max(block.max(), 0))


# In a blank image, the units of a block tie.
@pytest.mark.parametrize(("shape", "contrast"), [((1, 5), 1), ((7, 4), 1), ((7, 4), 0)])
def test_gradients_match_finite_differences(shape, contrast):
    rng = np.random.default_rng(0)
    stages, images = Convolutions.random([2, 2, 2], rng), contrast * rng.normal(size=(2, *shape, 2))
    for bias in stages.biases:
        bias += 0.5
    top = Layers.random([stages.forward(images)[-1][0].size, 2], rng)
    parameters, targets = stages.parameters + top.parameters, np.eye(2)
    assert gradient_error(parameters, lambda: image_error(stages, top, images, targets)) < 1e-6


@pytest.mark.parametrize("shape", [(8, 8), (4, 16), (8, 4, 2)])
def test_stacks_and_rows_are_the_same_images(shape):
    stack = X.reshape(-1, *shape)
    stacked = ConvolutionalClassifier(4, epochs=1).fit(stack, Y)
    flat = ConvolutionalClassifier(4, image_shape=(-1, *shape[1:]), epochs=1).fit(X, Y)
    assert stacked.image_shape_ == flat.image_shape_ == (*shape, 1)[:3]
    assert_array_equal(stacked.decision_function(X), flat.decision_function(stack))


def test_pixels_may_have_any_unit_and_images_come_in_any_number():
    small, large = (ConvolutionalClassifier(4, epochs=2).fit(X * top, Y) for top in (16, 255))
    many = large.decision_function(np.tile(X * 255, (10, 1)))
    assert_allclose(many, np.tile(small.decision_function(X * 16), (10, 1)), atol=1e-9)


def test_the_dense_top_is_not_taken_for_the_whole_network():
    trained = ConvolutionalClassifier((4, 16), epochs=1).fit(X, Y)  # Its top has 64 inputs too.
    with pytest.raises(nm.UnsupportedError):
        SpikingClassifier(trained).fit(X)


def test_a_machine_has_the_conditionals_of_scikit_learn():
    peer = BernoulliRBM(8, n_iter=2, random_state=0).fit(X)
    ours = Machine(peer.components_, peer.intercept_visible_, peer.intercept_hidden_)
    assert_allclose(ours.up(X), peer.transform(X))


def test_contrastive_divergence_has_its_exact_mean():
    rng = np.random.default_rng(0)
    machine, x, count = strong(3, 2, rng), np.array([[1.0, 0, 1]]), 100_000
    y = machine.up(x)
    chances = (independent(y) @ independent(machine.down(states(2))))[0]
    x2, y2 = states(3), machine.up(states(3))
    exact = [(y2.T * chances) @ x2 - y.T @ x, chances @ x2 - x[0], chances @ y2 - y[0]]
    for found, expected in zip(machine.contrast(x.repeat(count, 0), rng)[1], exact, strict=True):
        assert_allclose(found / count, expected, atol=0.01)


@pytest.mark.parametrize("sizes", [(4, 3), (4, 3, 2), (4, 3, 3, 2)])
def test_samples_have_the_exact_mean(sizes):
    rng, net = np.random.default_rng(1), DeepBeliefNet(sizes[1:], epochs=0).fit(states(4))
    *lower, (w, a, b) = net.machines_ = [strong(*m.weights.shape[::-1], rng) for m in net.machines_]
    x, y = states(len(a)), states(len(b))
    chances = special.softmax(y @ w @ x.T + x @ a + (y @ b)[:, None]).sum(axis=0)
    for machine in reversed(lower):
        chances = chances @ independent(machine.down(states(len(machine.weights))))
    assert_allclose(net.sample(20_000, steps=20).mean(axis=0), chances @ states(4), atol=0.015)


def test_a_trained_layer_is_frozen():
    one, two = (DeepBeliefNet(hidden, epochs=3).fit(X) for hidden in (8, (8, 4)))
    assert_array_equal(one.machines_[0].weights, two.machines_[0].weights)
    assert_array_equal(one.loss_curve_, two.loss_curve_[:3])
    assert two.transform(X).shape == (len(X), len(two.get_feature_names_out())) == (120, 4)


@pytest.mark.parametrize("fine_tune", [False, True])
def test_only_fine_tuning_changes_the_lower_layers_and_never_the_stack(fine_tune):
    stack = DeepBeliefNet((8, 4), epochs=3).fit(X)
    codes = stack.transform(X)
    net = DeepBeliefClassifier(stack, fine_tune, epochs=3).fit(X[:50], Y[:50])
    assert_array_equal(stack.transform(X), codes)
    assert np.allclose(net.layers_.forward(X)[-2], codes) != fine_tune


def test_a_frozen_stack_keeps_its_training_in_a_clone():
    stack = DeepBeliefNet(4, epochs=1).fit(X)
    net = clone(DeepBeliefClassifier(FrozenEstimator(stack), False, epochs=1)).fit(X[:20], Y[:20])
    assert_allclose(net.layers_.forward(X)[-2], stack.transform(X))


def test_data_beyond_0_and_1_is_scaled_and_scaled_back():
    wide = 200 * X - 50
    plain, scaled = (
        DeepBeliefClassifier(DeepBeliefNet(8, epochs=2), epochs=2).fit(x, Y) for x in (X, wide)
    )
    assert scaled.stack_.range_ == (-50, 150)
    assert_allclose(scaled.decision_function(wide), plain.decision_function(X), atol=1e-9)
    for imagine in (lambda net: net.sample(2, 3), lambda net: net.inverse_transform(np.eye(8))):
        assert_allclose(imagine(scaled.stack_), 200 * imagine(plain.stack_) - 50)


@pytest.mark.slow
def test_graded_pixels_reach_the_top_of_a_deep_stack():
    x, y = (values[:600] for values in digits())
    stack = DeepBeliefNet((32,) * 4, learning_rate=0.2, epochs=30)
    assert DeepBeliefClassifier(stack, fine_tune=False, epochs=30).fit(x, y).score(x, y) > 0.5


def test_a_stack_trained_on_a_table_takes_that_table():
    table = pd.DataFrame(X).add_prefix("pixel ")
    stack = DeepBeliefNet(4, epochs=1).fit(table)
    assert len(DeepBeliefClassifier(stack, epochs=1).fit(table, Y).predict(table)) == len(X)
    with pytest.raises(nm.ModelError, match="same order"):
        DeepBeliefClassifier(stack, epochs=1).fit(table.iloc[:, ::-1], Y)


@pytest.mark.parametrize(
    ("steps", "argument"),
    [
        ([ConvolutionalClassifier(4, 16, learning_rate=0.1)], "convolutionalclassifier__epochs"),
        (
            [
                DeepBeliefNet(4, epochs=1),
                DeepBeliefClassifier(DeepBeliefNet(4, epochs=1), epochs=1),
            ],
            "deepbeliefclassifier__stack__hidden",
        ),
    ],
)
def test_pipelines_searches_and_pickles(steps, argument):
    search = GridSearchCV(make_pipeline(MinMaxScaler(), *steps), {argument: [1, 3]}, cv=2)
    best = search.fit(X, Y).best_estimator_
    for twin in pickle.loads(pickle.dumps(best)), clone(best).fit(X, Y):
        assert_array_equal(twin.decision_function(X), best.decision_function(X))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: feature_map([1, 2], [[1]]), r"images has shape \(2,\)"),
        (lambda: feature_map(X, np.ones((3, 2))), "no centre"),
        (lambda: ConvolutionalClassifier().fit(X[:, :60], Y), "60 values.*Give image_shape"),
        (lambda: ConvolutionalClassifier(image_shape=8).fit(X, Y), "Give image_shape"),
        (lambda: ConvolutionalClassifier(image_shape=(64,)).fit(X, Y), "Give image_shape"),
        (lambda: ConvolutionalClassifier().fit(X.reshape(-1, 2, 2, 4, 4), Y), "do not fold"),
        (lambda: ConvolutionalClassifier().fit([[[1, 2]], [[1]]], [0, 1]), "inhomogeneous"),
        (lambda: ConvolutionalClassifier(()).fit(X, Y), "channels is empty"),
        (lambda: ConvolutionalClassifier((4, 0)).fit(X, Y), "channels is 0"),
        (
            lambda: ConvolutionalClassifier(epochs=0).fit(X, Y).predict(X.reshape(-1, 4, 16)),
            r"images of shape \(4, 16\)",
        ),
        (lambda: DeepBeliefNet(()).fit(X), "hidden is empty"),
        (lambda: DeepBeliefNet(epochs=0).fit(X).sample(0), "count is 0"),
        (lambda: DeepBeliefNet(epochs=0).fit(X).sample(steps=0), "steps is 0"),
        (lambda: DeepBeliefNet(4, epochs=0).fit(X).inverse_transform(X), "the 4 units"),
        (lambda: DeepBeliefClassifier((64, 64)).fit(X, Y), "Give a DeepBeliefNet"),
        (lambda: DeepBeliefClassifier(fine_tune="no").fit(X, Y), "True or False"),
        (
            lambda: DeepBeliefClassifier(DeepBeliefNet(epochs=0).fit(X)).fit(X[:, :9], Y),
            "9 features",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()


def test_an_untrained_net_imagines_nothing():
    with pytest.raises(NotFittedError):
        DeepBeliefNet().sample()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    # The checks' tables are no squares, so each row is an image one pixel high.
    [ConvolutionalClassifier(image_shape=(1, -1)), DeepBeliefNet((8, 4)), DeepBeliefClassifier()],
    ids=lambda estimator: type(estimator).__name__,
)
def test_scikit_learn_accepts_it(estimator):
    check_estimator(estimator)
