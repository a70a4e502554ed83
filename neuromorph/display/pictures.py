"""Figures as images inside a page."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from neuromorph.display.page import Picture

# In SVG, text stays text, so the browser finds a font for names in any script.
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "neuromorph",
    "text.usetex": False,
}


def picture(
    draw: Callable[[Figure], object],
    caption: str,
    size: tuple[float, float] = (10, 2.8),
    vector: bool = True,
) -> Picture | str:
    """Draw a figure of some size in inches, as SVG or else as PNG.

    If that fails, warn and return a sentence in its place, so that the page keeps its numbers.
    """
    file = io.BytesIO()
    try:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            figure = Figure(figsize=size, layout="constrained")
            draw(figure)
            if vector:
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
                figure.savefig(file, format="svg", dpi=150, metadata={"Date": None})
            else:
                figure.savefig(file, format="png", dpi=110)
    except Exception as error:
        problem = f"This figure could not be drawn ({type(error).__name__}: {error}): {caption}"
        warnings.warn(problem, RuntimeWarning, stacklevel=2)
        return problem
    return embedded(file.getvalue(), "svg+xml" if vector else "png", caption)


def embedded(image: bytes, kind: str, caption: str) -> Picture:
    """Hold the bytes of an image whose media type is ``image/kind``."""
    return Picture(f"data:image/{kind};base64,{base64.b64encode(image).decode()}", caption)
