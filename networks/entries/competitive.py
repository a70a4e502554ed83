"""The checks, figure and text of ``competitive``."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Array
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.competition import unit_length
from neuromorph.theory.patterns import cosine, flipped, generator, random_patterns, sparseness

from ..learning.competitive_net import CompetitiveNet
from ..learning.spiking_competition import competitive, winning_cells
from ..memory.associator import PatternAssociator
from ._bars import bars
from ._measuring import likeness

_BARS = bars(3 * np.arange(28), 20, 100)
_XOR, _ANSWERS = np.array([[1, 0], [0, 1], [1, 1]]), np.array([[1], [1], [0]])
_SOFT: dict[str, Any] = {"competition": "softmax", "temperature": 0.03}


def _fit(x: Array, units: int, seed: int, **options: Any) -> CompetitiveNet:
    return CompetitiveNet(units, random_state=seed, **options).fit(x)


def _more(seeds: range) -> range:
    return range(4 * seeds.start, 4 * seeds.stop)


def _used(net: CompetitiveNet, x: Array) -> int:
    return len(np.unique(net.predict(x)))


def _exemplars(seed: int) -> Array:
    """Eight variants of each of 8 prototypes, with 6 of 64 bits flipped."""
    return flipped(random_patterns(8, 64, 32, seed).repeat(8, axis=0), 6, seed)


def _sparsening(seed: int) -> list[float]:
    x = _exemplars(seed)
    before, after = (_fit(x, 8, seed, epochs=n, **_SOFT).transform(x) for n in (0, 16))
    given, made = likeness(x), likeness(after)
    return [
        *(sparseness(y).mean() for y in (before, after)),
        made[given > 0.8].mean(),
        made[given < 0.7].mean() / given[given < 0.7].mean(),
    ]


def _runs(seed: int) -> list[float]:
    blank, trained = (_fit(_BARS, 100, seed, epochs=n) for n in (0, 20))
    runs = 1 + np.count_nonzero(np.diff(trained.predict(_BARS)))
    moved = ~np.isclose(blank.weights_, trained.weights_).all(axis=1)
    return [_used(blank, _BARS), _used(trained, _BARS), runs / _used(trained, _BARS), moved.mean()]


def _claimed(seed: int) -> list[int]:
    """The units that win bars shown once an epoch, and bars shown five times."""
    rare, frequent = _BARS[:14], _BARS[14:]
    net = _fit(np.vstack([rare, *[frequent] * 5]), 12, seed, conscience=0.3, epochs=10)
    return [_used(net, rare), _used(net, frequent)]


def _singled_out(seed: int) -> float:
    """The share of 10 objects, only ever seen in pairs, that some unit's weights resemble."""
    objects = np.eye(10).repeat(5, axis=1)
    net = _fit(np.array([a + b for a, b in combinations(objects, 2)]), 20, seed, active=4)
    return float(np.mean(cosine(objects[:, None], net.weights_).max(axis=1) > 0.9))


def _category_checks(seeds: range) -> Iterator[Check]:
    before, after, alike, unlike = np.mean([_sparsening(s) for s in seeds], axis=0)
    claim = "64 variants of 8 prototypes, 8 units: output sparseness before and after learning"
    yield ordered(claim, [before, after], "falling", basis="published")
    claim = "Mean cosine of two outputs, if that of the inputs is over 0.8"
    yield within(claim, alike, low=0.9, basis="published")
    claim = "The same if it is under 0.7, as a share of the inputs' cosine"
    yield within(claim, unlike, high=0.5, basis="published")
    blank, trained, runs, moved = np.mean([_runs(s) for s in seeds], axis=0)
    claim = "28 overlapping bars, 100 units: different winners without learning"
    yield within(claim, blank, 14, 23, basis="own")
    yield within("The same after 20 epochs", trained, 5, 8, basis="own")
    yield near("Unbroken runs of bars for each winner", runs, 1, 0, basis="published")
    yield within("Share of the units that learn at all", moved, high=0.2, basis="published")
    claim = "With a conscience, units that win rare bars, and bars five times as frequent"
    claimed = np.mean([_claimed(s) for s in seeds[::2]], axis=0).tolist()
    yield ordered(claim, claimed, "rising", basis="published")
    claim = (
        "Share of 10 objects, seen only in pairs, that get a unit of their own (cosine over 0.9)"
    )
    yield within(claim, np.mean([_singled_out(s) for s in seeds]), low=0.8, basis="published")


