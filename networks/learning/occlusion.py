"""The task of an `ImageMemory`: complete images of which one side is hidden."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from PIL import Image

import neuromorph as nm
from neuromorph.arrays import Floats, squarest
from neuromorph.exchange.reading.grey import read_grey
from neuromorph.theory.patterns import correlation, generator
from neuromorph.values import not_negative, require, scalar, whole

from ..arguments import Patterns
from ..datasets import digits
from ..memory.cueing import RECALLED, goals_for, margins_for
from .image_memory import CUED, ImageMemory

HELD = (250.0, 300.0)
_SIDES = ("top", "left", "bottom", "right")


def digit_memory(
    patterns: Patterns | None = None,
    *,
    stored: int = 50,
    hidden: float = 1 / 3,
    cue_noise: float = 0.0,
    recurrent_gain: float = 1.0,
    max_pixels: int = 1024,
    seed: int = 0,
) -> nm.Task:
    """Store images in an `ImageMemory`, and show each for 200 ms with one side hidden.

    The trials show the images in turn. The hidden side changes from trial to trial, so that four rounds
    hide each side of each image. The measures are ``correlation``, between the image and the picture
    while the cue is on; ``right image``, whether no stored image correlates better; ``recalled``, whether
    it is the right image with 0.95 or more; and ``held``, whether that is still so from 50 to 100 ms
    after the cue.

    Args:
        patterns: Grey images: a folder, an array, or a file with one a row. Handwritten digits by
            default.
        stored: The number of digits, drawn at random and evenly from the ten classes.
        hidden: The share of the pixels that a cue lacks.
        cue_noise: The standard deviation of noise on a cue's pixels, as a share of their range.
        recurrent_gain: Scales the recurrent weights; 0 removes them.
        max_pixels: Larger images are shrunk to this, with a warning.
        seed: Decides the digits, the codes and the noise on the cues.
    """
    hidden = scalar(hidden, "", "digit_memory: hidden")
    require(0 <= hidden < 1, hidden, "digit_memory: hidden", "", "0 or more, and below 1")
    noise = not_negative(cue_noise, "", "digit_memory: cue_noise")
    rng = generator(seed, "digit memory")
    images = _some_digits(stored, rng) if patterns is None else _read(patterns, max_pixels)
    rows = images.reshape(len(images), -1)
    memory = ImageMemory(images.shape[1:], recurrent_gain=recurrent_gain, random_state=seed).fit(
        rows
    )

    conditions = []
    for turn in range(len(_SIDES)):
        for k, image in enumerate(images):
            side, cue = (k + turn) % len(_SIDES), rng.normal(image, noise * np.ptp(images))
            np.rot90(cue, -side).flat[: int(np.ceil(hidden * cue.size))] = np.nan
            name, labels = f"image {k}, {_SIDES[side]} hidden", {"image": image, "cue": cue}
            conditions.append(nm.Condition(name, memory.stimuli(cue.ravel()), labels))
    return nm.Task(
        memory.network_,
        HELD[1],
        conditions=conditions,
        readout=Recall(memory, rows),
        margins={"correlation": 0.01} | margins_for("recalled", "held"),
        goals=goals_for("recalled", "held"),
        trials=min(len(conditions), 12),
        inexact_trials=400,
        samples=True,
    )


@dataclass(frozen=True, eq=False)
class Recall:
    """The read-out of `digit_memory`."""

    memory: ImageMemory
    stored: Floats

    def __call__(self, trial: nm.Trial) -> dict[str, float]:
        pictures = np.array([self.memory.picture(trial, *window) for window in (CUED, HELD)])
        own = correlation(pictures, trial.condition.labels["image"].ravel())
        right = own >= correlation(pictures[:, None], self.stored).max(axis=1) - 1e-9
        recalled, held = right & (own >= RECALLED)
        return {"correlation": own[0], "right image": right[0], "recalled": recalled, "held": held}


def _some_digits(count: int, rng: np.random.Generator) -> Floats:
    """Draw digits in the order 0, 1, ..., 9, 0, 1, ..."""
    pixels, classes = digits()
    each = np.bincount(classes).min()
    drawn = [rng.permutation(np.flatnonzero(classes == digit))[:each] for digit in range(10)]
    chosen = np.transpose(drawn).ravel()[: whole(count, "digit_memory: stored", 2, 10 * each)]
    return pixels[chosen].reshape(-1, 8, 8)


def _read(patterns: Patterns, max_pixels: int) -> Floats:
    """Return (images, height, width), with ink as the higher values if they are image files."""
    grey = read_grey(patterns)
    if len(grey.shape) > 2 or len(grey.values) < 2:
        raise nm.ModelError(
            f"{grey.what} has the shape {(len(grey.values), *grey.shape)}. Give two or more grey "
            "images, as (images, height, width) or one a row; average any colours first."
        )
    if flat := np.flatnonzero(np.ptp(grey.values, axis=1) == 0).tolist():
        raise nm.ModelError(f"{grey.what}: image {flat[0]} (counted from 0) is blank. Remove it.")
    shape = grey.shape if len(grey.shape) == 2 else squarest(*grey.shape)
    images = (1 - grey.values if grey.from_images else grey.values).reshape(-1, *shape)
    share = whole(max_pixels, "digit_memory: max_pixels", 16) / images[0].size
    if share >= 1:
        return images
    height = max(int(shape[0] * share**0.5), 1)
    size = min(max_pixels // height, shape[1]), height
    warnings.warn(
        f"{grey.what}: the images were shrunk from {shape[1]} x {shape[0]} pixels to "
        f"{size[0]} x {size[1]}. Raise max_pixels ({max_pixels}) to keep more.",
        nm.PatternWarning,
        stacklevel=3,
    )
    shrunk = (Image.fromarray(x.astype("f")).resize(size, Image.Resampling.BOX) for x in images)
    return np.array(list(shrunk), float)
