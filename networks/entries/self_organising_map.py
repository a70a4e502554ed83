"""The checks, figure and text of ``self-organising-map``."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist, pdist

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within
from neuromorph.theory.patterns import correlation, cosine, generator

from ..datasets import digits
from ..learning.self_organising_map import SelfOrganisingMap
from ._bars import bars

_BARS = bars(3 * np.arange(28), 20, 100)
_RING = bars(8 * np.arange(8), 16, 64, wrap=True)


def _ell(seed: int) -> Floats:
    points = generator(seed).random((400, 2))
    return points[points.min(axis=1) < 0.3][:120]


def _kohonen(x: Floats, units: Any, seed: int, **options: Any) -> SelfOrganisingMap:
    return SelfOrganisingMap(units, epochs=6, random_state=seed, **options).fit(x)


def _hat(x: Floats, units: Any, seed: int, **options: Any) -> SelfOrganisingMap:
    return SelfOrganisingMap(units, form="mexican-hat", random_state=seed, **options).fit(x)


def _order(model: SelfOrganisingMap, x: Floats) -> float:
    """The correlation of the distance between two samples with that between their units."""
    return float(correlation(pdist(x), pdist(model.positions_[model.predict(x)])))


def _breaks(model: SelfOrganisingMap, x: Floats) -> float:
    """The share of the samples whose two nearest units are not neighbours, diagonals included."""
    first, second = model.positions_[cdist(x, model.weights_).argsort()[:, :2].T]
    return float(np.mean(np.abs(first - second).max(axis=1) > 1))


def _smoothness(model: SelfOrganisingMap) -> float:
    """The mean correlation of the weights of units that are side by side."""
    one, other = np.nonzero(cdist(model.positions_, model.positions_) == 1)
    return float(correlation(model.weights_[one], model.weights_[other]).mean())


def _steadiness(model: SelfOrganisingMap) -> float:
    """The share of the steps from bar to bar that move the activity the map's usual way round."""
    y, shifts = model.transform(_RING), np.arange(-8, 9)
    fits = [np.sum(np.roll(y, shift, axis=1) * np.roll(y, -1, axis=0), axis=1) for shift in shifts]
    moves = shifts[np.argmax(fits, axis=0)]
    return float(max(np.mean(moves > 0), np.mean(moves < 0)))


def _interpolated(seed: int) -> float:
    """The share of unseen bars whose rates are most like those of a trained bar next to them."""
    y = _hat(_BARS[::3], 100, seed, radius=11).transform(_BARS)
    nearest, place = 3 * cosine(y[:, None], y[::3]).argmax(axis=1), np.arange(len(y))
    return float(np.mean(np.abs(nearest - place)[place % 3 > 0] < 3))


def _kohonen_checks(seeds: range) -> Iterator[Check]:
    def mean(measure: Any, data: list[Floats], units: Any, **options: Any) -> float:
        pairs = zip(data, seeds, strict=True)
        return float(np.mean([measure(_kohonen(x, units, s, **options), x) for x, s in pairs]))

    ells = [_ell(s) for s in seeds]
    squares, cubes = ([generator(s).random((120, n)) for s in seeds] for n in (2, 10))
    claim = "Kohonen: order of a chain of 50 in an L, and of a 6 x 6 sheet in a square"
    found = [mean(_order, ells, 50), mean(_order, squares, (6, 6))]
    yield within(claim, found, low=0.8, basis="published")
    found = [mean(_order, ells, 50, radius=0), mean(_order, squares, (6, 6), radius=0)]
    yield within("The same without neighbours", found, high=0.2, basis="own")
    claim = "Share of samples at a break in the sheet, with 2 and with 10 input dimensions"
    found = [mean(_breaks, data, (6, 6)) for data in (squares, cubes)]
    yield ordered(claim, found, "rising", basis="published")


