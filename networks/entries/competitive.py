"""The checks, figure and text of ``competitive``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.competition import unit_length
from neuromorph.theory.patterns import cosine, flipped, generator, random_patterns, sparseness

from ..learning.competitive_net import CompetitiveNet
from ..learning.spiking_competition import competitive, winning_cells
from ._bars import bars
from ._measuring import likeness
from ._recoding import SOFT, XOR, flavour_check, guidance_check, recoding_check, recoding_checks

_BARS = bars(3 * np.arange(28), 20, 100)
_ROLLS, _MACLENNAN = "Rolls: competitive network", "MacLennan: competitive clustering"
_GROUPS = np.arange(64) // 8


def _fit(x: Array, units: int, seed: int, **options: Any) -> CompetitiveNet:
    return CompetitiveNet(units, random_state=seed, **options).fit(x)


def _seeds(quick: bool) -> range:
    return range(10 if quick else 40)


def _more(seeds: range) -> range:
    return range(4 * seeds.start, 4 * seeds.stop)


def _used(net: CompetitiveNet, x: Array) -> int:
    return len(np.unique(net.predict(x)))


def _exemplars(seed: int) -> Array:
    """Eight variants of each of 8 prototypes, with 6 of 64 bits flipped."""
    return flipped(random_patterns(8, 64, 32, seed).repeat(8, axis=0), 6, seed)


def _soft_outputs(seed: int, **options: Any) -> list[float]:
    """The outputs' sparseness; their cosine for like inputs; and that for unlike ones, as a share."""
    x = _exemplars(seed)
    y = _fit(x, 8, seed, **{"epochs": 16, **SOFT, **options}).transform(x)
    given, made = likeness(x), likeness(y)
    unlike = made[given < 0.7].mean() / given[given < 0.7].mean()
    return [sparseness(y).mean(), made[given > 0.8].mean(), unlike]


def _soft_checks(quick: bool, **options: Any) -> list[Check]:
    sparse, alike, unlike = np.mean([_soft_outputs(s, **options) for s in _seeds(quick)], axis=0)
    claim = "Sparseness of the outputs after 16 epochs"
    checks = [near(claim, sparse, 0.17, 0.1, basis="published")]
    claim = "Mean cosine of two outputs, if that of the inputs is over 0.8"
    checks.append(within(claim, alike, low=0.9, basis="own"))
    claim = "Mean cosine of two outputs over that of the inputs, if that is under 0.7"
    checks.append(within(claim, unlike, high=0.5, basis="own"))
    return [check.as_main(_ROLLS) for check in checks]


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


def _category_checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    before = fmean(_soft_outputs(s, epochs=0)[0] for s in seeds)
    claim = "64 variants of 8 prototypes, 8 units: untrained sparseness, which sets the temperature"
    yield near(claim, before, 0.39, 0.1, basis="own")
    yield from _soft_checks(quick)
    blank, trained, runs, moved = np.mean([_runs(s) for s in seeds], axis=0)
    claim = "28 overlapping bars, 100 units: different winners without learning"
    yield within(claim, blank, 14, 23, basis="own")
    yield within("The same after 20 epochs", trained, 5, 8, basis="own")
    yield near("Unbroken runs of bars for each winner", runs, 1, 0, basis="published")
    yield within("Share of the units that learn at all", moved, high=0.2, basis="own")
    claim = "With a conscience, units that win rare bars, and bars five times as frequent"
    claimed = np.mean([_claimed(s) for s in seeds[::2]], axis=0).tolist()
    yield ordered(claim, claimed, "rising", basis="published")
    claim = (
        "Share of 10 objects, seen only in pairs, that get a unit of their own (cosine over 0.9)"
    )
    yield within(claim, np.mean([_singled_out(s) for s in seeds[::2]]), low=0.8, basis="own")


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


def _off_centre(seed: int, leak: float) -> float:
    """The mean distance from the centre of a cluster to the nearest weights of the instar rule."""
    x = unit_length(_exemplars(seed).astype(float))
    net = _fit(x, 8, seed, rule="instar", conscience=0.3, leak=leak, learning_rate=0.05)
    return float(cdist(x.reshape(8, 8, -1).mean(axis=1), net.weights_).min(axis=1).mean())


def _centre_check(quick: bool, leak: float = 0) -> Check:
    claim = "Instar rule, unit-length samples: distance from a cluster's centre to the nearest unit"
    found = fmean(_off_centre(s, leak) for s in _seeds(quick)[::2])
    return within(claim, found, high=0.1, basis="own").as_main(_MACLENNAN)


def _sorted(seed: int, rule: str) -> float:
    """The agreement of the winners with the prototypes, if the competition is weak."""
    x = _exemplars(seed)
    net = _fit(x, 8, seed, rule=rule, competition="softmax", temperature=0.1, epochs=10)
    return float(adjusted_rand_score(_GROUPS, net.predict(x)))


