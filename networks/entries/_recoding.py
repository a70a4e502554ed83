"""The checks of ``competitive`` on nets that work with others: recoding, and guided categories."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from neuromorph.catalogue import Check, ordered, within
from neuromorph.theory.patterns import cosine

from ..learning.backprojection import guided_categories
from ..learning.competitive_net import CompetitiveNet
from ..memory.associator import PatternAssociator
from ._bars import bars

XOR, _ANSWERS = np.array([[1, 0], [0, 1], [1, 1]]), np.array([[1], [1], [0]])
SOFT: dict[str, Any] = {"competition": "scaled-softmax", "temperature": 0.2}
_RECODING, _GUIDANCE = "Rolls: expansion recoding", "Rolls: guided competitive learning"
_COMPETITIONS: dict[str, dict[str, Any]] = {
    "one winner": {},
    "4 winners": {"active": 4},
    "a power of 3": {"competition": "power"},
    "the scaled softmax": SOFT,
    "a plain softmax": {"competition": "softmax", "temperature": 0.1},
}


def _solved(quick: bool, epochs: int = 60, conscience: float = 0) -> float:
    """The share of random starts from which an associator learns `XOR` as 3 units recode it."""

    def solves(seed: int) -> bool:
        net = CompetitiveNet(3, epochs=epochs, conscience=conscience, random_state=seed)
        recoded = net.fit_transform(XOR)
        recalled = PatternAssociator(recoded, _ANSWERS, "hebb").recall(recoded, 1)
        return np.array_equal(recalled, _ANSWERS)

    return float(np.mean([solves(seed) for seed in range(40 if quick else 160)]))


def recoding_check(quick: bool, epochs: int = 60) -> Check:
    claim = "Share of random starts from which 3 competitive units let it get all three right"
    return within(claim, _solved(quick, epochs), 0.7, basis="own").as_main(_RECODING)


def _guided(seed: int, **options: Any) -> list[float]:
    """The cosine of the outputs for two bars alone: guided apart, not at all, and together.

    The seed also sets their overlap, from 19 of 20 inputs down to 1.
    """
    pair = bars([0, 1 + 2 * (seed % 10)], 20, 40)
    guides = bars([0, 20], 20, 40), np.zeros((2, 40)), bars([0, 0], 20, 40)
    net, alone = CompetitiveNet(20, random_state=seed, **options), np.hstack([pair, guides[1]])
    return [float(cosine(*net.fit(np.hstack([pair, b])).transform(alone))) for b in guides]


def guidance_check(quick: bool, competition: str = "one winner", epochs: int = 50) -> Check:
    options = _COMPETITIONS[competition]
    found = [_guided(seed, epochs=epochs, **options) for seed in range(10 if quick else 40)]
    claim = f"With {competition}: cosine of two outputs after two guides, none, and a shared one"
    check = ordered(claim, np.mean(found, axis=0).tolist(), "rising", basis="published")
    if competition != "a plain softmax":
        return check.as_main(_GUIDANCE)
    return check.known_miss(
        "Guides take a part of each weight vector's length, so a pattern alone gives smaller "
        "activations, which a fixed temperature separates less. Rolls advises scaling them first."
    )


def flavour_check(quick: bool, feedback: float = 2) -> Check:
    taste = np.array([0, 1, 0, 1])  # It goes with the lesser of a smell's two features.
    smells = np.hstack([bars([0, 0, 20, 20], 20, 40), bars(5 * taste, 5, 10)])
    found = [
        guided_categories([smells, np.eye(2)[taste]], [1, 3], 2, feedback, seed)[0]
        for seed in range(10 if quick else 40)
    ]
    agreement = np.mean([adjusted_rand_score(taste, each) for each in found])
    claim = "Two layers with back-projections: agreement of smell categories with the paired tastes"
    return within(claim, agreement, low=0.5, basis="own").as_main(_GUIDANCE)


def recoding_checks(quick: bool) -> Iterator[Check]:
    direct = PatternAssociator(XOR, _ANSWERS, "hebb")
    best = max(np.sum(direct.recall(XOR, level) == _ANSWERS) for level in range(4))
    claim = (
        "10 → 1, 01 → 1, 11 → 0: the most answers that an associator gets right, at any threshold"
    )
    yield within(claim, best, high=2, basis="published").as_main(_RECODING)
    yield recoding_check(quick)
    yield within("The same with a conscience", _solved(quick, conscience=0.3), 0.95, basis="own")
    yield from (guidance_check(quick, competition) for competition in _COMPETITIONS)
    yield flavour_check(quick)
