"""What commands show: results on standard output, progress and warnings on standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from rich import progress
from rich.console import Console
from rich.text import Text

Outcome: TypeAlias = tuple[dict[str, Any], bool]
"""What a command returns: the data for --json, and whether all its checks passed."""


class Screen:
    """The terminal. If `quiet`, results are not shown."""

    def __init__(self, quiet: bool) -> None:
        width = None if sys.stdout.isatty() else 120
        self._out = Console(quiet=quiet, width=width, markup=False, highlight=False)
        self._err = Console(stderr=True, markup=False, highlight=False)

    def show(self, content: Any = "", style: str | None = None) -> None:
        """Show text, or anything that Rich can render. Text is not wrapped, so it can be copied."""
        self._out.print(content, style=style, soft_wrap=isinstance(content, str))

    def warn(self, message: Warning | str, *details: Any, **more: Any) -> None:
        """Show a warning; stands in for ``warnings.showwarning``."""
        self._err.print(Text.assemble(("warning: ", "yellow"), str(message)), soft_wrap=True)

    @contextmanager
    def progress(self, title: str) -> Iterator[Callable[[str, float], None]]:
        """Give a function that moves the bar of a name to a share. The bars vanish afterwards."""
        with progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=self._err,
            transient=True,
            redirect_stdout=False,
            disable=not self._err.is_terminal,
        ) as bars:
            bars.add_task(title, total=None)
            known: dict[str, progress.TaskID] = {}

            def update(name: str, share: float) -> None:
                if name not in known:
                    known[name] = bars.add_task(f"  {name}", total=1)
                bars.update(known[name], completed=share)

            yield update
