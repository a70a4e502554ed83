"""The checks, figure and text of ``autoassociator``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neuromorph.analysis import plots
from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.activation import k_winners
from neuromorph.theory.integration import integrate
from neuromorph.theory.patterns import (
    bipolar,
    correction_bits,
    correlation,
    cosine,
    flipped,
    information_gain,
    moved,
    random_patterns,
)
from neuromorph.theory.storage import hebb_rule
from neuromorph.theory.updating import energy

from ..memory.autoassociator import CORRECT, Autoassociator, capacity, hopfield
from ._measuring import averaged


def _held(stored: int, cells: int, active: int, seed: int, rule: str = "covariance") -> float:
    patterns = random_patterns(stored, cells, active, seed)
    return float(Autoassociator.storing(patterns, rule).holds(patterns[:50], seed=seed).mean())


def _capacity_checks(seeds: range) -> Iterator[Check]:
    def mean(cells: int, active: int, connections: int | None = None) -> float:
        masks = (random_patterns(cells, cells, connections or cells, seed) for seed in seeds)
        return float(
            np.mean([capacity(cells, active, wiring=m, seed=s) for s, m in enumerate(masks)])
        )

    claim = "Capacity per cell, with half of 1,000 cells on"
    yield near(claim, mean(1000, 500) / 1000, 0.14, 0.1, basis="published")
    claim = "Share held at 0.1 patterns per cell"
    yield within(claim, np.mean([_held(100, 1000, 500, s) for s in seeds]), low=0.95, basis="own")
    claim = "At 0.2 nearly all are lost"
    yield within(claim, np.mean([_held(200, 1000, 500, s) for s in seeds]), high=0.05, basis="own")
    claim = "Capacity of 400 cells with 50, 20, 10 and 5% on"
    capacities = [mean(400, on) for on in (200, 80, 40, 20)]
    yield ordered(claim, capacities, "rising", basis="published")
    bits = capacities[-1] * math.log2(math.comb(400, 20)) / (400 * 399)
    claim = "Bits per synapse in the patterns stored at that capacity, with 5% on"
    yield within(claim, bits, 0.2, 0.3, basis="published")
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
    claim = "Share correct from 25 flips, with the cue removed and kept on"
    yield ordered(claim, [found["free"], found["clamped"]], "rising", basis="published")
    claim = "Share correct from a fifth of a pattern, and with context restored"
    yield ordered(claim, [found["fragment"], found["context"]], "rising", basis="published")
    claim = "Correlation of recall with taught exemplars, and their prototype"
    yield ordered(claim, [found["exemplar"], found["prototype"]], "rising", basis="published")
    a, b = np.eye(10, dtype=bool).repeat(10, axis=1)[:2]
    merged = Autoassociator.storing([a, b, a | b], "hebb").recall(a, threshold=5)
    claim = "With A, B and A+B stored, A completes to A+B (correlation)"
    yield within(claim, correlation(merged, a | b), low=CORRECT, basis="published")


def _sparse(stored: int, seed: int) -> list[float]:
    """The share recalled exactly, and the bits gained per synapse: by threshold, then by winners."""
    x = random_patterns(stored, 500, 25, seed)
    memory, cues = Autoassociator.storing(x), moved(x, 5, seed)
    recalls = [memory.recall(cues, 10, threshold=t) for t in (500 * 0.05 * 0.95 * 0.9 / 2, None)]
    exact = [float(np.all(y == x, axis=1).mean()) for y in recalls]
    return exact + [information_gain(cues, y, x) / 500**2 for y in recalls]


def _sparse_checks(seeds: range) -> Iterator[Check]:
    low, high, over = (np.mean([_sparse(p, s) for s in seeds], axis=0) for p in (100, 300, 400))
    claim = "500 cells, 100 patterns of 25 with 5 moved: share exact by a threshold, and by winners"
    yield within(claim, low[:2], low=0.95, basis="own")
    yield near("The same with 300 patterns", high[:2], [0.36, 0.75], 0.15, basis="own")
    claim = "Bits gained per synapse by winners, with 100 and 300 patterns"
    yield near(claim, [low[3], high[3]], [0.027, 0.075], 0.05, basis="own")
    yield within("The same by a threshold, with 400 patterns", over[2], high=0, basis="own")
    cell = np.arange(100)
    bits = correction_bits([(cell >= 2) & (cell < 11), cell < 9, cell < 11], cell < 10)
    claim = "Bits to mend 10 of 100 cells with two missing and one extra; one missing; one extra"
    yield near(claim, bits, np.log2([91 * 90 * 9, 91, 11]), 1e-9, basis="derived")


def _schedule_checks() -> Iterator[Check]:
    x = random_patterns(20, 200, 100)
    memory = Autoassociator.storing(x)
    before, last = memory.run(flipped(x, 20), 20)[-2:]
    stable = last[np.all(before == last, axis=1)]
    options = [{"schedule": name} for name in ("fixed", "shuffled", "random")]
    kept = [memory.recall(stable, 2, **each) for each in options]
    kept += [
        memory.recall(stable, schedule="shuffled", together=20),
        memory.recall(stable, probability=0.5),
    ]
    claim = (
        "Share of states stable in parallel that stay so in three orders, in groups and by chance"
    )
    yield near(claim, np.all(kept == stable, axis=-1).mean(axis=1), 1, 0, basis="published")
    rates = integrate(
        lambda t, y: (k_winners(y @ memory.weights.T, 100) - y) / 10, flipped(x, 20), 100, dt=1
    )
    claim = "Correlation of the states reached in continuous time with those reached in parallel"
    yield within(claim, correlation(rates.values[-1], last).mean(), low=CORRECT, basis="own")


def _bipolar(stored: int, seed: int) -> tuple[Floats, Floats]:
    """The patterns of a network of 500 cells, and its weights."""
    x = bipolar(random_patterns(stored, 500, 250, seed))
    return x, hebb_rule(x) / 500


def _hopfield_checks(seeds: range) -> Iterator[Check]:
    overlaps, rises = np.zeros((3, len(seeds))), []
    for (row, stored), seed in itertools.product(enumerate((25, 50, 100)), seeds):
        x, w = _bipolar(stored, seed)
        states = hopfield(w, bipolar(flipped(x[:20] > 0, 100, seed)), 12, seed=seed)
        overlaps[row, seed] = cosine(states[-1], x[:20]).mean()
        rises.append(np.diff(energy(w, states), axis=0).max())
    claim = "Cells of -1 and +1, one at a time: the largest rise of energy in a sweep"
    yield within(claim, max(rises), high=1e-9, basis="published")
    claim = "Overlap that 500 reach from a fifth flipped, with 25 and 50 patterns"
    yield within(claim, overlaps[:2].mean(axis=1), low=0.97, basis="own")
    yield within("The same with 100 patterns", overlaps[2].mean(), high=0.6, basis="own")

    x, w = _bipolar(3, 0)
    mixture = np.sign(x.sum(axis=0))
    claim = "Energy of the highest of 3 stored patterns, and of their mixture"
    yield ordered(
        claim, [energy(w, x).max(), float(energy(w, mixture))], "rising", basis="published"
    )
    starts, cooling = np.tile(mixture, (30, 1)), np.r_[np.linspace(0.8, 0.1, 40), 0, 0]
    ends = hopfield(w, starts, 2)[-1], hopfield(w, starts, 42, temperature=cooling)[-1]
    escaped = [np.mean(np.abs(cosine(end[:, None], x)).max(axis=1) >= CORRECT) for end in ends]
    yield within(
        "Share of 30 runs that leave the mixture at T = 0", escaped[0], high=0, basis="own"
    )
    yield within("Share that reach a pattern if T falls from 0.8", escaped[1], low=0.9, basis="own")

    w = hebb_rule(np.random.default_rng(0).normal(size=(3, 4))) / 2
    states = np.array(list(itertools.product([-1, 1], repeat=4)))
    samples = hopfield(w, np.ones((20_000, 4)), 30, temperature=1.5)[-1]
    shares, exact = (
        np.all(samples == states[:, None], axis=-1).mean(axis=1),
        np.exp(-energy(w, states) / 1.5),
    )
    claim = "Total variation between the states of 4 noisy cells and exp(-E/T)"
    yield within(claim, np.abs(shares - exact / exact.sum()).sum() / 2, high=0.02, basis="derived")


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(2 if quick else 5)
    yield from _capacity_checks(seeds)
    yield from _recall_checks(40 if quick else 200)
    yield from _sparse_checks(seeds)
    yield from _schedule_checks()
    yield from _hopfield_checks(seeds)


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
    patterns, w = _bipolar(3, 0)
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
        spiking form is [completion](#completion).

        A pattern counts as held if it is recalled with a correlation of 0.98 from a cue in which a tenth
        of its active cells are moved. `capacity` is the number of stored patterns at which half are held.
        It grows as patterns get sparser. Rolls estimates it as `k C / (a ln(1/a))`, with sparseness a, C
        synapses a cell and k from 0.2 to 0.3. By our strict measure, k is only about 0.1. Recall takes
        about 3 sweeps, where Rolls gives 5 to 15.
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
    misprints=[
        "Rolls's demonstration calls a cue clamped that is given only in the first sweep.",
        "Rehn's count of correction bits prints the pattern in place of its number of active cells.",
        "MacLennan's weights keep their diagonal; it must be 0 for a flip to lower the energy by 2|h|.",
    ],
)
