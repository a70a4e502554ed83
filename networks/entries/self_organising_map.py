"""The checks, figure and text of ``self-organising-map``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist, pdist

from neuromorph.arrays import Floats, Ints
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within
from neuromorph.theory.patterns import correlation, generator

from ..datasets import digits
from ..learning.self_organising_map import SelfOrganisingMap
from ._bars import bars

_BARS = bars(3 * np.arange(28), 20, 100)
_RING = bars(8 * np.arange(8), 16, 64, wrap=True)
_HALFWAY = bars(4 + 8 * np.arange(8), 16, 64, wrap=True)
_SYSTEM = "Rolls: self-organising map"


def _ell(seed: int) -> Floats:
    points = generator(seed).random((400, 2))
    return points[points.min(axis=1) < 0.3][:120]


def _squares(seed: int, dimensions: int = 2) -> Floats:
    return generator(seed).random((120, dimensions))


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


def _moves(rates: Floats, later: Floats) -> Ints:
    """The shift round the ring that best takes each row of the rates to the later one."""
    shifts = np.arange(-8, 9)
    fits = [np.sum(np.roll(rates, shift, axis=1) * later, axis=1) for shift in shifts]
    return np.asarray(shifts[np.argmax(fits, axis=0)])


def _ring(seed: int, epochs: int = 20) -> tuple[float, float]:
    """The shares of the steps between bars that go the usual way, and that a new bar divides."""
    model = _hat(_RING, 64, seed, radius=4, periodic=True, sparseness=0.4, epochs=epochs)
    y = model.transform(_RING)
    step, part = _moves(y, np.roll(y, -1, axis=0)), _moves(y, model.transform(_HALFWAY))
    order = max(np.mean(step > 0), np.mean(step < 0))
    return float(order), float(np.mean(part * (step - part) > 0))


def _rings(count: int, **options: Any) -> Floats:
    return np.mean([_ring(seed, **options) for seed in range(count)], axis=0)


def _ring_check(steady: float) -> Check:
    claim = "Mexican hat, 8 bars on a ring of 64: share of steps that move the activity one way"
    return within(claim, steady, low=0.8, basis="own").as_main(_SYSTEM)


def _seeds(quick: bool) -> range:
    return range(5 if quick else 30)


def _order_check(quick: bool, radius: float | None = None) -> Check:
    found = [
        fmean(_order(_kohonen(draw(s), units, s, radius=radius), draw(s)) for s in _seeds(quick))
        for draw, units in ((_ell, 50), (_squares, (6, 6)))
    ]
    claim = "Kohonen: order of a chain of 50 in an L, and of a 6 x 6 sheet in a square"
    return within(claim, found, low=0.8, basis="own").as_main(_SYSTEM)


def _smoothness_check(quick: bool, radii: tuple[float, float | None] = (11, None)) -> Check:
    smooth = [
        fmean(_smoothness(_hat(_BARS, units, s, radius=radius, epochs=10)) for s in _seeds(quick))
        for units, radius in zip((100, (10, 10)), radii, strict=True)
    ]
    claim = "28 bars: correlation of neighbours' weights, on a line of 100 and a 10 x 10 sheet"
    return within(claim, smooth, low=0.7, basis="own").as_main(_SYSTEM)


def _checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    yield _order_check(quick)
    claim = "Share of samples at a break in the sheet, with 2 and with 10 input dimensions"
    found = [
        fmean(_breaks(_kohonen(_squares(s, n), (6, 6), s), _squares(s, n)) for s in seeds)
        for n in (2, 10)
    ]
    yield ordered(claim, found, "rising", basis="published")
    steady, divided = _rings(60 if quick else 400)  # Rings differ much, so it takes many.
    yield _ring_check(steady)
    claim = "Share of unseen bars that map between their trained neighbours: its rise with learning"
    yield within(claim, divided - _rings(2 * len(seeds), epochs=0)[1], low=0.25, basis="own")
    yield _smoothness_check(quick)
    claim = "Maps differ between runs: mean correlation of a unit's weights in two"
    w = np.array([_hat(_BARS, 100, s, radius=11, epochs=10).weights_ for s in seeds])
    yield within(claim, correlation(w[1:], w[:-1]).mean(), high=0.5, basis="own")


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
        input of the far units from that of the near ones. A `radius` of 4 is close to Rolls's 24 taps,
        and a `sparseness` of 0.4 is what cutting off their output at zero gives. A map much longer than
        the filter has several patches of activity, so use `transform` there and not `predict`. On some
        rings the patches move steadily with the pattern all the way round, as in his figure; the others
        have the breaks that he also describes. The digits are those of Alpaydin and Kaynak (1998).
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
    controls={
        "no neighbours": partial(_order_check, radius=0),
        "no lateral filter": partial(_smoothness_check, radii=(0, 0)),
        "untrained rings": lambda quick: _ring_check(_rings(60 if quick else 400, epochs=0)[0]),
    },
    misprints=[
        "The lateral filter is printed as eight each of 5, 10 and 5, but said to inhibit; we take -5.",
        "Its 8 patterns span 72 of the 64 inputs; we wrap them round.",
    ],
)
