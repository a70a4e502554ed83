"""How the kernels are compiled."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from neuromorph.jit import INNER, cached

kernel = njit(**INNER, fastmath={"contract"})
summing_kernel = njit(**INNER, fastmath={"contract", "reassoc"})
"""For a loop that sums floats: it vectorises only if the order of the additions is left free."""


@intrinsic
def prefetch(context: Any, values: Any, index: Any) -> Any:
    """Ask the processor to start loading ``values[index]``, which may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # Read, keep, data.

    return types.void(values, types.intp), emit


def entry_point(function: Callable[..., Any]) -> Any:
    """Compile a kernel that Python calls, and cache it on disk.

    Numba would notice a change only in the function's own file, so we name the cache after them all.
    """
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "tables.py"]
    function.__qualname__ += f"_{zlib.crc32(b''.join(file.read_bytes() for file in sources)):x}"
    return cached(function, error_model="numpy", _nrt=False)
