"""Sparse assemblies, their baseline, the Gabor fits and the photographs."""

import pickle
import sys
from importlib import metadata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import sparse_encode
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import neuromorph as nm
from neuromorph.networks.datasets import photographs, split_digits, whitened_patches
from neuromorph.networks.entries._gabor import fit_gabors
from neuromorph.networks.entries._l1_baseline import graded_code, pruned, refined_basis
from neuromorph.networks.learning import SparseAssemblies, gating

INFERENCES = ["exact", "first-order", "refitted"]
NOISE = np.random.default_rng(0).normal(size=(64, 64))


def problem(seed, units=10, features=5, samples=4):
    rng = np.random.default_rng(seed)
    basis = rng.normal(size=(units, features))
    return rng.normal(size=(samples, features)), basis / np.linalg.norm(basis, axis=1)[:, None]


def solved(x, basis, y):
    a = np.zeros(len(basis))
    a[y] = np.linalg.lstsq(basis[y].T, x, rcond=None)[0]
    return a


def exact_energy(x, basis, y, theta):
    return np.sum((x - solved(x, basis, y) @ basis) ** 2) / 2 + theta * y.sum()


def hopfield_energy(x, basis, y, theta):
    c = basis @ x
    return y @ (np.outer(c, c) * (basis @ basis.T) - 2 * np.diag(c**2)) @ y / 2 + theta * y.sum()


def searched(energy, x, basis, theta):
    y = np.zeros(len(basis), bool)
    while True:
        options = [y, *(y ^ np.eye(len(y), dtype=bool))]
        best = np.argmin([energy(x, basis, option, theta) for option in options])
        if not best:
            return y
        y = options[best]


def coder(basis, **options):
    model = SparseAssemblies(len(basis), epochs=0, **options).fit(basis)
    model.components_ = basis
    return model


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0.01, 1))
def test_the_gates_are_those_of_a_search_that_tries_every_flip(seed, theta):
    x, basis = problem(seed, units=12, features=12)
    for inference, energy in [("exact", exact_energy), ("refitted", hopfield_energy)]:
        expected = [solved(row, basis, searched(energy, row, basis, theta)) for row in x]
        found = coder(basis, theta=theta, inference=inference, batch_size=3).transform(x)
        assert_allclose(found, expected, atol=1e-8)


def test_a_gate_shuts_again_once_others_explain_its_part():
    basis = np.array([[1, 0, 0], [0, 1, 0], [2 / 3, 2 / 3, 1 / 3]])
    steps = list(gating.descend(gating.exact_gains, basis @ basis.T, [[1, 1, 0]] @ basis.T, 0.001))
    assert steps[1].tolist() == [[False, False, True]]
    assert steps[-1].tolist() == [[True, True, False]]


@pytest.mark.parametrize("inference", INFERENCES)
def test_twin_vectors_and_a_blank_sample(inference):
    basis = np.array([[1.0, 0], [1, 0], [-1, 0], [0, 1]])
    model, x = coder(basis, theta=1e-30, inference=inference), [[3, 2], [0, 0]]
    a = model.transform(x)
    assert np.count_nonzero(a, axis=1).tolist() == [2, 0]
    assert_allclose(model.inverse_transform(a), x)


@pytest.mark.parametrize("inference", INFERENCES)
def test_learning_finds_the_vectors_that_made_the_samples(inference):
    rng, (_, truth) = np.random.default_rng(1), problem(1, units=8, features=16)
    x = (rng.normal(size=(1000, 8)) * (rng.random((1000, 8)) < 0.15)) @ truth
    model = SparseAssemblies(16, 0.1, inference, learning_rate=3, epochs=10)
    before = SparseAssemblies(16, 0.1, inference, epochs=0).fit(x)
    assert np.abs(truth @ model.fit(x).components_.T).max(axis=1).min() > 0.95
    assert_allclose(np.linalg.norm(model.components_, axis=1), 1)
    assert model.score(x) > before.score(x)