def _hat_checks(seeds: range) -> Iterator[Check]:
    claim = (
        "Mexican hat, 8 bars on a ring of 64: share of steps that go one way, untrained and trained"
    )
    steady = [
        fmean(_steadiness(_hat(_RING, 64, s, radius=4, periodic=True, epochs=n)) for s in seeds)
        for n in (0, 20)
    ]
    yield ordered(claim, steady, "rising", basis="published")
    lines = [_hat(_BARS, 100, s, radius=11, epochs=10) for s in seeds]
    sheets = [_hat(_BARS, (10, 10), s, epochs=10) for s in seeds]
    claim = "28 bars: correlation of neighbours' weights, on a line of 100 and a 10 x 10 sheet"
    smooth = [np.mean([_smoothness(model) for model in models]) for models in (lines, sheets)]
    yield within(claim, smooth, low=0.7, basis="published")
    rough = np.mean([_smoothness(_hat(_BARS, 100, s, radius=0, epochs=10)) for s in seeds])
    yield within("The same on the line without the filter", rough, -0.2, 0.2, basis="own")
    claim = "Maps differ between runs: mean correlation of a unit's weights in two"
    w = np.array([model.weights_ for model in lines])
    yield within(claim, correlation(w[1:], w[:-1]).mean(), high=0.5, basis="published")
    claim = "Trained on every third bar: share of the others that map next to a trained neighbour"
    yield within(claim, np.mean([_interpolated(s) for s in seeds]), low=0.9, basis="published")


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(5 if quick else 30)
    yield from _kohonen_checks(seeds)
    yield from _hat_checks(seeds)
    if not quick:  # Rings differ so much that it takes hundreds to place their mean.
        rings = [_steadiness(_hat(_RING, 64, s, radius=4, periodic=True)) for s in range(400)]
        claim = "Share of steps that go one way, over 400 trained rings"
        yield within(claim, np.mean(rings), low=0.8, basis="own")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    points = _ell(0)
    left.plot(*points.T, ".", color="0.7")
    left.plot(*SelfOrganisingMap(50).fit(points).weights_.T, ".-")
    left.set(title="Kohonen: a chain of 50 in an L", aspect="equal")
    rates = _hat(_BARS, 100, 0, radius=11).transform(_BARS)
    middle.imshow(rates, "Greys", aspect="auto")
    middle.set(title="Mexican hat: rates for a sliding bar", xlabel="unit", ylabel="position")
    tiles = SelfOrganisingMap((8, 10), epochs=10).fit(digits()[0]).weights_.reshape(8, 10, 8, 8)
    right.imshow(np.block([[np.pad(tile, (0, 1)) for tile in row] for row in tiles]), "Greys")
    right.set(title="Weights of a map of handwritten digits", xticks=[], yticks=[])


ENTRY = Entry(
    summary="Neighbouring units come to prefer similar inputs, on a line or a sheet",
    source="Kohonen 1982; Rolls 2016; MacLennan 2017",
    notes="""
        `SelfOrganisingMap` is a scikit-learn transformer. Kohonen's form compares by distance, so scale
        the features alike. Its neighbourhood and learning rate shrink geometrically, and its weights
        start at random samples. The measure of order is the correlation between two distances: that
        between two samples, and that between their units. The map has a break where a sample's two
        nearest units are not neighbours.

        The Mexican-hat form is a [competitive](#competitive) net with a filter that subtracts the mean
        input of the far units from that of the near ones. A `radius` of 4 is close to Rolls's 24 taps. A
        map much longer than the filter has several patches of activity, so use `transform` there and not
        `predict`. The patches move steadily with the pattern, as in his figure, in only about half of the
        runs; the others have breaks. The digits are those of Alpaydin and Kaynak (1998).
    """,
    example="""
        import numpy as np
        from neuromorph.networks.learning import SelfOrganisingMap

        x = np.linspace(0, 1, 50)[:, None]
        model = SelfOrganisingMap(units=10).fit(x)  # or units=(rows, columns)
        places = model.positions_[model.predict(x)]
        assert abs(np.corrcoef(x.T, places.T)[0, 1]) > 0.95
    """,
    checks=_checks,
    draw=_draw,
    misprints=[
        "The lateral filter is printed as eight each of 5, 10 and 5, but said to inhibit; we take -5.",
        "Its 8 patterns span 72 of the 64 inputs; we wrap them round.",
    ],
)
