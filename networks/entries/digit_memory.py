"""The checks, figure and text of ``digit-memory``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within

from ..learning.image_memory import ImageMemory
from ..learning.occlusion import Recall, digit_memory
from ._measuring import likeness, loihi_check, measure, pooled

_SHOWN = 10


def _recall(task: nm.Task) -> Recall:
    assert isinstance(task.readout, Recall)
    return task.readout


def _checks(quick: bool) -> Iterator[Check]:
    def run(**options: Any) -> dict[str, Floats]:
        return pooled([measure(digit_memory(seed=s, **options), 200, s) for s in seeds])

    seeds, task = range(1 if quick else 10), digit_memory()
    found, control, images = run(), run(recurrent_gain=0), _recall(task).stored
    codes = ImageMemory().fit(images).codes_
    claim = "Recoding thins 50 digits: share of pixels with ink, then of cells that are on"
    yield ordered(
        claim, [float(np.mean(x > 0)) for x in (images, codes)], "falling", basis="published"
    )
    claim = "It also makes them less alike: mean cosine of two images, then of two codes"
    yield ordered(
        claim, [float(likeness(x).mean()) for x in (images, codes)], "falling", basis="published"
    )
    claim = "Share of cues, with a third hidden, for which the stored digit is recalled"
    yield within(claim, found["recalled"].mean(), low=0.9, basis="own")
    yield within("Share that it outlasts by 100 ms", found["held"].mean(), low=0.9, basis="own")
    claim = "Share recalled with the recurrent weights removed, while the cue is still on"
    yield within(claim, control["recalled"].mean(), high=0.6, basis="own")
    claim = (
        "Share whose picture, however poor, is nearest to the right digit: without them, and with"
    )
    shares = [each["right image"].mean() for each in (control, found)]
    yield ordered(claim, shares, "rising", basis="own")
    claim = "Share recalled if the visible pixels also have noise of a tenth of their range"
    yield within(claim, run(cue_noise=0.1)["recalled"].mean(), low=0.9, basis="own")
    yield loihi_check(task)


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

        It recalls the digits that it has stored, and does not restore a digit that it has never seen.
        Most of its cells belong to one image each, and it must be told which pixels are hidden.

        The control, a network without recurrent weights, is read while the cue is on. In the figure, a
        pixel stays blue if no spiking cell covers it. The measures fill such pixels with the mean of the
        stored digits. This favours the control, whose picture is then usually nearest to the right digit
        too.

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
)
