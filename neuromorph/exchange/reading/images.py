"""An image, or a folder of them -> grey values from 0 (black) to 1 (white)."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.files import Reading, listed
from neuromorph.exchange.reading.opening import explaining, require_small

if TYPE_CHECKING:
    from PIL.Image import Image

_SUFFIXES = (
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
_SIGNED = ("PNG", "JPEG", "GIF", "TIFF", "BMP", "WEBP")
"""Formats whose first bytes tell them from a table, whatever the file is called."""
_NOT_PICTURES = ("BUFR", "EPS", "GRIB", "HDF5", "MPEG", "WMF")
"""Pillow knows these, but cannot draw them by itself."""
_LITTER = re.compile(r"\._.*|\.ds_store|thumbs\.db|desktop\.ini", re.IGNORECASE)


def is_image(path: Path) -> bool:
    """Say whether a file is named like a common kind of image, or Pillow finds one in it."""
    from PIL import Image

    if path.suffix.lower() in _SUFFIXES:
        return not path.is_dir()
    by_name = Image.registered_extensions().get(path.suffix.lower())
    formats = [f for f in (*_SIGNED, by_name) if f in Image.OPEN and f not in _NOT_PICTURES]
    try:
        if not path.is_file():
            return False
        with Image.open(path, formats=formats):
            return True
    except Image.DecompressionBombError:
        return True
    except Exception:  # Whatever Pillow makes of it, it is no image that we can read.
        return False


def read_images(read: Reading) -> Floats:
    """Return (images, height, width), by name with 2 before 10. Each frame of a file is an image."""
    from PIL import Image, ImageOps, ImageSequence

    what, files = read.what, _listing(read) if read.path.is_dir() else [read.path]
    pictures: list[Floats] = []
    several = []
    for file in files:
        before = len(pictures)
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
        several += [file.name] * (len(pictures) - before > 1)
    if several:
        read.note(f"took each frame of {listed(several)} for a pattern, {len(pictures):,} in all")
    return np.stack(pictures)


def _listing(read: Reading) -> list[Path]:
    with explaining(read.what, "Check the folder"):
        found = [file for file in read.path.iterdir() if not _LITTER.fullmatch(file.name)]
    found.sort(key=lambda f: (re.sub(r"\d+", lambda n: n[0].zfill(20), f.name.lower()), f))
    files = {file: file.name[0] != "." and is_image(file) for file in found}
    others = [file.name + "/" * file.is_dir() for file, wanted in files.items() if not wanted]
    if not any(files.values()):
        raise ModelError(
            f"{read.what} is a folder without images{f'; it has {listed(others)}' * bool(others)}. "
            f"Put them directly into it, as {' '.join(_SUFFIXES)}."
        )
    if others:
        read.note(
            f"left out {listed(others)}: hidden files, folders, or no images that we can read"
        )
    return [file for file, wanted in files.items() if wanted]


def _grey(image: Image) -> Floats:
    from PIL import Image

    if image.mode.startswith("I"):  # Pillow's conversion would clip 16 bits, not scale them.
        return np.asarray(image, float) / 65535
    if image.mode == "F":
        return np.asarray(image, float)
    paper = Image.new("RGBA", image.size, "white")
    return np.asarray(Image.alpha_composite(paper, image.convert("RGBA")).convert("L"), float) / 255
