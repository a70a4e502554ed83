"""The checks, figure and text of ``autoassociator``."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from neuromorph.analysis import plots
from neuromorph.arrays import Bools
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import (
    correction_bits,
    correlation,
    cosine,
    flipped,
    information_gain,
    moved,
    random_patterns,
)

from ..memory.autoassociator import CORRECT, Autoassociator, capacity, hopfield
from ..memory.large import LargeAutoassociator
from ._hopfield import (
    annealing_check,
    bipolar_memory,
    energy_check,
    hopfield_checks,
    rest_check,
    schedule_checks,
)
from ._measuring import averaged

_ROLLS = "Rolls: autoassociator"
_THRESHOLD = 500 * 0.05 * 0.95 * 0.9 / 2
"""Midway between the inputs that a pattern of 25 in 500 cells gives its own cells and the others."""


def _held(stored: int, cells: int, active: int, seed: int, rule: str = "covariance") -> float:
    patterns = random_patterns(stored, cells, active, seed)
    return float(Autoassociator.storing(patterns, rule).holds(patterns[:50], seed=seed).mean())


def _cortex(stored: int, rule: str = "covariance") -> LargeAutoassociator:
    """Rolls's example: 12,000 synapses on each cell, and 2% of the cells on."""
    return LargeAutoassociator.random(stored, 12_001, 240, rule)


def _reached(memory: LargeAutoassociator, x: Bools, moves: int, sweeps: int) -> float:
    return float(correlation(memory.recall(moved(x, moves), sweeps), x).mean())


