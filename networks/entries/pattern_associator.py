"""The checks, figure and text of ``pattern-associator``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import bipolar, correlation, flipped, random_patterns
from neuromorph.theory.storage import hebb_rule, projection_rule

from ..memory.associator import PatternAssociator, pattern_associator
from ..memory.autoassociator import CORRECT, largest_load
from ._measuring import averaged, loihi_check, measure

_ROLLS, _LINEAR = "Rolls: pattern associator", "MacLennan: linear associator"
_SPARSENESS = np.array([0.5, 0.2, 0.05])
_ESTIMATE = 1 / (_SPARSENESS * np.log2(1 / _SPARSENESS))
"""The pairs per input that Rolls's formula gives at each of these shares of active outputs."""

_CUES = np.array([[1, 0, 1, 0, 1, 0], [1, 1, 0, 0, 0, 1]])
_TARGETS = np.array([[1, 1, 0, 0], [0, 1, 0, 1]])


def _digits(claim: str, rows: Array, expected: str) -> Check:
    found = " ".join("".join(f"{value:g}" for value in row) for row in rows.astype(float))
    return Check(claim, expected, found, found == expected, "published")


def _worked_example() -> Iterator[Check]:
    first = PatternAssociator(_CUES[0], _TARGETS[0], "hebb")
    both, lesioned = (PatternAssociator(_CUES, _TARGETS, "hebb") for _ in range(2))
    lesioned.weights[[3, 1], [1, 4]] = 0
    table = [(first, _CUES[0]), (both, _CUES[1]), (both, _CUES[0]), (both, [1, 1, 0, 1, 0, 0])]
    table += [(lesioned, _CUES[1]), (lesioned, _CUES[0])]
    claim = "Worked example: the weights from each axon"
    yield _digits(claim, both.weights.T, "1201 0101 1100 0000 1100 0101")
    claim = "Its inputs h: one pair stored; both, for each cue and a distorted one; lesioned"
    h = np.array([model.input(cue) for model, cue in table])
    yield _digits(claim, h, "3300 1403 3401 1302 1402 3301")
    y = np.array([model.recall(cue, threshold=2) for model, cue in table])
    yield _digits("Its outputs at a threshold of 2", y, "1100 0101 1100 0101 0101 1100").as_main(
        _ROLLS
    )


def _demo(flips: int, runs: int) -> Floats:
    """The share correct in each run: 8 cues with 16 of 64 cells on, and one output cell for each."""
    cues = random_patterns(8 * runs, 64, 16).reshape(runs, 8, 64)
    pairs = zip(cues, flipped(cues, flips), strict=True)
    return np.array(
        [np.diag(PatternAssociator(x, np.eye(8)).recall(cue)).mean() for x, cue in pairs]
    )


