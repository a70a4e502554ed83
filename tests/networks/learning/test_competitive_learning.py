"""The competitive estimators against their equations and scikit-learn, and the spiking form."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import minmax_scale
from sklearn.utils.estimator_checks import check_estimator

import neuromorph as nm
from neuromorph.networks.datasets import split_digits
from neuromorph.networks.learning import (
    CompetitiveNet,
    RadialBasis,
    SelfOrganisingMap,
    TraceNet,
    competitive,
)
from neuromorph.networks.learning.backprojection import guided_categories
from neuromorph.theory.activation import k_winners, softmax
from neuromorph.theory.competition import thresholded
from neuromorph.theory.patterns import cosine, sparseness

X = np.random.default_rng(0).random((30, 6))
UNIT = X / np.linalg.norm(X, axis=1, keepdims=True)
BLOCKS = np.eye(3, dtype=bool).repeat(10, axis=1)
ESTIMATORS = [
    CompetitiveNet(4, epochs=2),
    CompetitiveNet(4, epochs=2, competition="threshold", active=2, rule="instar", conscience=0.3),
    TraceNet(4, epochs=2),
    SelfOrganisingMap((2, 3), epochs=2),
    SelfOrganisingMap(8, form="mexican-hat", epochs=2),
    RadialBasis(3, epochs=2),
    RadialBasis(3, tuning="cosine", epochs=2),
]


@given(st.integers(0, 1000), st.integers(2, 40), st.floats(0, 0.99))
def test_the_threshold_gives_the_sparseness_asked_for(seed, cells, share):
    h, active = np.random.default_rng(seed).normal(size=(3, cells)), 1 + share * (cells - 1)
    y = thresholded(h, active)
    assert_allclose(sparseness(y), active / cells, rtol=1e-6)
    for rates, inputs in zip(y, h, strict=True):
        assert (np.diff(rates[inputs.argsort()]) >= 0).all()


def test_cells_that_tie_for_the_lead_all_pass_the_threshold():
    assert thresholded(np.array([[2.0, 2, 2, 1], [0, 0, 0, 0]]), 2).tolist() == [
        [1, 1, 1, 0],
        [1, 1, 1, 1],
    ]


@pytest.mark.parametrize(
    ("competition", "formula"),
    [
        ("winners", lambda h: k_winners(h, 3)),
        ("softmax", lambda h: softmax(h, 0.05)),
        ("scaled-softmax", lambda h: softmax(minmax_scale(h, axis=1), 0.05)),
        ("power", lambda h: (h / h.max(axis=1, keepdims=True)) ** 3),
        ("none", lambda h: h),
    ],
)
def test_competitions(competition, formula):
    net = CompetitiveNet(competition=competition, active=3, epochs=1).fit(X)
    assert_allclose(net.transform(7 * X), formula(UNIT @ net.weights_.T))


def test_a_tie_goes_to_the_first_unit_or_is_shared():
    blank = np.zeros((1, 6))
    assert CompetitiveNet(3, epochs=1).fit(X).transform(blank).tolist() == [[1, 0, 0]]
    soft = CompetitiveNet(4, competition="scaled-softmax", epochs=1).fit(X)
    assert_allclose(soft.transform(blank), 0.25)


def test_centred_units_have_a_mean_activation_of_zero():
    net = CompetitiveNet(competition="none", centred=True, epochs=1).fit(X)
    h = UNIT @ net.weights_.T
    assert_allclose(net.transform(X[:3]), (h - h.mean(axis=0))[:3])


def test_without_feedback_each_sense_finds_its_own_categories():
    senses = [np.eye(2)[[0, 0, 1, 1]], np.eye(2)[[0, 1, 0, 1]]]
    first, second = guided_categories(senses, [1, 3], units=2, feedback=0, seed=0)
    assert first[0] == first[1] != first[2] == first[3]
    assert second[0] == second[2] != second[1] == second[3]


@pytest.mark.parametrize("rule", ["hebb", "nmda", "sum", "instar", "oja"])
def test_one_step_of_each_rule(rule):
    net = CompetitiveNet(rule=rule, competition="softmax", epochs=0).fit(X[:1])
    w, x, y = net.weights_, UNIT[0], net.transform(X[:1]).T
    grown, gated = w + 0.1 * y * x, w + 0.1 * np.where(y > y.max() / 2, y, 0) * x
    expected = {
        "hebb": grown / np.linalg.norm(grown, axis=1, keepdims=True),
        "nmda": gated / np.linalg.norm(gated, axis=1, keepdims=True),
        "sum": grown / grown.sum(axis=1, keepdims=True),
        "instar": grown - 0.1 * y * w,
        "oja": grown - 0.1 * y**2 * w,
    }
    assert_allclose(net.set_params(epochs=1).fit(X[:1]).weights_, expected[rule])


def test_absent_synapses_stay_absent():
    net = CompetitiveNet(connectivity=0.5, leak=0.1, epochs=2).fit(X)
    assert (np.count_nonzero(net.weights_, axis=1) == 3).all()


def test_the_trace_follows_its_closed_form_and_is_emptied_between_sequences():
    def kept(**sequences):  # A lone unit always wins, and keeps 1 - trace of its weights.
        net = TraceNet(1, rule="instar", trace=0.5, epochs=1)
        first = clone(net).set_params(epochs=0).fit(np.eye(3, 4)).weights_
        return (net.fit(np.eye(3, 4), **sequences).weights_ / first)[0, 3]

    assert kept() == pytest.approx(0.5 * 0.25 * 0.125)
    assert kept(sequences=["a", "a", "b"]) == pytest.approx(0.5 * 0.25 * 0.5)
    assert kept(sequences=[0, 1, 0]) == pytest.approx(0.5**3)


def test_a_periodic_map_closes_round_a_circle():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    places = SelfOrganisingMap(12, periodic=True, radius=3, epochs=10).fit(circle).predict(circle)
    assert set((np.roll(places, 1) - places) % 12) in ({0, 1}, {0, 11})


def test_the_nearest_unit_wins_on_a_sheet():
    model = SelfOrganisingMap((2, 3), epochs=2).fit(X)
    assert model.positions_.tolist() == [[r, c] for r in range(2) for c in range(3)]
    assert_array_equal(model.predict(X), cdist(X, model.weights_).argmin(axis=1))


def test_the_bases_follow_their_formulas():
    basis = RadialBasis(5).fit(X)
    g = np.exp(-((X[:, None] - basis.weights_) ** 2).sum(axis=-1) / (2 * basis.widths_**2))
    assert_allclose(basis.transform(X), g / g.sum(axis=1, keepdims=True))
    basis = RadialBasis(5, tuning="cosine", width=0.5).fit(X)
    threshold = 1 - (2 * basis.widths_) ** 2 / 2
    above = np.maximum(cosine(X[:, None], basis.weights_) - threshold, 0)
    assert_allclose(basis.transform(X), above / (1 - threshold), atol=1e-12)


def test_the_centres_are_nearly_as_good_as_those_of_k_means():
    x = np.random.default_rng(0).random((200, 2))
    error = cdist(x, RadialBasis(8).fit(x).weights_, "sqeuclidean").min(axis=1).sum()
    assert error < 1.2 * KMeans(8, n_init=1, random_state=0).fit(x).inertia_


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (CompetitiveNet(0), "CompetitiveNet: units is 0"),
        (CompetitiveNet(3, active=4), "active is 4, but must be at most 3"),
        (CompetitiveNet(3, active=3, competition="threshold"), "below units"),
        (CompetitiveNet(rule="heb"), "rule is 'heb', but must be one of 'hebb'"),
        (CompetitiveNet(connectivity=0), "connectivity is 0, but must be above 0"),
        (CompetitiveNet(learning_rate=2), "learning_rate is 2"),
        (CompetitiveNet(centred="no"), "centred is 'no', but must be True or False"),
        (TraceNet(trace=1), "TraceNet: trace is 1"),
        (SelfOrganisingMap((2, 2, 2)), r"a length or \(rows, columns\)"),
        (SelfOrganisingMap(periodic="no"), "True or False"),
        (SelfOrganisingMap(10, form="mexican-hat", radius=9), "radius is 9, but must be below 9"),
        (SelfOrganisingMap(10, form="mexican-hat", sparseness=0.01), "one unit in 10"),
        (SelfOrganisingMap((1000, 1000), form="mexican-hat"), "memory"),
        (RadialBasis(31), "only 30 distinct points"),
        (RadialBasis(epochs=-1), "RadialBasis: epochs"),
    ],
)
def test_bad_arguments(model, message):
    with pytest.raises(nm.ModelError, match=message):
        model.fit(X)
    with pytest.raises(NotFittedError):
        model.transform(X)


def test_sequences_need_a_label_for_each_sample():
    with pytest.raises(nm.ModelError, match="each of the 30 samples"):
        TraceNet().fit(X, sequences=[0, 10, 20])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Skipping check check_array_api_input")
@pytest.mark.parametrize("model", ESTIMATORS, ids=repr)
def test_scikit_learn_accepts_it(model):
    check_estimator(model)


@pytest.mark.slow
@pytest.mark.parametrize(
    "layer",
    [
        CompetitiveNet(conscience=0.3, epochs=3),
        TraceNet(trace=0.1, learning_rate=0.1, epochs=3),
        SelfOrganisingMap(epochs=3),
        RadialBasis(epochs=3),
    ],
    ids=repr,
)
def test_a_search_finds_that_more_units_tell_digits_apart(layer):
    data, name = split_digits(), type(layer).__name__.lower()
    pipeline = make_pipeline(layer, RidgeClassifier(alpha=0.01))
    search = GridSearchCV(pipeline, {f"{name}__units": [3, 60]}, cv=2)
    best = pickle.loads(pickle.dumps(search.fit(data.x_train, data.y_train).best_estimator_))
    assert best[:-1].get_feature_names_out()[-1] == f"{name}59"
    assert best.score(data.x_test, data.y_test) > 0.85


def test_spiking_cells_learn_the_users_patterns_and_only_with_plasticity():
    def measures(**options):
        task = competitive(BLOCKS, **options)
        return task.measure(nm.simulate(task))

    learned, blank = measures(), measures(learning_gain=0)
    assert (learned["categories"], learned["consistent"]) == (3, 1)
    assert learned["match"] > 0.9
    assert blank["match"] < 0.75


def test_the_command_line_takes_patterns(cli, tmp_path):
    np.save(tmp_path / "mine.npy", BLOCKS)
    status, data, _ = cli("run", "competitive", "--patterns", "mine.npy")
    assert status == 0
    assert data["spike_counts"]["output"]


@pytest.mark.slow
def test_it_learns_the_same_on_every_simulator():
    task = competitive(prototypes=2, input_cells=50, output_cells=6, epochs=2)
    first, last = (nm.simulate(task.network, duration=t).weights("learned") for t in (1, 2000))
    assert cosine(first, last).min() < 0.8
    report = nm.validate(task, backends=["lava", "brian2", "native"], trials=1)
    assert report.passed
    assert [report.backends[name].verdict for name in ("brian2", "native")] == ["identical"] * 2