def _greed(seed: int, active: int = 500, offset: float = 0, **options: Any) -> float:
    """The share of 50 random patterns of 1,000 inputs that go to the busiest of 50 units."""
    x = random_patterns(50, 1000, active, seed) - offset
    return float(np.bincount(_fit(x, 50, seed, epochs=5, **options).predict(x)).max() / 50)


def _restless(seed: int, connectivity: float) -> float:
    """The share of the bars whose winner changes with two more epochs."""
    early, late = (
        _fit(_BARS, 30, seed, connectivity=connectivity, learning_rate=0.3, epochs=n).predict(_BARS)
        for n in (10, 12)
    )
    return float(np.mean(early != late))


def _centres(seed: int) -> float:
    """How far the instar rule leaves a winner from the mean of its samples, at worst."""
    x = unit_length(_exemplars(seed).astype(float))
    net = _fit(x, 8, seed, rule="instar", conscience=0.3, learning_rate=0.05)
    won = net.predict(x)
    return max(float(np.linalg.norm(net.weights_[k] - x[won == k].mean(axis=0))) for k in set(won))


def _principal(seed: int) -> float:
    """The projection of a lone Oja unit's weights on the first principal component."""
    x = unit_length(generator(seed).normal(size=(200, 5)) * [1, 1, 3, 1, 1])
    net = _fit(x, 1, seed, rule="oja", competition="none", learning_rate=0.02, epochs=5)
    return float(abs(net.weights_[0] @ np.linalg.svd(x, full_matrices=False)[2][0]))


def _solves(seed: int, **options: Any) -> bool:
    recoded = _fit(_XOR, 3, seed, epochs=60, **options).transform(_XOR)
    return np.array_equal(PatternAssociator(recoded, _ANSWERS, "hebb").recall(recoded, 1), _ANSWERS)


def _variant_checks(seeds: range) -> Iterator[Check]:
    claim = "50 half-on patterns of 1,000 collapse: the share that the busiest of 50 units wins"
    yield within(claim, np.mean([_greed(s) for s in seeds[::3]]), low=0.5, basis="published")
    cures: list[dict[str, Any]] = [{"offset": 0.5}, {"active": 100}, {"connectivity": 0.2}]
    claim = "The same with signed inputs, with a tenth of the inputs on, and with a fifth wired"
    cured = [np.mean([_greed(s, **cure) for s in seeds[::3]]) for cure in cures]
    yield within(claim, cured, high=0.25, basis="published")
    claim = "Share of bars whose winner still changes, fully wired and with a fifth wired"
    changes = [fmean(_restless(s, wired) for s in seeds) for wired in (1, 0.2)]
    yield ordered(claim, changes, "falling", basis="published")
    remedies: list[dict[str, Any]] = [{}, {"leak": 0.05}, {"conscience": 0.3}]
    sets = {s: _exemplars(s) for s in _more(seeds)}
    plain, *helped = (
        fmean(_used(_fit(x, 8, s, epochs=10, **each), x) for s, x in sets.items())
        for each in remedies
    )
    claim = "8 prototypes, 8 units: how many more come into use with a leak, and with a conscience"
    yield within(claim, np.subtract(helped, plain), low=1, basis="published")
    claim = "Instar rule: greatest distance of a winner from the mean of its unit-length samples"
    yield within(claim, max(_centres(s) for s in seeds[::2]), high=0.1, basis="published")
    claim = "Oja's rule: projection of a linear unit's weights on the first principal component"
    yield near(claim, np.mean([_principal(s) for s in seeds[::3]]), 1, 0.03, basis="published")
    claim = (
        "Winners for the inputs 10, 01 and 11, keeping the weights' length and keeping their sum"
    )
    told = [
        fmean(_used(_fit(_XOR, 6, s, rule=rule, epochs=60), _XOR) for s in _more(seeds))
        for rule in ("hebb", "sum")
    ]
    yield ordered(claim, told, "falling", basis="published")


