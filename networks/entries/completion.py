"""The checks, figure and text of ``completion``."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap, plots
from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Canvas, Check, Entry, within
from neuromorph.theory.patterns import generator

from ..memory.cueing import READ_OUT
from ..memory.pattern_completion import completion
from ._measuring import loihi_check, measure


def _completed(quick: bool, **options: Any) -> float:
    """Return the share of trials that recall a pattern of which the cue held half at most."""
    shares = []
    for seed in range(1 if quick else 5):
        task = completion(seed=seed, **options)
        patterns, cues = _labels(task)
        partial_cue = (cues & patterns).sum(axis=1) <= patterns.sum(axis=1) / 2
        recalled = measure(task, len(patterns) * (1 if quick else 3), seed)["recalled"]
        shares.append(np.mean(recalled * np.resize(partial_cue, len(recalled))))
    return float(np.mean(shares))


def _random(quick: bool, **options: Any) -> Check:
    claim = "512 cells with 80 patterns of 40 complete this share from cues that lack half"
    return within(claim, _completed(quick, **options), low=0.95, basis="own").as_main()


def _hebbian(quick: bool, **options: Any) -> Check:
    claim = "With the local Hebbian rule, they complete this share"
    share = _completed(quick, rule="covariance", **options)
    return within(claim, share, low=0.9, basis="own").as_main()


def _labels(task: nm.Task) -> tuple[Bools, Bools]:
    patterns, cues = (np.array([c.labels[k] for c in task.conditions]) for k in ("pattern", "cue"))
    return patterns, cues


def _digits(seed: int) -> Bools:
    from ..datasets import digits  # Only the checks should wait for scikit-learn to load.

    return generator(seed, "completion digits").permutation(digits()[0])[:20] >= 0.5


def _letters() -> Bools:
    from PIL import Image, ImageDraw, ImageFont

    images = [Image.new("L", (16, 16)) for _ in ascii_uppercase]
    for letter, image in zip(ascii_uppercase, images, strict=True):
        ImageDraw.Draw(image).text((8, 8), letter, 255, ImageFont.load_default(16), anchor="mm")
    return np.array(images).reshape(len(images), -1) > 127


def _unequal(seed: int) -> Bools:
    """Return six families of four patterns, with from 5% to 50% of 256 cells on."""
    rng, density = generator(seed, "completion families"), np.geomspace(0.05, 0.5, 6).repeat(4)
    parents, own = rng.random((6, 256)).repeat(4, axis=0), rng.random((24, 256))
    return np.where(rng.random((24, 256)) < 0.7, parents, own) < density[:, None]


def _stored(patterns: Bools, seed: int = 0, **options: Any) -> nm.Task:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nm.PatternWarning)
        return completion(patterns, seed=seed, **options)


def _look_up(patterns: Bools, cues: Bools) -> float:
    """Return the share found by the best of three look-ups: by overlap, cosine and distance."""
    shared, sizes = cues.astype(float) @ patterns.T, patterns.sum(axis=1)
    scores = np.array([shared, shared / np.sqrt(sizes), shared - sizes / 2])
    nearest = np.isclose(scores, scores.max(axis=2, keepdims=True))
    return float((nearest.diagonal(axis1=1, axis2=2) / nearest.sum(axis=2)).mean(axis=1).max())


def _against_look_up(sets: Sequence[Bools], **options: Any) -> Floats:
    """Return, for each set, the shares that the network restores exactly and that a look-up finds."""
    shares = []
    for seed, patterns in enumerate(sets):
        task = _stored(patterns, seed, **options)
        trials = nm.simulate(task, trials=2 * len(patterns), seed=seed)
        firing = np.array([trial.spike_counts("memory", *READ_OUT) > 0 for trial in trials])
        exact = (firing == np.tile(patterns, (2, 1))).all(axis=1).mean()
        shares.append((exact, _look_up(*_labels(task))))
    return np.array(shares)


def _gap(what: str, shares: Floats) -> Check:
    claim = f"{what}: points by which exact recall trails a look-up from the same cues (worst draw)"
    return within(claim, 100 * np.diff(shares).max(), high=15, basis="own").as_main()


def _digit_shares(quick: bool, **options: Any) -> Floats:
    return _against_look_up([_digits(seed) for seed in range(3 if quick else 20)], **options)


_DIGITS = "20 binarised digits"


def _checks(quick: bool) -> Iterator[Check]:
    yield _random(quick)
    yield _hebbian(quick)
    shares, draws = _digit_shares(quick), 1 if quick else 10
    yield _gap(_DIGITS, shares)
    claim = "Mean share of those digits that is restored exactly, and that the look-up finds"
    yield within(claim, shares.mean(axis=0), low=0.7, basis="own")
    yield _gap("26 letters of 16 x 16", _against_look_up([_letters()] * draws))
    families = _against_look_up([_unequal(seed) for seed in range(draws)])
    yield _gap("24 related patterns with 5% to 50% of the cells on", families)
    if not quick:
        verdict = loihi_check(_stored(_digits(0)))
        yield replace(verdict, claim=f"{verdict.claim}, with 20 digits")


def _draw(figure: Canvas) -> None:
    trial = nm.simulate(completion(), trials=1).trial()
    labels, counts = trial.condition.labels, trial.spike_counts("memory", *READ_OUT)
    pictures = {
        "Cue: half the pattern, and wrong cells": labels["cue"],
        f"Recalled 200 ms later (overlap {overlap(counts, labels['pattern']):.2f})": counts,
        "Stored pattern, one of 80": labels["pattern"],
    }
    for axes, (title, values) in zip(figure.subplots(1, 3), pictures.items(), strict=True):
        plots.pattern(values, ax=axes).set_title(title)


ENTRY = Entry(
    summary="An attractor memory completes binary patterns from a part",
    source="after Rolls 2016 and Rehn 2005",
    notes="""
        This network is portable. A trial drives half of a stored pattern and a few wrong cells for
        100 ms, and counts spikes from 200 to 300 ms after the cue has ended. The pattern is recalled if
        its cosine with those counts is 0.95 or more, and no other stored pattern is nearer. Patterns may
        come from a [file](your-files.md). There are three ways to store them.

        - `rule="covariance"` is the local Hebbian rule of Rolls and Rehn. It needs sparse, nearly
          uncorrelated patterns of one size, and its recalled rates are uneven.
        - `rule="projection"` is not theirs, and is not local. It gives the weights to which the delta
          rule converges, which have no crosstalk. It fails on more than a few digits or letters.
        - `rule="competitive"` is our own design. The cue also drives a population `"index"`, with one
          cell for each pattern. These cells inhibit each other, and the one whose pattern is most like
          the cue keeps firing and drives that pattern. So the network itself looks up the nearest
          pattern, and the memory is not distributed: a pattern is lost with its index cell. A cue that
          fits two patterns equally may recall either or neither, and one that fits none may still
          recall a pattern. On `loihi2` the losing cells can reach the voltage floor, with a warning.

        The default, `rule="auto"`, uses the projection rule for the built-in random patterns, and for
        yours if a rate model restores them exactly with it. Otherwise it uses index cells. The checks
        on digits and letters count a trial only if every cell of the pattern fires, and no other.
    """,
    example="""
        import numpy as np

        import neuromorph as nm
        from neuromorph.networks.memory import completion

        task = completion(np.random.default_rng(0).random((10, 200)) < 0.15)  # or a file's name
        assert task.measure(nm.simulate(task))["recalled"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=completion,
    controls={
        "no recurrence": partial(_random, recurrent_gain=0),
        "the whole pattern as the cue": partial(_random, cue_fraction=1),
        "no Hebbian weights": partial(_hebbian, recurrent_gain=0),
        "no index cells": lambda quick: _gap(_DIGITS, _digit_shares(quick, rule="projection")),
    },
)