def test_a_warm_start_goes_on_from_the_learned_basis():
    model = SparseAssemblies(8, epochs=1).fit(NOISE)
    learned = model.components_.copy()
    assert_array_equal(model.set_params(warm_start=True, epochs=0).fit(NOISE).components_, learned)
    with pytest.raises(nm.ModelError, match=r"\(8, 64\), and not \(9, 64\)"):
        model.set_params(units=9).fit(NOISE)
    assert not np.allclose(
        model.set_params(units=8, warm_start=False).fit(NOISE).components_, learned
    )


def test_the_score_is_minus_the_energy():
    assert coder(np.eye(2), theta=0.5).score([[2, 0.6]]) == pytest.approx(-(0.6**2 / 2 + 0.5))


@pytest.mark.parametrize("epochs", [0, 1])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": 0}, "units is 0"),
        ({"theta": 0}, "theta is 0"),
        ({"inference": "first order"}, "Did you mean 'first-order'"),
        ({"learning_rate": -1}, "learning_rate is -1"),
        ({"batch_size": 0}, "batch_size is 0"),
        ({"warm_start": "no"}, "True or False"),
    ],
)
def test_bad_arguments(options, message, epochs):
    with pytest.raises(nm.ModelError, match=message):
        SparseAssemblies(epochs=epochs, **options).fit(NOISE)


def test_bad_samples_and_codes():
    with pytest.raises(nm.ModelError, match="3 columns, but there are 2 units"):
        coder(np.eye(2)).inverse_transform([[1, 2, 3]])
    with pytest.raises(nm.ModelError, match="Scale"):
        SparseAssemblies().fit(1e200 * NOISE)


@pytest.mark.slow
@pytest.mark.parametrize("inference", INFERENCES)
def test_it_is_a_scikit_learn_estimator(inference):
    check_estimator(SparseAssemblies(8, inference=inference, epochs=2))


@pytest.mark.slow
def test_it_can_be_tuned_in_a_pipeline_and_pickled():
    x, x_test, y, y_test = split_digits()
    steps = make_pipeline(SparseAssemblies(64, inference="refitted"), RidgeClassifier())
    search = GridSearchCV(steps, {"sparseassemblies__theta": [100, 0.05]}, cv=2).fit(x, y)
    assert search.best_params_ == {"sparseassemblies__theta": 0.05}
    best = pickle.loads(pickle.dumps(search.best_estimator_))
    assert best.score(x_test, y_test) == search.score(x_test, y_test) > 0.5
    assert best[:-1].get_feature_names_out()[-1] == "sparseassemblies63"


def test_the_pruned_baseline_on_an_orthonormal_basis():
    x, basis, thetas = np.array([[2, -1, 0.5, 0.1]]), np.eye(4), np.array([0.11, 1, 9])
    a = graded_code(x, basis, 0.2)
    assert_allclose(a, [[1.8, -0.8, 0.3, 0]], rtol=1e-6)
    a = a.round(5)
    # A shrunken coefficient gains (c² - beta²) / 2, and a refitted one c² / 2.
    assert_allclose(pruned(x, a, basis, thetas)[:, 0], [[1.8, -0.8, 0, 0], [1.8, 0, 0, 0], [0] * 4])
    refitted = pruned(x, a, basis, thetas, refit=True)[:, 0]
    assert_allclose(refitted, [[2, -1, 0.5, 0], [2, 0, 0, 0], [0] * 4])


@pytest.mark.parametrize("beta", [0.01, 0.3])
def test_the_baseline_codes_as_scikit_learn_does(beta):
    x, basis = problem(0, units=24, features=8)
    expected = sparse_encode(x, basis, algorithm="lasso_lars", alpha=beta)
    assert_allclose(graded_code(x, basis, beta, steps=3000), expected, atol=1e-3)


def test_the_baseline_learns_the_vectors_that_made_the_samples():
    rng, (_, truth) = np.random.default_rng(1), problem(1, units=8, features=16)
    x = (rng.normal(size=(1000, 8)) * (rng.random((1000, 8)) < 0.15)) @ truth
    basis = refined_basis(x, problem(2, units=16, features=16)[1], 0.3, [4] * 10, 0)
    assert np.abs(truth @ basis.T).max(axis=1).min() > 0.95


def gabor(x, y, angle, f, su, sv, phase):
    rows, columns = np.mgrid[:8, :8]
    u = (columns - x) * np.cos(angle) + (rows - y) * np.sin(angle)
    v = (rows - y) * np.cos(angle) - (columns - x) * np.sin(angle)
    return np.exp(-(u**2) / 2 / su**2 - v**2 / 2 / sv**2) * np.cos(2 * np.pi * f * u + phase)


