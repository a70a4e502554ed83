"""What commands show: results on standard output, and warnings on standard error."""

from __future__ import annotations

import sys
from typing import Any, TypeAlias

from rich.console import Console
from rich.text import Text

from neuromorph.support.progress import STDERR

Outcome: TypeAlias = tuple[dict[str, Any], bool]
"""What a command returns: the data for --json, and whether all its checks passed."""


class Screen:
    """The terminal. If `quiet`, results are not shown."""

    def __init__(self, quiet: bool) -> None:
        width = None if sys.stdout.isatty() else 120
        self._out = Console(quiet=quiet, width=width, markup=False, highlight=False)

    def show(self, content: Any = "", style: str | None = None) -> None:
        """Show text, or anything that Rich can render. Text is not wrapped, so it can be copied."""
        self._out.print(content, style=style, soft_wrap=isinstance(content, str))

    def warn(self, message: Warning | str, *details: Any, **more: Any) -> None:
        """Show a warning; stands in for ``warnings.showwarning``."""
        STDERR.print(Text.assemble(("warning: ", "yellow"), str(message)), soft_wrap=True)
