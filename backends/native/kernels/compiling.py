"""How the kernels are compiled."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from neuromorph.compile import noise
from neuromorph.support.jit import INNER, cached

kernel = njit(**INNER, fastmath={"contract"})
large_kernel = njit(**INNER | {"forceinline": False}, fastmath={"contract"})
"""For a function that is called from several places, and would take long to compile in each."""
step_part = njit(**INNER, inline="always")
"""For a function that returns a slice, or has one caller. Numba would otherwise optimise all that it
calls once more."""
summing_kernel = njit(**INNER, fastmath={"contract", "reassoc"})
"""For a loop that sums floats: it vectorises only if the order of the additions is left free."""


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a kernel that Python calls, and cache it on disk.

    Numba would notice a change only in the function's own file, so we name the cache after them all.
    """
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "tables.py", Path(noise.__file__)]
    function.__qualname__ += f"_{zlib.crc32(b''.join(file.read_bytes() for file in sources)):x}"
    return cached(function, error_model="numpy", _nrt=False)