@pytest.mark.slow
def test_the_fitter_recovers_synthetic_gabors():
    low, high = [2, 2, 0, 0.12, 1, 1, -np.pi], [5, 5, np.pi, 0.35, 2, 3, np.pi]
    drawn = np.random.default_rng(0).uniform(low, high, (12, 7))
    shapes, (f, su, sv, phase) = fit_gabors(np.array([7 * gabor(*p) for p in drawn])), drawn.T[3:]
    assert_allclose([shapes.nu, shapes.nv], [su * f, sv * f], rtol=0.01)
    assert_allclose(shapes.phase, np.degrees(np.arccos(np.abs(np.cos(phase)))), atol=1)
    assert shapes.explained.min() > 0.9999


def test_the_fitter_tells_a_blob_from_a_slow_edge_and_from_noise():
    blob, edge = gabor(3, 4, 0, 0, 1, 1, 0), gabor(3, 4, 1, 0.02, 1, 3, np.pi / 2)
    shapes = fit_gabors(np.array([blob, edge, NOISE[:8, :8]]))
    assert max(*shapes.nu[:2], *shapes.nv[:2]) < 0.1
    assert_allclose([shapes.even[:2], shapes.elongation[:2]], [[1, 0], [1, 3]], atol=0.05)
    assert shapes.explained[2] < 0.5


def test_the_photographs_are_grey_and_need_no_download():
    shipped = {file.stem for file in metadata.files("scikit-image") if file.suffix == ".png"}
    assert shipped >= {"astronaut", "camera", "chelsea", "coffee", "grass", "gravel"}
    images = photographs()
    assert [image.ndim for image in images] == [2] * 6
    assert all(0 <= image.min() < 0.5 < image.max() <= 1 for image in images)


def test_the_photographs_name_their_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    with pytest.raises(nm.UnavailableError, match=r"neuromorph\[photographs\]"):
        photographs()


def test_held_out_patches_share_no_pixel_with_the_others():
    train, test = whitened_patches([NOISE], 2000, 500, size=4)
    assert (train.shape, test.shape) == ((2000, 16), (500, 16))
    assert not np.intersect1d(train, test).size
    assert train.var() == pytest.approx(0.1, rel=0.1)
    assert_array_equal(train, whitened_patches([NOISE], 2000, 500, size=4)[0])
    assert not np.array_equal(train, whitened_patches([NOISE], 2000, 500, size=4, seed=1)[0])


def test_whitening_weighs_each_frequency_by_the_filter():
    f = np.array([1 / 8, 3 / 8])
    wave = np.cos(2 * np.pi * f[:, None] * (np.arange(64) + 0.5)).sum(axis=0)
    patch = whitened_patches([np.tile(5 + wave, (8, 1))], 1, 0)[0][0]
    spectrum, gain = np.abs(np.fft.rfft(patch[:8])), f * np.exp(-((f / 0.4) ** 4))
    assert_allclose(spectrum[[0, 1, 3]] / spectrum[1], [0, 1, gain[1] / gain[0]], atol=1e-9)


@pytest.mark.parametrize(
    ("images", "message"),
    [
        ([], "no images"),
        (NOISE, "list of grey images"),
        ([np.ones((64, 64, 3))], "list of grey images"),
        ([NOISE, NOISE[:, :55]], "image 1 .* 56 wide"),
        ([np.ones((64, 64))], "blank"),
        ([NOISE * np.nan], "nan"),
    ],
)
def test_bad_images(images, message):
    with pytest.raises(nm.ModelError, match=message):
        whitened_patches(images)


def test_without_the_photographs_reproduce_fails_that_entry_and_goes_on(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    status, data, _ = cli("reproduce", "sparse-coding", "pattern-geometry", "--quick")
    first, *others = data["checks"]
    assert (status, first["passed"]) == (1, False)
    assert "neuromorph[photographs]" in first["measured"]
    assert {check["network"] for check in others} == {"pattern-geometry"}
    assert {check["status"] for check in others} <= {"passed", "not reproduced"}