def _guided(seed: int, **options: Any) -> list[float]:
    """The cosine of the outputs for two patterns alone: guided apart, not at all, and together."""
    pair = bars([0, 10], 20, 30)
    guides = bars([0, 20], 20, 40), np.zeros((2, 40)), bars([0, 0], 20, 40)
    nets = [_fit(np.hstack([pair, b]), 20, seed, epochs=50, **options) for b in guides]
    return [float(cosine(*net.transform(np.hstack([pair, guides[1]])))) for net in nets]


def _flavoured(seed: int) -> list[float]:
    """How well smell categories follow the paired tastes, without and with the upper layer's help."""
    taste = np.array([0, 1, 0, 1])  # It goes with the lesser of a smell's two features.
    smells = np.hstack([bars([0, 0, 20, 20], 20, 40), bars(5 * taste, 5, 10)])
    tastes = np.eye(2)[taste]
    alone = _fit(smells, 2, seed, conscience=0.3)
    below = np.hstack(
        [alone.transform(smells), 3 * _fit(tastes, 2, seed, conscience=0.3).transform(tastes)]
    )
    back = 6 * _fit(below, 2, seed, conscience=0.3).transform(below)
    helped = _fit(np.hstack([smells, back]), 2, seed, conscience=0.3)
    found = alone.predict(smells), helped.predict(np.hstack([smells, 0 * back]))
    return [adjusted_rand_score(taste, each) for each in found]


def _recoding_checks(seeds: range) -> Iterator[Check]:
    starts = _more(seeds)
    direct = PatternAssociator(_XOR, _ANSWERS, "hebb")
    claim = (
        "10 → 1, 01 → 1, 11 → 0: the most answers that an associator gets right, at any threshold"
    )
    best = max(np.sum(direct.recall(_XOR, level) == _ANSWERS) for level in range(4))
    yield within(claim, best, high=2, basis="published")
    claim = "Share of random starts from which it gets all three, after 3 competitive units"
    yield within(claim, np.mean([_solves(s) for s in starts]), 0.7, basis="own")
    solved = np.mean([_solves(s, conscience=0.3) for s in starts])
    yield within("The same with a conscience", solved, 0.95, basis="own")
    claim = "Power 3: cosine of two patterns' outputs after different guides, no guide, one guide"
    guided = np.mean([_guided(s, competition="power") for s in seeds[::3]], axis=0).tolist()
    yield ordered(claim, guided, "rising", basis="published")
    claim = (
        "Agreement of smell categories with the paired tastes, without and with back-projections"
    )
    flavoured = np.mean([_flavoured(s) for s in seeds], axis=0).tolist()
    yield ordered(claim, flavoured, "rising", basis="published")