def _principal(seed: int) -> float:
    """The projection of a lone Oja unit's weights on the first principal component."""
    x = unit_length(generator(seed).normal(size=(200, 5)) * [1, 1, 3, 1, 1])
    net = _fit(x, 1, seed, rule="oja", competition="none", learning_rate=0.02, epochs=5)
    return float(abs(net.weights_[0] @ np.linalg.svd(x, full_matrices=False)[2][0]))


def _remedy_checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    claim = "50 half-on patterns of 1,000 collapse: the share that the busiest of 50 units wins"
    yield within(claim, np.mean([_greed(s) for s in seeds[::3]]), low=0.5, basis="own")
    cures: list[dict[str, Any]] = [
        {"offset": 0.5},
        {"centred": True},
        {"active": 100},
        {"connectivity": 0.2},
    ]
    claim = "The same with signed inputs, thresholds at the mean, a tenth on, and a fifth wired"
    cured = [np.mean([_greed(s, **cure) for s in seeds[::3]]) for cure in cures]
    yield within(claim, cured, high=0.25, basis="own")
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
    yield within(claim, np.subtract(helped, plain), low=1, basis="own")
    plain, leaky = (
        fmean(_used(_fit(_BARS, 30, s, epochs=10, leak=leak), _BARS) for s in seeds)
        for leak in (0, 0.05)
    )
    claim = "28 sparse bars, 30 units: how many more come into use with a leak"
    yield within(claim, leaky - plain, low=1, basis="own").known_miss(
        "A leak draws the losers to the mean of all bars, which matches no bar as well as its winner."
    )


def _rule_checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    yield _centre_check(quick)
    claim = "Weak competition: agreement with the prototypes under Hebb's rule, and the NMDA rule"
    agreement = [fmean(_sorted(s, rule) for s in seeds[::2]) for rule in ("hebb", "nmda")]
    yield ordered(claim, agreement, "rising", basis="published")
    claim = "Oja's rule: projection of a linear unit's weights on the first principal component"
    yield near(claim, np.mean([_principal(s) for s in seeds[::3]]), 1, 0.03, basis="derived")
    claim = (
        "Winners for the inputs 10, 01 and 11, keeping the weights' length and keeping their sum"
    )
    told = [
        fmean(_used(_fit(XOR, 6, s, rule=rule, epochs=60), XOR) for s in _more(seeds))
        for rule in ("hebb", "sum")
    ]
    yield ordered(claim, told, "falling", basis="published")


def _spiking(seed: int, learning: float) -> list[float]:
    task = competitive(learning_gain=learning, seed=seed)
    result = nm.simulate(task, seed=seed)
    trial, found = result.trial(), task.measure(result)
    won = winning_cells(trial, trial.condition.labels["tests"])
    agreement = adjusted_rand_score(np.arange(len(won)) // 5, won)
    return [agreement, found["consistent"][0], found["match"][0]]


def _spiking_check(found: Floats) -> Check:
    claim = (
        "Spiking: agreement of winners with 4 prototypes; share of distorted cues that keep theirs"
    )
    return within(claim, found[:2], low=0.9, basis="own").as_main()


def _spiking_means(seeds: range, learning: float) -> Floats:
    return np.mean([_spiking(s, learning) for s in seeds], axis=0)


def _spiking_checks(quick: bool) -> Iterator[Check]:
    on, off = _spiking_means(_seeds(quick), 1), _spiking_means(_seeds(quick)[::4], 0)
    yield _spiking_check(on)
    claim = "Spiking: cosine of a pattern with its winner's weights, without and with plasticity"
    yield ordered(claim, [off[2], on[2]], "rising", basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    for group in (_category_checks, _remedy_checks, _rule_checks, recoding_checks, _spiking_checks):
        yield from group(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3, width_ratios=[2, 2, 3])
    x = _exemplars(0)
    for epochs, label in ((0, "before"), (16, "after")):
        y = _fit(x, 8, 0, epochs=epochs, **SOFT).transform(x)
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
        `np.hstack([x, guide])` and afterwards give zeros for the guide. If the inputs are dense and
        positive, a few units win them all, so set `centred` or `conscience`. Agreement is the adjusted
        Rand index, which is 0 by chance and 1 at best.

        Rolls gives no temperature for his softmax, but advises scaling the activations to run from 0 to
        1. That is `"scaled-softmax"`. We take the temperature of 0.2, which gives his sparseness before
        learning, and the default learning rate. In the check of back-projections, a layer for smell and
        one for taste drive a third, taste three times as strongly, and all three learn at once.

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
    controls={
        "no learning": lambda quick: _soft_checks(quick, epochs=0)[0],
        "hardly any competition": lambda quick: _soft_checks(quick, temperature=5)[2],
        "losers learn as much as winners": partial(_centre_check, leak=1),
        "recoding by untrained units": partial(recoding_check, epochs=0),
        "guides without learning": partial(guidance_check, epochs=0),
        "no back-projections": partial(flavour_check, feedback=0),
        "no plasticity": lambda quick: _spiking_check(_spiking_means(_seeds(quick)[::4], 0)),
    },
    misprints=["The last bar of the demonstration needs 101 of the 100 inputs; we cut it short."],
)
