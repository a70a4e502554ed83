"""The checks, figure and text of ``digit-memory``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within
from neuromorph.theory.patterns import correlation

from ..datasets import digits
from ..learning.image_memory import ImageMemory
from ..learning.occlusion import Recall, digit_memory
from ..memory.cueing import RECALLED
from ._measuring import likeness, loihi_check, measure, pooled

_SHOWN = 10


def _recall(task: nm.Task) -> Recall:
    assert isinstance(task.readout, Recall)
    return task.readout


def _run(quick: bool, **options: Any) -> dict[str, Floats]:
    seeds = range(1 if quick else 10)
    return pooled([measure(digit_memory(seed=s, **options), 200, s) for s in seeds])


def _recalls(found: dict[str, Floats]) -> Check:
    claim = "Share of cues, with a third hidden, for which the stored digit is recalled"
    return within(claim, found["recalled"].mean(), low=0.9, basis="own").as_main()


def _occluded(task: nm.Task, grey: float) -> float:
    """Return the share recalled if the hidden pixels are not marked, but painted over."""
    show = _recall(task).memory.stimuli
    painted = [
        nm.Condition(c.name, show(np.nan_to_num(c.labels["cue"].ravel(), nan=grey)), c.labels)
        for c in task.conditions
    ]
    return float(measure(replace(task, conditions=painted), len(painted))["recalled"].mean())


def _limits(task: nm.Task, told: float) -> Iterator[Check]:
    memory, stored = _recall(task).memory, _recall(task).stored
    claim = "A limit: share of cells that belong to just one image"
    yield within(claim, np.mean(memory.codes_.sum(axis=0) == 1), low=0.5, basis="own")
    unseen = np.array([x for x in digits()[0][:200] if not (x == stored).all(axis=1).any()])
    masks = np.isnan([c.labels["cue"].ravel() for c in task.conditions[: len(unseen)]])
    restored = correlation(memory.transform(np.where(masks, np.nan, unseen)), unseen) >= RECALLED
    claim = "A limit: share of digits that were never stored, and are restored as well as that"
    yield within(claim, restored.mean(), high=0.1, basis="own")
    for name, grey in (("blank", 0), ("inked", 1)):
        claim = f"A limit: share recalled if the hidden part is marked, and if it is merely {name}"
        yield ordered(claim, [told, _occluded(task, grey)], "falling", basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    task, found, control = digit_memory(), _run(quick), _run(quick, recurrent_gain=0)
    images = _recall(task).stored
    codes = ImageMemory().fit(images).codes_
    claim = "Recoding thins 50 digits: share of pixels with ink, then of cells that are on"
    yield ordered(claim, [float(np.mean(x > 0)) for x in (images, codes)], "falling", basis="own")
    claim = "It also makes them less alike: mean cosine of two images, then of two codes"
    yield ordered(
        claim, [float(likeness(x).mean()) for x in (images, codes)], "falling", basis="published"
    )
    yield _recalls(found)
    yield within("Share that it outlasts by 100 ms", found["held"].mean(), low=0.9, basis="own")
    claim = "Share recalled with the recurrent weights removed, while the cue is still on"
    yield within(claim, control["recalled"].mean(), high=0.6, basis="own")
    claim = (
        "Share whose picture, however poor, is nearest to the right digit: without them, and with"
    )
    shares = [each["right image"].mean() for each in (control, found)]
    yield ordered(claim, shares, "rising", basis="own")
    claim = "Share recalled if the visible pixels also have noise of a tenth of their range"
    yield within(claim, _run(quick, cue_noise=0.1)["recalled"].mean(), low=0.9, basis="own")
    yield loihi_check(task)
    if not quick:
        yield from _limits(task, found["recalled"].mean())


def _draw(figure: Canvas) -> None:
    from matplotlib import colormaps

    task, control = digit_memory(), digit_memory(recurrent_gain=0)
    cues, images = ([c.labels[key] for c in task.conditions[:_SHOWN]] for key in ("cue", "image"))
    recalled, unaided = (
        [
            _recall(each).memory.picture(trial, fill=False)
            for trial in nm.simulate(each, trials=_SHOWN)
        ]
        for each in (task, control)
    )
    rows = {"cue": cues, "recall": recalled, "original": images, "without\nrecurrence": unaided}
    greys = colormaps["Greys"].with_extremes(bad="#9ecae1")
    for (name, pictures), row in zip(rows.items(), figure.subplots(4, _SHOWN), strict=True):
        for picture, axes in zip(pictures, row, strict=True):
            axes.imshow(picture.reshape(8, 8), greys, vmin=0, vmax=1)
            axes.set(xticks=[], yticks=[])
        row[0].set_ylabel(name, rotation=0, ha="right", va="center")


ENTRY = Entry(
    summary="A spiking attractor recalls one of 50 stored digits from two thirds of its pixels",
    source="Rolls 2016; digits by Alpaydin and Kaynak 1998",
    notes="""
        This network is portable. Digits are too dense and alike for an attractor, so `ImageMemory` first
        recodes them: in each of 16 tiles, one pass of competitive learning gives nearly every distinct
        patch its own cell. A cue drives the cells that match its visible pixels, and the recurrent
        weights bring in the rest. Hidden pixels, blue above, give no input; they are not mistaken for
        blank paper. The picture is the mean of the patches of the cells that spike, and is computed
        outside the network.

        It has three limits, which the full checks measure. Most of its cells belong to one image each, so
        the memory is hardly distributed. It recalls the digits that it has stored, and rarely restores
        one that it has never seen. It must be told which pixels are hidden, and recalls fewer digits if
        they are merely blank or inked.

        A network without recurrent weights is read while the cue is on. In the figure, a pixel stays blue
        if no spiking cell covers it. The measures fill such pixels with the mean of the stored digits.
        That supplies most of its hidden pixels, so its scores flatter it.

        The task `digit_memory` counts an image as recalled if the picture correlates with it by 0.95 or
        more, and correlates better with no other image. `--patterns` takes your own grey images: a
        folder, an array, or a table with one image in each row.
    """,
    example="""
        import numpy as np

        from neuromorph.networks.datasets import digits
        from neuromorph.networks.learning import ImageMemory

        images = digits()[0][:20]
        cues = images.copy()
        cues[:, -24:] = np.nan  # Hide the lowest three rows.
        pictures = ImageMemory().fit(images).transform(cues)
        assert np.abs(pictures - images)[:, -24:].mean() < 0.05
    """,
    checks=_checks,
    draw=_draw,
    task=digit_memory,
    controls={"no recurrence": lambda quick: _recalls(_run(quick, recurrent_gain=0))},
)
