"""How the kernels are compiled."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.extending import overload

from neuromorph.jit import cached

# The kernels allocate nothing. Without Numba's runtime, taking a slice costs no reference counting.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

# Only the entry point is called from Python. Wrappers for the rest would double the compile time.
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}

kernel = njit(**_INNER)
summing_kernel = njit(**_INNER | {"fastmath": {"contract", "reassoc"}})
"""For a loop that sums floats: it vectorises only if the order of the additions is left free."""


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a kernel that Python calls, and cache it on disk.

    Numba would notice a change only in the function's own file, so we name the cache after them all.
    """
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "tables.py"]
    function.__qualname__ += f"_{zlib.crc32(b''.join(file.read_bytes() for file in sources)):x}"
    return cached(function, **_OPTIONS)


def at(values: Any, i: int) -> float:
    """Return ``values[i]``, or `values` if it is one number. Numba decides which as it compiles."""
    raise NotImplementedError


@overload(at, strict=False)
def _compile_at(values: Any, i: Any) -> Any:
    if isinstance(values, types.Array):
        return lambda values, i: values[i]
    return lambda values, i: values
