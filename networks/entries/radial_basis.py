"""The checks, figure and text of ``radial-basis``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from statistics import fmean
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.linear_model import LinearRegression, SGDRegressor
from sklearn.neural_network import MLPRegressor

from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import generator

from ..learning.competitive_net import CompetitiveNet
from ..learning.radial_basis import RadialBasis
from ._measuring import likeness

UNITS, SAMPLES, GOAL = 12, 40, 0.15
_TUNINGS: tuple[Any, ...] = "gaussian", "cosine"
_ROLLS, _MACLENNAN = "Rolls: radial basis network", "MacLennan: radial basis and coarse coding"
_GRID = np.linspace(-0.95, 0.95, 100)[:, None]


def _wave(x: Floats) -> Floats:
    return np.sin(2 * np.pi * x[:, 0])


def _points(seed: int, count: int = SAMPLES) -> Floats:
    """One random point in each of `count` equal parts of -1 to 1, in a random order."""
    rng = generator(seed)
    return 2 * (rng.permutation(count) + rng.random(count))[:, None] / count - 1


def _directions(x: Floats) -> Floats:
    return np.hstack([np.cos(np.pi * x), np.sin(np.pi * x)])


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _error(seed: int, units: int, tuning: Any) -> float:
    """The error of a least-squares read-out at new points; cosine units see them as directions."""
    x, code = _points(seed, 150), _directions if tuning == "cosine" else np.asarray
    basis = RadialBasis(units, tuning=tuning, epochs=3, random_state=seed).fit(code(x))
    read_out = LinearRegression().fit(basis.transform(code(x)), _wave(x))
    return _rms(read_out.predict(basis.transform(code(_GRID))) - _wave(_GRID))


def _course(model: Any, x: Floats, targets: Floats, test: Floats, passes: int) -> Iterator[float]:
    for _ in range(passes):
        yield _rms(model.partial_fit(x, targets).predict(test) - _wave(_GRID))


def _delta_rule(seed: int, passes: int, width: float = 1) -> Iterator[float]:
    """The error after each pass. The first ones place the centres, and so count as no progress."""
    x = _points(seed)
    basis = RadialBasis(UNITS, width=width, epochs=2, random_state=seed).fit(x)
    yield from [_rms(_wave(_GRID))] * basis.epochs
    rule = SGDRegressor(
        penalty=None, learning_rate="constant", eta0=1, fit_intercept=False, random_state=seed
    )
    yield from _course(
        rule, basis.transform(x), _wave(x), basis.transform(_GRID), passes - basis.epochs
    )


def _backpropagation(seed: int, passes: int) -> Iterator[float]:
    peer = MLPRegressor(
        hidden_layer_sizes=(UNITS,),
        activation="tanh",
        solver="sgd",
        alpha=0,
        batch_size=4,
        learning_rate_init=0.04,
        momentum=0.97,
        random_state=np.random.RandomState(seed),
    )
    x = _points(seed)
    return _course(peer, 3 * x, _wave(x), 3 * _GRID, passes)


def _passes(course: Iterator[float]) -> int:
    """The passes until the error reaches `GOAL`, or all that there are."""
    passes = 0
    for error in course:
        passes += 1
        if error <= GOAL:
            break
    return passes


def _decoded(seed: int) -> list[float]:
    """The error of a direction read from noisy rates: by the most active unit, and by all."""
    x, rng = _directions(_points(seed, 150)), generator(seed, "noise")
    basis = RadialBasis(UNITS, tuning="cosine", epochs=3, random_state=seed).fit(x)
    y = basis.transform(x) + rng.normal(0, 0.05, (len(x), UNITS))
    angles = basis.weights_ @ [1, 1j]
    guesses = angles[y.argmax(axis=1)], y @ angles
    return [_rms(np.angle(guess / (x @ [1, 1j]), deg=True)) for guess in guesses]


def _gap(seed: int, epochs: int) -> float:
    """The distance from a sample to the nearest centre."""
    x = generator(seed).random((150, 2))
    centres = RadialBasis(UNITS, epochs=epochs, random_state=seed).fit(x).weights_
    return _rms(cdist(x, centres).min(axis=1))


def _shared(seed: int) -> float:
    """The share of its active units that a sparse code has in common with an unrelated one."""
    x = generator(seed).normal(size=(20, 200))
    net = CompetitiveNet(1000, active=200, connectivity=0.1, epochs=0, random_state=seed)
    return float(likeness(net.fit_transform(x)).mean())


def _seeds(quick: bool) -> range:
    return range(5 if quick else 30)


@cache
def _backpropagation_passes(seed: int) -> int:
    return _passes(_backpropagation(seed, 100))


def _speed_check(quick: bool, width: float = 1) -> Check:
    ours = np.median([_passes(_delta_rule(s, 100, width)) for s in _seeds(quick)])
    theirs = np.median([_backpropagation_passes(s) for s in _seeds(quick)])
    claim = f"Passes to an error of {GOAL}: how many times as many backpropagation takes (medians)"
    return within(claim, theirs / ours, low=3, basis="own").as_main(_ROLLS)


def _fit_check(quick: bool) -> Check:
    error = fmean(_error(s, 30, "cosine") for s in _seeds(quick))
    claim = "Error on two periods of a sine, with 30 cosine units"
    return within(claim, error, high=0.05, basis="own").as_main(_MACLENNAN)


def _checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    sums = RadialBasis(UNITS).fit(_points(0)).transform(100 * _GRID).sum(axis=1)
    claim = "Least and greatest sum of the Gaussian rates, also far from every centre"
    yield near(claim, [sums.min(), sums.max()], 1, 1e-9, basis="derived")
    tuned = [RadialBasis(UNITS, tuning=each).fit(_directions(_points(0))) for each in _TUNINGS]
    own = [each.transform(each.weights_).argmax(axis=1) == np.arange(UNITS) for each in tuned]
    claim = "Share of the Gaussian and of the cosine units that are the most active at their centre"
    yield near(claim, np.mean(own, axis=1), 1, 0, basis="derived")
    claim = "Distance to the nearest of 12 centres, placed at random samples and by competition"
    gaps = [fmean(_gap(s, epochs) for s in seeds) for epochs in (0, 5)]
    yield ordered(claim, gaps, "falling", basis="own")
    yield _speed_check(quick)
    fit = _fit_check(quick)
    yield fit
    finest = {"gaussian": fmean(_error(s, 30, "gaussian") for s in seeds), "cosine": fit.measured}
    yield within("The same with 30 Gaussian units", finest["gaussian"], high=0.05, basis="own")
    for tuning in _TUNINGS:
        errors = [fmean(_error(s, units, tuning) for s in seeds) for units in (4, 10)]
        claim = f"The same with 4, 10 and 30 {tuning} units"
        yield ordered(claim, [*errors, finest[tuning]], "falling", basis="own")
    claim = "Error (degrees) of a direction read from the most active noisy unit, and from all 12"
    decoded = np.mean([_decoded(s) for s in seeds], axis=0).tolist()
    yield ordered(claim, decoded, "falling", basis="published").as_main(_MACLENNAN)
    claim = (
        "Random conjunctions, a fifth active: share of active units that two inputs have in common"
    )
    yield near(claim, fmean(map(_shared, seeds)), 0.2, 0.1, basis="derived")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    x = _points(0, 150)
    left.plot(_GRID, RadialBasis(UNITS).fit(x).transform(_GRID))
    left.set(title="12 normalised Gaussian units", xlabel="input", ylabel="rate")
    tuned = RadialBasis(UNITS, tuning="cosine").fit(_directions(x))
    middle.plot(180 * _GRID, tuned.transform(_directions(_GRID)))
    middle.set(title="12 cosine-tuned units", xlabel="direction (degrees)", ylabel="rate")
    for course, label in ((_delta_rule, "radial basis"), (_backpropagation, "backpropagation")):
        errors = np.median([list(course(seed, 100)) for seed in range(9)], axis=0)
        right.semilogx(1 + np.arange(100), errors, label=label)
    right.set(title="Learning a sine (median of 9)", xlabel="passes", ylabel="RMS error")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="Locally tuned units let one linear layer learn a smooth mapping in a few passes",
    source="Rolls 2016; MacLennan 2017",
    notes="""
        `RadialBasis` is a scikit-learn transformer. Competition by distance places its centres, as in a
        [self-organising map](#self-organising-map) without neighbours. Follow it with
        `LinearRegression` or `Ridge` for least squares, or with `SGDRegressor` for the delta rule.
        Cosine units see only a sample's direction, so add a constant feature if its length matters.
        They are cut off at a threshold, as plain cosines would add nothing to a linear read-out, and
        are all silent far from the centres.

        The checks compare how fast this network and a multilayer one learn 40 points of a sine, each with
        12 hidden units and at most 100 passes. The delta rule learns sample by sample, and its count
        includes the 2 passes that place the centres. The multilayer network is scikit-learn's
        `MLPRegressor` with tanh units and batches of 4, at the best of 12 settings of rate and momentum.
        In about one run in seven, the radial basis loses its lead and needs over 30 passes.
    """,
    example="""
        import numpy as np
        from sklearn.linear_model import LinearRegression
        from sklearn.pipeline import make_pipeline
        from neuromorph.networks.learning import RadialBasis

        x = np.random.default_rng(0).uniform(-1, 1, (400, 2))
        y = np.sin(3 * x[:, 0]) * x[:, 1]
        model = make_pipeline(RadialBasis(units=30), LinearRegression()).fit(x[:300], y[:300])
        assert model.score(x[300:], y[300:]) > 0.95
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "Gaussians ten times as wide": partial(_speed_check, width=10),
    },
)
