"""Attractor memories that go on learning, by letting old patterns go."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Check, Entry, near, ordered, within
from neuromorph.graph.values import not_negative, require, scalar, whole
from neuromorph.theory.patterns import Seed, binary, correlation, generator, moved, random_patterns
from neuromorph.theory.storage import covariance_rule, store

from .discrete import CORRECT, Autoassociator, capacity

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def palimpsest(
    patterns: ArrayLike,
    memory: Autoassociator | None = None,
    *,
    rule: str = "covariance",
    decay: float = 0.0,
    overwrite: float = 0.0,
    floor: float | None = None,
    ceiling: float | None = None,
) -> Autoassociator:
    """Learn binary patterns one after another, and return the memory that results.

    Args:
        patterns: One a row, the oldest first.
        memory: The memory to go on from; a blank one by default. It is not changed.
        rule: The storage rule whose weights each pattern adds.
        decay: The share of every weight that is lost before each pattern.
        overwrite: The share lost by the synapses from a pattern's silent cells to its active ones.
        floor: The least weight.
        ceiling: The greatest weight.
    """
    x = _rows(patterns, "palimpsest: patterns", memory)
    for what, share in (("palimpsest: decay", decay), ("palimpsest: overwrite", overwrite)):
        require(0 <= scalar(share, "", what) <= 1, share, what, "", "from 0 to 1")
    low = -np.inf if floor is None else scalar(floor, "", "palimpsest: floor")
    high = np.inf if ceiling is None else scalar(ceiling, "", "palimpsest: ceiling")
    require(low < high, low, "palimpsest: floor", "", f"below the ceiling, {high:g}")
    w = np.zeros((x.shape[1], x.shape[1])) if memory is None else np.array(memory.weights, float)
    for y in x:
        w *= 1 - decay
        if overwrite:
            w[y] *= 1 - overwrite * ~y
        w += store(rule, y)
        np.clip(w, low, high, out=w)
    return Autoassociator(w, round(x.sum(axis=1).mean()) if memory is None else memory.active)


def reconsolidate(memory: Autoassociator, cues: ArrayLike) -> Autoassociator:
    """Recall from each cue, and give what comes the strength of one lesson by the covariance rule."""
    for cue in _rows(cues, "reconsolidate: cues", memory):
        trace = covariance_rule(memory.recall(cue))
        weights = memory.weights + (1 - _strength(memory, trace)) * trace
        memory = Autoassociator(weights, memory.active)
    return memory


def unlearn(
    memory: Autoassociator, dreams: int, rate: float = 0.02, seed: Seed = 0
) -> Autoassociator:
    """Settle from noise `dreams` times, and each time take back `rate` lessons of the state reached."""
    dreams, rate = whole(dreams, "unlearn: dreams", 1), not_negative(rate, "", "unlearn: rate")
    for noise in random_patterns(
        dreams, len(memory.weights), memory.active, generator(seed, "dreams")
    ):
        weights = memory.weights - rate * covariance_rule(memory.recall(noise))
        memory = Autoassociator(weights, memory.active)
    return memory


def _strength(memory: Autoassociator, trace: Floats) -> float:
    """How many times the weights contain those of one lesson."""
    return float(np.vdot(memory.weights, trace) / (np.vdot(trace, trace) or 1))


def _rows(patterns: ArrayLike, what: str, memory: Autoassociator | None) -> Bools:
    x = binary(patterns, what, None if memory is None else len(memory.weights))
    return x.reshape(-1, x.shape[-1])


_CELLS, _STORED = 300, 200
_WAYS: dict[str, dict[str, Any]] = {
    "decay": {"decay": np.e / (2 * 0.14 * _CELLS)},
    "bounds": {"floor": -1.25, "ceiling": 1.25},
    "floor and decay": {"floor": 0, "decay": 0.03},
    "overwriting": {"rule": "hebb", "overwrite": 0.15},
    "no forgetting": {},
}


def _held_by_age(way: str, seeds: range) -> Floats:
    """The share held of the last pattern, of the one before it, and so on."""
    samples = [random_patterns(_STORED, _CELLS, _CELLS // 2, seed) for seed in seeds]
    return np.mean([palimpsest(x, **_WAYS[way]).holds(x[:-61:-1]) for x in samples], axis=0)


def _rehearsal(seed: int) -> Floats:
    """Whether a used and an unused pattern last through 100 others, and the used one's strength."""
    x = random_patterns(102, _CELLS, _CELLS // 2, seed)
    memory = palimpsest(x[:2], **_WAYS["decay"])
    for lessons in x[2:].reshape(20, 5, -1):
        memory = reconsolidate(palimpsest(lessons, memory, **_WAYS["decay"]), moved(x[0], 15, seed))
    return np.r_[memory.holds(x[:2]), _strength(memory, covariance_rule(x[0]))]


def _dreaming(seed: int) -> list[float]:
    """The share of noise that falls into a pattern taught three times, before and after unlearning."""
    x, noise = np.split(random_patterns(108, 200, 100, seed), [8])
    deep = palimpsest(x[[0, 0, *range(8)]])
    memories = deep, unlearn(deep, 150, seed=seed)
    caught = [np.mean(abs(correlation(each.recall(noise), x[0])) >= CORRECT) for each in memories]
    return [*caught, memories[1].holds(x).mean()]


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(4 if quick else 12)
    held = {way: _held_by_age(way, seeds) for way in _WAYS}
    claim = "300 cells learn 200 patterns without forgetting: share held of the last 60"
    yield within(claim, held.pop("no forgetting").mean(), high=0.01, basis="published")
    claim = "Share held of the last 3 with decay; bounds; a floor and decay; overwriting"
    yield within(claim, [each[:3].mean() for each in held.values()], low=0.9, basis="own")
    claim = "The same for the patterns of ages 40 to 60"
    yield within(claim, [each[40:].mean() for each in held.values()], high=0.01, basis="own")
    whole_capacity = np.mean([capacity(_CELLS, _CELLS // 2, seed=seed) for seed in seeds])
    claim = "Patterns held with decay, as a share of the capacity without"
    yield near(claim, held["decay"].sum() / whole_capacity, 0.37, 0.15, basis="published")

    used, unused, strength = np.mean([_rehearsal(seed) for seed in seeds], axis=0)
    claim = "Share held after 100 more patterns, if never recalled and if recalled after every 5"
    yield near(claim, [unused, used], [0, 1], 0, basis="published")
    yield near("Strength after those 20 recalls, in lessons", strength, 1, 0.05, basis="published")
    before, after, kept = np.mean([_dreaming(seed) for seed in seeds], axis=0)
    claim = (
        "Share of noise that falls into a pattern taught three times, before and after unlearning"
    )
    yield ordered(claim, [before, after], "falling", basis="published")
    yield within("Share of all 8 patterns held after it", kept, low=0.9, basis="own")

    x = random_patterns(10, 200, 20)
    memory, following = Autoassociator.storing(x), np.roll(x, 1, axis=0)
    ends = [memory.recall(memory.recall(x, external=e * following), threshold=8) for e in (2, 40)]
    claim = "Correlation with the active pattern after weak input, and with a new one after strong"
    found = [correlation(ends[0], x).mean(), correlation(ends[1], following).mean()]
    yield within(claim, found, low=CORRECT, basis="published")
    quenched = memory.recall(memory.recall(x, 1, threshold=8, external=-20), threshold=8)
    yield within(
        "Cells still active after a pulse of inhibition", quenched.sum(), high=0, basis="published"
    )


def _draw(figure: FigureBase) -> None:
    left, right = figure.subplots(1, 2)
    for way in _WAYS:
        left.plot(_held_by_age(way, range(6))[:40], label=way)
    left.set(title="300 cells after 200 patterns", xlabel="age, in patterns", ylabel="share held")
    left.legend(frameon=False)
    x = random_patterns(62, _CELLS, _CELLS // 2)
    memory, strengths = palimpsest(x[:2], **_WAYS["decay"]), []
    for age, lesson in enumerate(x[2:], 1):
        strengths.append([_strength(memory, covariance_rule(each)) for each in x[:2]])
        memory = palimpsest(lesson, memory, **_WAYS["decay"])
        memory = memory if age % 10 else reconsolidate(memory, x[0])
    right.plot(strengths, label=["recalled after every 10", "never recalled"])
    right.set(title="Reconsolidation", xlabel="age, in patterns", ylabel="strength, in lessons")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="A memory that forgets old patterns can go on learning new ones",
    source="after Rolls 2008",
    notes="""
        An [autoassociator](#autoassociator) that learns past its capacity loses everything.
        `palimpsest` keeps the newest patterns instead: by decay, by bounds on the weights, or by
        depressing the synapses from silent cells onto active ones. The source gives no equations, so
        these are ours. With a capacity of P, the decay that holds most patterns is e / (2 P), and it
        holds P / e.

        `reconsolidate` restores whatever a cue recalls to the strength of one lesson. `unlearn` weakens
        the states that noise falls into, which are mostly the deepest.
    """,
    example="""
        from neuromorph.networks.memory import palimpsest
        from neuromorph.theory.patterns import random_patterns

        patterns = random_patterns(150, cells=200, active=100)
        assert not palimpsest(patterns).holds(patterns).any()
        assert palimpsest(patterns, decay=0.05).holds(patterns[-3:]).all()
    """,
    checks=_checks,
    draw=_draw,
)
