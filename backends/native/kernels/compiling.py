"""How the kernels are compiled."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.extending import overload

# The kernels allocate nothing. Without Numba's runtime, taking a slice costs no reference counting.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}

kernel = njit(**OPTIONS)
summing_kernel = njit(**OPTIONS | {"fastmath": {"contract", "reassoc"}})
"""For a loop that sums floats: it vectorises only if the order of the additions is left free."""


def source_digest() -> int:
    """Return a digest of all that the kernels are compiled from."""
    here = Path(__file__).parent
    files = [*sorted(here.glob("*.py")), here.parent / "tables.py"]
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


def at(values: Any, i: int) -> float:
    """Return ``values[i]``, or `values` if it is one number. Numba decides which as it compiles."""
    raise NotImplementedError


@overload(at, strict=False)
def _compile_at(values: Any, i: Any) -> Any:
    if isinstance(values, types.Array):
        return lambda values, i: values[i]
    return lambda values, i: values
