"""The checks, figure and text of ``forgetting``."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import correlation, moved, random_patterns
from neuromorph.theory.storage import covariance_rule

from ..memory.autoassociator import CORRECT, Autoassociator, capacity
from ..memory.forgetting import lesson_strength, palimpsest, reconsolidate, unlearn

_SYSTEM = "Rolls: forgetting and reconsolidation"
_CELLS, _STORED = 300, 200
_WAYS: dict[str, dict[str, Any]] = {
    "decay": {"decay": np.e / (2 * 0.14 * _CELLS)},
    "bounds": {"floor": -1.25, "ceiling": 1.25},
    "floor and decay": {"floor": 0, "decay": 0.03},
    "overwriting": {"rule": "hebb", "overwrite": 0.15},
    "no forgetting": {},
}
_Use = Callable[[Autoassociator, Bools], Autoassociator]
"""What it does to a memory to recall from a cue."""


def _held_by_age(way: str, seeds: range) -> Floats:
    """The share held of the last pattern, of the one before it, and so on."""
    samples = [random_patterns(_STORED, _CELLS, _CELLS // 2, seed) for seed in seeds]
    return np.mean([palimpsest(x, **_WAYS[way]).holds(x[:-61:-1]) for x in samples], axis=0)


def _seeds(quick: bool) -> range:
    return range(4 if quick else 12)


def _recalled_only(memory: Autoassociator, cue: Bools) -> Autoassociator:
    return memory


def _relearned(memory: Autoassociator, cue: Bools) -> Autoassociator:
    return palimpsest(memory.recall(cue), memory)


def _rehearsal(seed: int, decay: float, use: _Use = reconsolidate) -> Bools:
    """Whether an unused and a used pattern last through 100 others."""
    x = random_patterns(102, _CELLS, _CELLS // 2, seed)
    memory = palimpsest(x[:2], decay=decay)
    for lessons in x[2:].reshape(20, 5, -1):
        memory = use(palimpsest(lessons, memory, decay=decay), moved(x[0], 15, seed))
    return memory.holds(x[:2])[::-1]


def _rehearsal_check(quick: bool, use: _Use = reconsolidate) -> Check:
    found = np.mean([_rehearsal(seed, 0.06, use) for seed in _seeds(quick)], axis=0)
    claim = (
        "Decay 0.06: share held after 100 more patterns, if never recalled, and if after every 5"
    )
    return near(claim, found, [0, 1], 0, basis="own").as_main(_SYSTEM)


def _crowding_check(quick: bool, use: _Use = reconsolidate) -> Check:
    held = []
    for seed in _seeds(quick):
        x = random_patterns(15, _CELLS, _CELLS // 2, seed)
        memory = palimpsest(x)
        for cue in moved(x[[0] * 20], 15, seed):
            memory = use(memory, cue)
        held.append(memory.holds(x[1:]).mean())
    claim = "Share of 14 other patterns still held after one is recalled 20 times"
    return within(claim, np.mean(held), low=0.9, basis="own").as_main(_SYSTEM)


def _share_check(quick: bool, held: Floats | None = None) -> Check:
    """Check the patterns `held` at each age; by default, those of a memory that never forgets."""
    seeds = _seeds(quick)
    count = (_held_by_age("no forgetting", seeds) if held is None else held).sum()
    whole_capacity = np.mean([capacity(_CELLS, _CELLS // 2, seed=seed) for seed in seeds])
    claim = "Patterns held with decay, as a share of the capacity without"
    return near(claim, count / whole_capacity, 0.37, 0.15, basis="published").as_main(_SYSTEM)


def _dreaming(seed: int) -> Floats:
    """The share of noise that falls into a pattern taught three times, before and after unlearning."""
    x, noise = np.split(random_patterns(108, 200, 100, seed), [8])
    deep = palimpsest(x[[0, 0, *range(8)]])
    memories = deep, unlearn(deep, 150, seed=seed)
    caught = [np.mean(abs(correlation(each.recall(noise), x[0])) >= CORRECT) for each in memories]
    return np.r_[caught, memories[1].holds(x).mean()]


def _checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    held = {way: _held_by_age(way, seeds) for way in _WAYS}
    claim = "300 cells learn 200 patterns without forgetting: share held of the last 60"
    yield within(claim, held.pop("no forgetting").mean(), high=0.01, basis="own")
    claim = "Share held of the last 3 with decay; bounds; a floor and decay; overwriting"
    newest = [each[:3].mean() for each in held.values()]
    yield within(claim, newest, low=0.9, basis="own").as_main(_SYSTEM)
    claim = "The same for the patterns of ages 40 to 60"
    yield within(claim, [each[40:].mean() for each in held.values()], high=0.01, basis="own")
    yield _share_check(quick, held["decay"])
    yield _rehearsal_check(quick)
    if not quick:
        found = np.mean([_rehearsal(seed, _WAYS["decay"]["decay"]) for seed in seeds], axis=0)
        yield near("The same at the best decay, 0.032", found, [0, 1], 0, basis="own").known_miss(
            "Reconsolidation also stores the errors of recall, so in a fuller memory a pattern can drift."
        )
    yield _crowding_check(quick)
    before, after, kept = np.mean([_dreaming(seed) for seed in range(2 if quick else 12)], axis=0)
    claim = (
        "Share of noise that falls into a pattern taught three times, before and after unlearning"
    )
    yield ordered(claim, [before, after], "falling", basis="published")
    yield within("Share of all 8 patterns held after it", kept, low=0.9, basis="own")

    x = random_patterns(10, 200, 20)
    memory, following = Autoassociator.storing(x), np.roll(x, 1, axis=0)
    ends = [memory.recall(memory.recall(x, external=e * following), threshold=8) for e in (2, 40)]
    claim = "Correlation with the active pattern after weak input, and with a new one after strong"
    matches = [correlation(ends[0], x).mean(), correlation(ends[1], following).mean()]
    yield within(claim, matches, low=CORRECT, basis="own")
    quenched = memory.recall(memory.recall(x, 1, threshold=8, external=-20), threshold=8)
    yield within(
        "Cells still active after a pulse of inhibition", quenched.sum(), high=0, basis="own"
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

        `reconsolidate` stores whatever a cue recalls as strongly as a pattern that was learned once. Use
        therefore keeps a pattern, but cannot deepen it until it swallows the others. `unlearn` weakens
        the states that the network reaches from random starts, which are mostly the deepest attractors.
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
    controls={
        "no decay": _share_check,
        "no reconsolidation": partial(_rehearsal_check, use=_recalled_only),
        "each recall adds a lesson": partial(_crowding_check, use=_relearned),
    },
)
