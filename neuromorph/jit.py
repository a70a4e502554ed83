"""Compile with Numba, keep the result on disk, and say when the user has to wait."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event

_ours: list[Any] = []


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """Return `function` as a kernel that releases the GIL and is compiled once for each machine.

    Numba keeps it beside the source or, if that is read-only, in the user's cache folder.
    """
    try:
        kernel = numba.njit(function, cache=True, nogil=True, **options)
    except RuntimeError:  # Neither folder can be written to.
        _say("Found no folder to cache kernels in, so every run compiles. Set NUMBA_CACHE_DIR.")
        kernel = numba.njit(function, nogil=True, **options)
    _ours.append(kernel)
    return kernel


@cache
def _say(message: str) -> None:
    print(f"neuromorph: {message}", file=sys.stderr, flush=True)


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if any(started.data["dispatcher"] is kernel for kernel in _ours):
            _say(
                "Compiling kernels for this machine. This takes up to half a minute, and happens once."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
