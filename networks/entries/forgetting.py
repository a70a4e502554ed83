"""The checks, figure and text of ``forgetting``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import correlation, moved, random_patterns
from neuromorph.theory.storage import covariance_rule

from ..memory.autoassociator import CORRECT, Autoassociator, capacity
from ..memory.forgetting import lesson_strength, palimpsest, reconsolidate, unlearn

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
    memory = palimpsest(x[:2], decay=0.06)
    for lessons in x[2:].reshape(20, 5, -1):
        memory = reconsolidate(palimpsest(lessons, memory, decay=0.06), moved(x[0], 15, seed))
    return np.r_[memory.holds(x[:2]), lesson_strength(memory, covariance_rule(x[0]))]


def _dreaming(seed: int) -> Floats:
    """The share of noise that falls into a pattern taught three times, before and after unlearning."""
    x, noise = np.split(random_patterns(108, 200, 100, seed), [8])
    deep = palimpsest(x[[0, 0, *range(8)]])
    memories = deep, unlearn(deep, 150, seed=seed)
    caught = [np.mean(abs(correlation(each.recall(noise), x[0])) >= CORRECT) for each in memories]
    return np.r_[caught, memories[1].holds(x).mean()]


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
    claim = (
        "Decay 0.06: share held after 100 more patterns, if never recalled, and if after every 5"
    )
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


def _draw(figure: Canvas) -> None:
    left, right = figure.subplots(1, 2)
    for way in _WAYS:
        left.plot(_held_by_age(way, range(6))[:40], label=way)
    left.set(title="300 cells after 200 patterns", xlabel="age, in patterns", ylabel="share held")
    left.legend(frameon=False)
    x = random_patterns(62, _CELLS, _CELLS // 2)
    memory, strengths = palimpsest(x[:2], **_WAYS["decay"]), []
    for age, lesson in enumerate(x[2:], 1):
        strengths.append([lesson_strength(memory, covariance_rule(each)) for each in x[:2]])
        memory = palimpsest(lesson, memory, **_WAYS["decay"])
        memory = memory if age % 10 else reconsolidate(memory, x[0])
    right.plot(strengths, label=["recalled after every 10", "never recalled"])
    right.set(title="Reconsolidation", xlabel="age, in patterns", ylabel="strength, in lessons")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="A memory that forgets old patterns can go on learning new ones",
    source="after Rolls 2008",
    notes="""
        An [autoassociator](#autoassociator) that learns past its capacity loses everything. `palimpsest`
        keeps the newest patterns instead: by decay, by bounds on the weights, or by depressing the
        synapses from silent cells onto active ones. The source gives no equations, so we wrote our own.
        If the capacity is P, the best decay is e / (2 P), and the memory then holds P / e patterns.

        `reconsolidate` stores whatever a cue recalls as strongly as a pattern that was learned once. It
        also stores the errors of recall, so in a full memory a pattern may drift. `unlearn` weakens the
        states that the network reaches from random starts, which are mostly the deepest attractors.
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
