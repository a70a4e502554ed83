"""Show how far long work has come, on standard error."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

from rich import progress
from rich.console import Console

Progress: TypeAlias = Callable[[str, float], None]
"""Is told the name of some work, such as a backend's, and the share of it that is done."""

STDERR = Console(stderr=True, markup=False, highlight=False)
"""One console for all bars and warnings, so that they do not overwrite each other."""

BAR_AFTER = 1.0
LINE_EVERY = 10.0
"""Both in seconds. A log has no bars, so it gets lines."""


@contextmanager
def bars(title: str) -> Iterator[Progress]:
    """Give a function that moves the bar of a name to a share. The bars vanish afterwards."""
    with progress.Progress(
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=STDERR,
        transient=True,
        redirect_stdout=False,
        disable=not _has_bars(),
    ) as shown:
        shown.add_task(title, total=None)
        known: dict[str, progress.TaskID] = {}

        def update(name: str, share: float) -> None:
            if name not in known:
                known[name] = shown.add_task(f"  {name}", total=1)
            shown.update(known[name], completed=share)

        yield update


def tracked(count: int, title: str, unit: str) -> Iterator[int]:
    """Count like ``range(count)``, and show the progress if that turns out to take long."""
    due = time.monotonic() + (BAR_AFTER if _has_bars() else LINE_EVERY)
    update = None
    with ExitStack() as stack:
        for done in range(count):
            if (now := time.monotonic()) >= due:
                if _has_bars():
                    update = update or stack.enter_context(bars(title))
                    update(unit, done / count)
                else:
                    STDERR.print(f"{title}: {done:,} of {count:,} {unit}")
                    due = now + LINE_EVERY
            yield done


def _has_bars() -> bool:
    return STDERR.is_terminal or STDERR.is_jupyter
