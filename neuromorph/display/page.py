"""What a page is made of, and how it becomes HTML. The template escapes all text."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from neuromorph import __version__
from neuromorph.support.formatting import show
from neuromorph.support.writing import html_path, replacing

if TYPE_CHECKING:
    from jinja2 import Environment


@dataclass(frozen=True)
class Mark:
    """A verdict, and whether it is good, bad or (None) neither."""

    text: str
    good: bool | None


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and marks. Without rows it is left out."""

    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    folded: str = ""
    """If given, the table is hidden behind this title until the reader opens it."""

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers."""
        columns = zip(*self.rows, strict=True)
        return [all(isinstance(cell, int | float | None) for cell in cells) for cells in columns]


@dataclass(frozen=True)
class Picture:
    """An image that the page itself holds."""

    uri: str
    caption: str


@dataclass(frozen=True)
class Heading:
    """The start of a section, at level 2 or 3."""

    text: str
    level: int = 2


Block: TypeAlias = Heading | Table | Picture | str


@dataclass(frozen=True)
class Page:
    """A title, a verdict if there is one, and the evidence."""

    title: str
    verdict: Mark | None
    blocks: Sequence[Block]

    def fragment(self) -> str:
        """Return HTML to put inside another page, such as a notebook."""
        return self._render("fragment.html")

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write a file that needs no other, and has no script."""
        target = html_path(path)
        with replacing(target) as draft:
            draft.write_text(self._render("document.html"), "utf-8", "backslashreplace")
        return target

    def _render(self, template: str) -> str:
        return _templates().get_template(template).render(page=self, version=__version__)


@cache
def _templates() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("neuromorph.display"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"show": show, "kind": lambda value: type(value).__name__}
    return templates