def _cortex_checks(quick: bool, rule: str = "covariance", frozen: bool = False) -> list[Check]:
    """Check that a pattern survives, and not merely because the state keeps its cue."""
    memory, (cues, sweeps) = _cortex(36_000, rule), (4, 30) if quick else (12, 100)
    stored, unstored = (
        _reached(memory, x, 24, 0 if frozen else sweeps)
        for x in (memory.patterns(cues), random_patterns(cues // 2, 12_001, 240, seed=2))
    )
    claim = f"36,000 patterns on 12,000 synapses, with 2% on: correlation after {sweeps} sweeps"
    lead = "Its lead over that of patterns that were never stored, from cues as good"
    return [
        within(claim, stored, low=0.5, basis="own").as_main(_ROLLS),
        within(lead, stored - unstored, low=0.25, basis="own").as_main(_ROLLS),
    ]


def _cortex_limits() -> Iterator[Check]:
    light, heavy = _cortex(18_000), _cortex(72_000)
    claim = "That correlation with 72,000 patterns"
    yield within(claim, _reached(heavy, heavy.patterns(4), 24, 100), high=0.5, basis="own")
    claim = "With 18,000: correlation reached from a cue with half of its active cells moved"
    yield within(claim, _reached(light, light.patterns(8), 120, 20), low=0.95, basis="own")
    unstored = random_patterns(4, 12_001, 240, seed=1)
    claim = "With 36,000: correlation that survives 30 sweeps for patterns that were never stored"
    found = _reached(_cortex(36_000), unstored, 24, 30)
    yield within(claim, found, high=0.1, basis="own").known_miss(
        "Symmetric weights at this load have many spurious attractors, so any cue stops in one that "
        "keeps a part of it."
    )


def _capacity_checks(seeds: range) -> Iterator[Check]:
    def mean(cells: int, active: int, connections: int | None = None) -> float:
        masks = [random_patterns(cells, cells, connections, s) if connections else 1 for s in seeds]
        return float(np.mean([capacity(cells, active, wiring=masks[s], seed=s) for s in seeds]))

    claim = "Capacity per cell, with half of 1,000 cells on"
    yield near(claim, mean(1000, 500) / 1000, 0.14, 0.1, basis="published").as_main(_ROLLS)
    claim = "Share held at 0.1 patterns per cell"
    yield within(claim, np.mean([_held(100, 1000, 500, s) for s in seeds]), low=0.95, basis="own")
    claim = "At 0.2 nearly all are lost"
    yield within(claim, np.mean([_held(200, 1000, 500, s) for s in seeds]), high=0.05, basis="own")
    claim = "Capacity of 400 cells with 50, 20, 10 and 5% on"
    capacities = [mean(400, on) for on in (200, 80, 40, 20)]
    yield ordered(claim, capacities, "rising", basis="published")
    claim = (
        "The factor k of that capacity with 5% on, where recall must reach a correlation of 0.98"
    )
    k = capacities[-1] * 0.05 * math.log(20) / 399
    yield within(claim, k, 0.2, 0.3, basis="published").known_miss(
        "Rolls's k comes from an analysis that asks only for some overlap with the pattern to "
        "survive, and recall at that load has many wrong cells."
    )
    bits = capacities[-1] * math.log2(math.comb(400, 20)) / (400 * 399)
    claim = "Bits per synapse in the patterns stored at that capacity, with 5% on"
    yield within(claim, bits, 0.2, 0.3, basis="derived")
    base = mean(400, 80, connections=100)
    claim = "From 100 synapses on each of 400 cells, capacity grows so with twice the cells, or synapses"
    grown = [mean(800, 160, connections=100) / base, mean(400, 80, connections=200) / base]
    yield near(claim, grown, [1, 2], 0.2, basis="published")
    patterns = random_patterns(99, 100, 50)
    stable = Autoassociator.storing(patterns, "projection").holds(patterns, cue_noise=0).sum()
    claim = "Stable patterns of 99 in 100 cells, with the projection rule"
    yield near(claim, stable, 99, 0, basis="published")


def _sweeps(states: Bools) -> float:
    """The mean number of sweeps in which a state still changes."""
    return float(np.diff(states, axis=0).any(axis=-1).sum(axis=0).mean())


def _demonstration(seed: int) -> dict[str, float]:
    """100 cells hold 10 patterns with half on, and cues have 14 cells flipped."""
    rng = np.random.default_rng(seed)
    x = random_patterns(10, 100, 50, rng)
    memory, cues, poor = Autoassociator.storing(x), flipped(x, 14, rng), flipped(x, 25, rng)
    w, half = memory.weights, np.arange(100) < 50
    exemplars = flipped(x[:3].repeat(8, axis=0), 15, rng)
    taught = Autoassociator.storing(exemplars)
    fragment = random_patterns(10, 100, 50, rng)
    fragment[:, :20] = x[:, :20]
    recalls = {
        "demo": memory.recall(cues),
        "ltd": Autoassociator.storing(x, "ltd").recall(cues),
        "shifted": replace(memory, weights=w - w.min()).recall(cues),
        "free": memory.recall(poor),
        "clamped": memory.recall(poor, external=4.0 * poor),
        "fragment": memory.recall(fragment),
        "context": memory.recall(np.where(half, x, fragment)),
    }
    found = {name: float(np.mean(correlation(y, x) >= CORRECT)) for name, y in recalls.items()}
    damaged = replace(memory, weights=w * (rng.random(w.shape) > 0.2))
    return found | {
        "damaged": correlation(damaged.recall(cues), x).mean(),
        "exemplar": correlation(taught.recall(exemplars), exemplars).mean(),
        "prototype": correlation(taught.recall(x[:3]), x[:3]).mean(),
        "sweeps": _sweeps(memory.run(poor, 15)),
        "clamped sweeps": _sweeps(memory.run(poor, 15, external=4.0 * poor)),
        "sparse": _held(30, 100, 10, seed),
    }


def _recall_checks(runs: int) -> Iterator[Check]:
    found = averaged([_demonstration(seed) for seed in range(runs)])
    claim = (
        "100 cells, 10 patterns, 14 flips: share correct by covariance, LTD and positive weights"
    )
    yield within(claim, [found[name] for name in ("demo", "ltd", "shifted")], 0.9, basis="own")
    yield within("Share held of 30 patterns with 10 cells on", found["sparse"], 0.85, basis="own")
    claim = "Correlation with the pattern when a fifth of the synapses is lost"
    yield within(claim, found["damaged"], low=0.9, basis="own")
    claim = "Sweeps needed from 25 flips, with the cue removed and kept on"
    yield ordered(claim, [found["sweeps"], found["clamped sweeps"]], "falling", basis="published")
    claim = "Sweeps in which the state changes, from 25 flips with the cue removed"
    yield within(claim, found["sweeps"], 5, 15, basis="published").known_miss(
        "Rolls gives no size, load or cue for this range. The small network of his own "
        "demonstration needs fewer."
    )
    claim = "Share correct from 25 flips, with the cue removed and kept on"
    yield ordered(claim, [found["free"], found["clamped"]], "rising", basis="published")
    claim = "Share correct from a fifth of a pattern, and with context restored"
    yield ordered(claim, [found["fragment"], found["context"]], "rising", basis="published")
    claim = "Correlation of recall with taught exemplars, and their prototype"
    yield ordered(claim, [found["exemplar"], found["prototype"]], "rising", basis="published")
    a, b = np.eye(10, dtype=bool).repeat(10, axis=1)[:2]
    merged = Autoassociator.storing([a, b, a | b], "hebb").recall(a, threshold=5)
    claim = "With A, B and A+B stored, A completes to A+B (correlation)"
    yield within(claim, correlation(merged, a | b), low=CORRECT, basis="own")


def _sparse(stored: int, seed: int) -> list[float]:
    """The share recalled exactly, and the bits gained per synapse: by threshold, then by winners."""
    x = random_patterns(stored, 500, 25, seed)
    memory, cues = Autoassociator.storing(x), moved(x, 5, seed)
    recalls = [memory.recall(cues, 10, threshold=t) for t in (_THRESHOLD, None)]
    exact = [float(np.all(y == x, axis=1).mean()) for y in recalls]
    return exact + [information_gain(cues, y, x) / 500**2 for y in recalls]


def _completion_check(quick: bool) -> Check:
    exact = np.mean([_sparse(100, seed)[:2] for seed in range(2 if quick else 5)], axis=0)
    claim = "500 cells, 100 patterns of 25 with 5 moved: share exact by a threshold, and by winners"
    return within(claim, exact, low=0.95, basis="own").as_main("Rehn: sparse Hopfield memory")


def _gain_check(quick: bool, taught: bool = True) -> Check:
    x, others, hopeless = np.split(random_patterns(300, 500, 25), 3)
    memory = Autoassociator.storing(x if taught else others)
    perfect, useless, fair = (
        information_gain(cues, memory.recall(cues), x) / 100 for cues in (x, hopeless, moved(x, 5))
    )
    claim = "Bits gained a pattern: the most from perfect or hopeless cues, and from 5 cells moved"
    found = [max(perfect, useless), fair]
    return ordered(claim, found, "rising", basis="published").as_main("Rehn: information gain")


def _sparse_checks(quick: bool) -> Iterator[Check]:
    seeds = range(2 if quick else 5)
    yield _completion_check(quick)
    low, high, over = (np.mean([_sparse(p, s) for s in seeds], axis=0) for p in (100, 300, 400))
    yield near("The same with 300 patterns", high[:2], [0.36, 0.75], 0.15, basis="own")
    yield _gain_check(quick)
    claim = "Bits gained per synapse by winners, with 100 and 300 patterns"
    yield near(claim, [low[3], high[3]], [0.027, 0.075], 0.05, basis="own")
    yield within("The same by a threshold, with 400 patterns", over[2], high=0, basis="own")
    cell = np.arange(100)
    bits = correction_bits([(cell >= 2) & (cell < 11), cell < 9, cell < 11], cell < 10)
    claim = "Bits to mend 10 of 100 cells with two missing and one extra; one missing; one extra"
    yield near(claim, bits, np.log2([91 * 90 * 9, 91, 11]), 1e-9, basis="derived")
    claim = "The first of these, against the approximations for few errors and for sparse patterns"
    yield near(claim, bits[0], np.log2([90**2 * 10, 100**2 * 10]), 0.03, basis="derived")


def _checks(quick: bool) -> Iterator[Check]:
    yield from _cortex_checks(quick)
    if not quick:
        yield from _cortex_limits()
    yield from _capacity_checks(range(2 if quick else 5))
    yield from _recall_checks(20 if quick else 200)
    yield from _sparse_checks(quick)
    yield from schedule_checks(quick)
    yield from hopfield_checks(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    x = random_patterns(10, 100, 50)
    left.plot(correlation(Autoassociator.storing(x).run(flipped(x, 22)), x), color="C0", alpha=0.6)
    left.set(title="10 cues in 100 cells", xlabel="sweep", ylabel="correlation with the pattern")
    loads = np.geomspace(30, 400, 12).astype(int)
    for active in (200, 40, 20):
        held = [[_held(p, 400, active, seed) for seed in range(3)] for p in loads]
        plots.means(loads / 400, held, ax=middle, label=f"{active // 4}% on")
    middle.axvline(0.14, color="0.6", linestyle=":")
    middle.set(title="400 cells; 0.14 is dotted", xlabel="patterns per cell", ylabel="share held")
    middle.legend(frameon=False)
    patterns, w = bipolar_memory(3)
    states = hopfield(w, np.sign(patterns.sum(axis=0)), 40, temperature=np.linspace(0.8, 0.1, 40))
    right.plot(cosine(states[:, None], patterns))
    right.set(
        title="Annealing out of a mixture", xlabel="sweep", ylabel="overlap with each pattern"
    )


ENTRY = Entry(
    summary="Recurrent binary cells complete stored patterns, up to a sharp capacity",
    source="Hopfield 1982; Rolls 2016; Rehn 2005; MacLennan 2017",
    notes="""
        `Autoassociator` iterates `y = f(W y + e)`, where f keeps as many winners as a pattern has, or is
        a threshold. `hopfield` is the form with cells of -1 and +1, an energy and a temperature. The
        spiking form is [completion](#completion). Both rate forms take the options of `settle`, which
        updates cells in parallel, in turn or by chance, and with or without a `lag`.

        A pattern counts as held if it is recalled with a correlation of 0.98 from a cue in which a tenth
        of its active cells are moved. `capacity` is the number of stored patterns at which half are held.
        It grows as patterns get sparser.

        Rolls estimates the capacity as `k C / (a ln(1/a))`, with sparseness a, C synapses a cell and k
        from 0.2 to 0.3. His example is 36,000 patterns on 12,000 synapses. `LargeAutoassociator` is the
        same model in a form that runs at that size within seconds. The estimate is the load up to which
        an overlap with the pattern survives, so we ask there for a correlation of only 0.5. At that load
        the network keeps most of a good cue's pattern, but ends further from it than the cue was. Its
        cells are binary and fully connected, whereas the estimate was derived for threshold-linear cells.
    """,
    example="""
        from neuromorph.networks.memory import Autoassociator
        from neuromorph.theory.patterns import flipped, random_patterns

        patterns = random_patterns(20, cells=300, active=30)
        memory = Autoassociator.storing(patterns)
        assert (memory.recall(flipped(patterns, 15)) == patterns).all()
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "no synaptic depression": lambda quick: _cortex_checks(quick, rule="hebb")[0],
        "a state that never changes": lambda quick: _cortex_checks(quick, frozen=True)[1],
        "other patterns stored": partial(_gain_check, taught=False),
        "schedules ignored": partial(rest_check, obeyed=False),
        "asymmetric weights": partial(energy_check, symmetric=False),
        "no temperature": partial(annealing_check, temperature=0),
    },
    misprints=[
        "Rolls's demonstration calls a cue clamped that is given only in the first sweep.",
        "Rehn's count of correction bits prints the pattern in place of its number of active cells.",
        "MacLennan's weights keep their diagonal; it must be 0 for a flip to lower the energy by 2|h|.",
    ],
)