def _spiking(seed: int, learning: float) -> list[float]:
    task = competitive(learning_gain=learning, seed=seed)
    result = nm.simulate(task, seed=seed)
    trial, found = result.trial(), task.measure(result)
    won = winning_cells(trial, trial.condition.labels["tests"])
    agreement = adjusted_rand_score(np.arange(len(won)) // 5, won)
    return [agreement, found["consistent"][0], found["match"][0]]


def _spiking_checks(seeds: range) -> Iterator[Check]:
    on, off = (np.mean([_spiking(s, learning) for s in seeds], axis=0) for learning in (1, 0))
    claim = (
        "Spiking: agreement of winners with 4 prototypes; share of distorted cues that keep theirs"
    )
    yield within(claim, on[:2], low=0.9, basis="own")
    yield within("Spiking: the same two without plasticity", off[:2], high=0.6, basis="own")
    claim = "Spiking: cosine of a pattern with its winner's weights, without and with plasticity"
    yield ordered(claim, [off[2], on[2]], "rising", basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(10 if quick else 40)
    for group in (_category_checks, _variant_checks, _recoding_checks, _spiking_checks):
        yield from group(seeds)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3, width_ratios=[2, 2, 3])
    x = _exemplars(0)
    for epochs, label in ((0, "before"), (16, "after")):
        y = _fit(x, 8, 0, epochs=epochs, **_SOFT).transform(x)
        left.plot(likeness(x), likeness(y), ".", markersize=2, label=label)
    left.set(
        title="Pairs of patterns", xlabel="cosine of the inputs", ylabel="cosine of the outputs"
    )
    left.set(ylim=(-0.05, 1.25), yticks=[0, 0.5, 1])
    left.legend(frameon=False, markerscale=4, loc="upper center", ncols=2)
    for epochs, marker in ((0, "."), (20, "s")):
        middle.plot(_fit(_BARS, 100, 0, epochs=epochs).predict(_BARS), marker, markersize=4)
    middle.set(title="A sliding bar, before and after", xlabel="position", ylabel="winner")
    trial = nm.simulate(competitive()).trial()
    tests = trial.condition.labels["tests"]
    plots.raster(trial, ["output"], ax=right)
    right.set(title="Spiking: five variants of each of 4 prototypes", xlim=tests.flat[[0, -1]])


ENTRY = Entry(
    summary="Units compete for each input, and learn its categories without a teacher",
    source="Rolls 2016; MacLennan 2017",
    notes="""
        `CompetitiveNet` is the rate form, a scikit-learn transformer with a choice of competitions and
        rules. It can recode patterns that a single layer, such as
        [pattern-associator](#pattern-associator), cannot learn. To guide its categories, train on
        `np.hstack([x, guide])` and afterwards give zeros for the guide. The check of back-projections
        trains the two layers in turn. If the inputs are dense and positive, a few units win them all, so
        centre them or set `conscience`. Agreement is the adjusted Rand index, which is 0 by chance and 1
        at best.

        Three of Rolls's results hold only in part. His sparseness falls from 0.39 to 0.17. Ours, with a
        softmax at a temperature of 0.03, starts near 0.39 but ends at 0.13. Under the power law, guides
        can both pull outputs together and push them apart. With 4 winners of 20 they only push, and with
        a softmax at 0.1 they only pull. A `leak` brings unused units into use for dense patterns, but
        hardly any for sparse bars.

        The task `competitive` learns inside the spiking network. LIF cells inhibit each other, and the
        `Hebbian` rule keeps each cell's weight vector at a fixed length. Each pattern is shown for 60 ms
        in every 100; then learning stops, and each is tested whole and distorted. It needs sparse
        patterns that fall into groups, and about twice as many cells as groups. Binarised handwritten
        digits overlap too much: about three cells win them all, whatever their class.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.learning import CompetitiveNet, competitive

        x = [[1, 0], [0, 1], [1, 1]]
        net = CompetitiveNet(units=3, conscience=0.3, epochs=60).fit(x)
        assert sorted(net.predict(x)) == [0, 1, 2]  # So transform(x) is linearly independent.

        task = competitive(prototypes=3)  # or your patterns, as an array or a file's name
        trial = nm.simulate(task).trial()
        tests = trial.condition.labels["tests"]
        winners = [trial.spike_counts("output", *test).argmax() for test in tests]
        assert len(set(winners)) == 3
    """,
    checks=_checks,
    draw=_draw,
    task=competitive,
    misprints=["The last bar of the demonstration needs 101 of the 100 inputs; we cut it short."],
)
