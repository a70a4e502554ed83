"""Notice which files the user's own code reads, through Python's audit events."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_listeners: list[Callable[[str], None]] = []


@contextmanager
def watching_reads(listener: Callable[[str], None]) -> Iterator[None]:
    """Call `listener` with the name of each file that any thread is about to read in the block.

    An error in it stops that read. Files that a library opens from C, as HDF5 does, are not seen.
    """
    _install()
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@cache
def _install() -> None:
    sys.addaudithook(_hear)  # Python cannot remove a hook, so one serves all listeners.


def _hear(event: str, details: tuple[Any, ...]) -> None:
    if _listeners and event in ("open", "sqlite3.connect"):
        replaces = event == "open" and details[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL)
        if not replaces and isinstance(details[0], str | bytes | os.PathLike):
            for listener in tuple(_listeners):
                listener(os.fsdecode(details[0]))
