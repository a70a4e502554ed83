"""An image, or a folder of them -> grey values from 0 (black) to 1 (white)."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.opening import explaining, require_small

if TYPE_CHECKING:
    from PIL.Image import Image

SUFFIXES = (
    ".png",
    ".jpg",
    ".jpeg",
    ".bmp",
    ".gif",
    ".tif",
    ".tiff",
    ".webp",
    ".pbm",
    ".pgm",
    ".ppm",
)


def read_images(path: Path, what: str) -> Floats:
    """Return (images, height, width), by name with 2 before 10. Each frame of a file is an image."""
    from PIL import Image, ImageOps, ImageSequence

    files = _listing(path, what) if path.is_dir() else [path]
    pictures: list[Floats] = []
    for file in files:
        with (
            explaining(f"{what}, image {file.name!r}", "Save it as PNG"),
            Image.open(file) as image,
        ):
            for frame in ImageSequence.Iterator(image):
                require_small(8 * frame.width * frame.height * (len(pictures) + 1), what)
                pictures.append(_grey(ImageOps.exif_transpose(frame)))
                if pictures[-1].shape != pictures[0].shape:
                    new, old = (f"{p.shape[1]} x {p.shape[0]}" for p in (pictures[-1], pictures[0]))
                    raise ModelError(
                        f"{what}: {file.name!r} has {new} pixels, but {files[0].name!r} has {old}. "
                        "Give all images one size."
                    )
    return np.stack(pictures)


def _listing(folder: Path, what: str) -> list[Path]:
    with explaining(what, "Check the folder"):
        files = [f for f in folder.iterdir() if f.suffix.lower() in SUFFIXES and f.name[0] != "."]
    if not files:
        raise ModelError(
            f"{what} is a folder without images. Put them directly into it, as {' '.join(SUFFIXES)}."
        )
    return sorted(
        files, key=lambda f: (re.sub(r"\d+", lambda n: n[0].zfill(20), f.name.lower()), f)
    )


def _grey(image: Image) -> Floats:
    from PIL import Image

    if image.mode.startswith("I"):  # Pillow's conversion would clip 16 bits, not scale them.
        return np.asarray(image, float) / 65535
    if image.mode == "F":
        return np.asarray(image, float)
    paper = Image.new("RGBA", image.size, "white")
    return np.asarray(Image.alpha_composite(paper, image.convert("RGBA")).convert("L"), float) / 255