def _match(stored: int, active: int, seed: int, rule: str = "ltd", inputs: int = 200) -> Floats:
    """Each response's correlation with its target of 100 cells; a quarter of the inputs is on."""
    rng = np.random.default_rng(seed)
    x, y = (
        random_patterns(stored, inputs, inputs // 4, rng),
        random_patterns(stored, 100, active, rng),
    )
    return correlation(PatternAssociator(x, y, rule).recall(x), y)


def _capacity(active: int, seeds: range, rule: str = "ltd", inputs: int = 200) -> int:
    return largest_load(
        lambda p: float(np.mean([_match(p, active, s, rule, inputs) >= CORRECT for s in seeds]))
    )


def _exact_capacity(active: int, rule: str, seed: int) -> float:
    """The pairs for each of 40 inputs at which half of 20 cells can answer every cue rightly."""

    def share_right(load: int) -> float:
        rng = np.random.default_rng(seed)
        x, y = random_patterns(load, 40, 20, rng), random_patterns(load, 20, active, rng)
        h = PatternAssociator(x, y, rule).input(x)
        gaps = h.min(axis=0, where=y, initial=np.inf) - h.max(axis=0, where=~y, initial=-np.inf)
        return float(np.mean(gaps > 1e-6))

    return largest_load(share_right, guess=64) / 40


def _gardner(sparseness: float) -> float:
    """The pairs per input in Gardner's exact result, of which Rolls's formula is an estimate."""
    b = np.linspace(0, 3, 301)
    tail = (1 + b**2) * special.ndtr(-b) - b * np.exp(-(b**2) / 2) / np.sqrt(2 * np.pi)
    return float(1 / np.min((1 - sparseness) * tail + sparseness * (1 + b**2 - tail)))


def _bound_check(quick: bool, rule: str = "optimal") -> Check:
    seeds = range(2 if quick else 10)
    found = [np.mean([_exact_capacity(on, rule, s) for s in seeds]) for on in (10, 4, 1)]
    claim = (
        "Gardner's bound: pairs per input with the best weights, and 50, 20 and 5% of outputs on"
    )
    exact = [_gardner(a) for a in _SPARSENESS]
    return near(claim, found, exact, 0.1, basis="derived").as_main(_ROLLS)


def _bound_checks(quick: bool) -> Iterator[Check]:
    bound = _bound_check(quick)
    yield bound
    claim = "The same, as multiples of Rolls's estimate of it, 1 / (a log2(1/a))"
    yield within(claim, bound.measured / _ESTIMATE, 1 / 1.5, 1.5, basis="own").as_main(_ROLLS)


def _generalisation(seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    x, y = random_patterns(8, 200, 50, rng), random_patterns(8, 100, 10, rng)
    exemplars, targets = flipped(x.repeat(10, axis=0), 30, rng), y.repeat(10, axis=0)
    taught, model = PatternAssociator(exemplars, targets), PatternAssociator(x, y)
    found = [taught.input(exemplars)[targets].mean(), taught.input(x)[y].mean()]
    found += [correlation(model.input(x), y).mean(), correlation(model.recall(x), y).mean()]
    for cues in (np.eye(8, 200), x):
        damaged = PatternAssociator(cues, y)
        damaged.weights *= rng.random((100, 200)) > 0.2
        found.append(np.mean(correlation(damaged.recall(cues), y) >= CORRECT))
    return found


def _rate_checks(seeds: range) -> Iterator[Check]:
    correct = [_demo(flips, 20 * len(seeds)).mean() for flips in (0, 8, 14, 24)]
    claim = "8 cues of 16 in 64 cells: share correct with 0, 8 and 14 cells flipped"
    yield within(claim, correct[:3], low=0.99, basis="own")
    yield near("The same with 24 flipped", correct[3], 0.67, 0.1, basis="own")
    capacities = [_capacity(active, seeds) for active in (50, 20, 5)]
    claim = "Pairs that 200 inputs hold, with 50, 20 and 5 of 100 output cells on"
    yield ordered(claim, capacities, "rising", basis="published")
    claim, ratios = (
        "These one-shot capacities, as multiples of Rolls's estimate",
        np.divide(capacities, 200 * _ESTIMATE),
    )
    yield within(claim, ratios, 1 / 1.5, 1.5, basis="published").known_miss(
        "Rolls gives the estimate in his account of one-shot Hebbian learning, but it is Gardner's "
        "result for the best weights. Crosstalk keeps a Hebbian rule far below it."
    )
    cues = random_patterns(100, 200, 50)
    held = np.diag(PatternAssociator(cues, np.eye(100)).recall(cues)).sum()
    yield near("Pairs that 100 outputs hold with a local code", held, 100, 0, basis="published")
    claim = "With 20 on, twice the inputs hold this many times the pairs"
    yield near(claim, _capacity(20, seeds, inputs=400) / capacities[1], 2, 0.2, basis="published")
    claim = "With 20 on, pairs held by the plain Hebb rule and with heterosynaptic depression"
    yield ordered(claim, [_capacity(20, seeds, "hebb"), capacities[1]], "rising", basis="own")
    claim = "Overload is gradual: correlation with the target at 2 and 4 times the capacity"
    overloaded = [np.mean([_match(n * capacities[1], 20, s) for s in seeds]) for n in (2, 4)]
    yield within(claim, overloaded, 0.6, CORRECT, basis="own")

    found = np.mean([_generalisation(seed) for seed in seeds], axis=0).tolist()
    claim = "Input to the target cells from the taught exemplars, and from their unseen prototype"
    yield ordered(claim, found[:2], "rising", basis="published")
    claim = "The threshold removes crosstalk: correlation of h, and of the output, with the target"
    yield ordered(claim, found[2:4], "rising", basis="published")
    claim = "Share correct with a fifth of the synapses lost, for local and for distributed cues"
    yield ordered(claim, found[4:], "rising", basis="published")


def _orthogonal_check(quick: bool, ceiling: float = np.inf) -> Check:
    keys = np.linalg.qr(np.random.default_rng(0).normal(size=(50, 50)))[0]
    values = bipolar(random_patterns(50, 100, 50))
    weights = np.clip(hebb_rule(keys, values), -ceiling, ceiling)
    claim = "Largest error with as many orthogonal keys as inputs, 50"
    error = np.abs(keys @ weights.T - values).max()
    return within(claim, error, high=1e-9, basis="published").as_main(_LINEAR)


def _linear_checks(quick: bool) -> Iterator[Check]:
    x, y, novel = bipolar(random_patterns(150, 1000, 500)).reshape(3, 50, 1000) / np.sqrt(1000)
    weights = hebb_rule(x, y)
    powers = [np.sum(h**2) / 50 for h in (x @ weights.T - y, novel @ weights.T, x @ weights.T)]
    claim = "Linear cells, 50 unit keys of 1,000: squared crosstalk; output for new and stored keys"
    yield near(claim, powers, [0.049, 0.05, 1.049], 0.12, basis="derived").as_main(_LINEAR)
    yield _orthogonal_check(quick)
    keys, values = np.random.default_rng(0).normal(size=(2, 200, 50))
    most = largest_load(
        lambda p: np.allclose(keys[:p] @ projection_rule(keys[:p], values[:p]).T, values[:p])
    )
    yield near("Random pairs that 50 inputs can map exactly", most, 50, 0, basis="published")


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(3 if quick else 15)
    yield from _worked_example()
    yield from _bound_checks(quick)
    yield from _rate_checks(seeds)
    yield from _linear_checks(quick)
    tasks = [pattern_associator(seed=seed) for seed in seeds]
    means = averaged([measure(task, 16, seed) for seed, task in enumerate(tasks)])
    claim = "Spiking: share of responses that equal the target, and the rate form's, in every cell"
    yield within(claim, [means["correct"], means["as rate form"]], low=0.9, basis="own")
    yield within("Spiking: time of recall (ms)", means["latency"], 10, 20, basis="own")
    task = pattern_associator(_CUES, _TARGETS, rule="hebb", threshold=1.5, cue_fraction=1)
    claim = "Spiking: share correct in the worked example"
    yield within(claim, measure(task, 100)["correct"].mean(), 0.95, basis="own")
    yield loihi_check(tasks[0])


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    flips, loads = range(0, 33, 4), [10, 20, 40, 80, 160, 320]
    plots.means(flips, [_demo(n, 50) for n in flips], ax=left)
    left.set(title="8 cues of 64 cells", xlabel="cells flipped", ylabel="share correct")
    for active in (50, 20, 5):
        matches = [[_match(p, active, s).mean() for s in range(3)] for p in loads]
        plots.means(loads, matches, ax=middle, label=f"{active}% of outputs on")
    middle.set(title="200 inputs", xlabel="pairs stored", ylabel="correlation with the target")
    middle.legend(frameon=False)
    trial = nm.simulate(pattern_associator(), trials=1).trial()
    plots.raster(trial, ax=right).set_title("Spiking recall; the target is grey")
    for cell in np.flatnonzero(trial.condition.labels["target"]):
        right.axhspan(cell - 0.5, cell + 0.5, color="0.88", zorder=0)


ENTRY = Entry(
    summary="One layer learns in one shot to answer each cue with its response",
    source="Rolls 2016; MacLennan 2017",
    notes="""
        `PatternAssociator` is the rate form: `h = W x`, then a threshold, or as many winners as a target
        has. Its default rule has heterosynaptic depression, `dw = y (x - <x>)`. Capacity is the number of
        stored pairs at which half of the responses still correlate with their targets by 0.98. It grows
        with the number of inputs C, and as the share a of active outputs falls.

        Rolls estimates the capacity as `C / (a log2(1/a))`, after Gardner. That is the limit of the best
        weights, which `rule="optimal"` finds by a method that is neither local nor one-shot. We measure
        it as the load at which half of the cells, each with its own threshold, still answer every cue.

        `pattern_associator` is the portable spiking form. It gives the same weights to LIF cells, scaled
        so that the threshold of h is the current at which they start to fire.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import PatternAssociator, pattern_associator

        cues, targets = [[1, 0, 1, 0, 1, 0], [1, 1, 0, 0, 0, 1]], [[1, 1, 0, 0], [0, 1, 0, 1]]
        model = PatternAssociator(cues, targets, rule="hebb")
        assert model.recall([1, 1, 0, 1, 0, 0], threshold=2).tolist() == targets[1]

        task = pattern_associator(cues, targets, rule="hebb", threshold=1.5)
        assert task.measure(nm.simulate(task))["correct"].all()
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "least squares in place of the best weights": partial(_bound_check, rule="projection"),
        "synapses that saturate": partial(_orthogonal_check, ceiling=1),
    },
    task=pattern_associator,
    misprints=[
        "The worked example says that a cell fires above its threshold; its table is right only if "
        "a cell also fires at the threshold.",
        "The rule of the demonstration has the postsynaptic rate where the presynaptic one is meant.",
    ],
)
