"""Compile with Numba, keep the result on disk, and say when the user has to wait."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.extending import intrinsic, overload

INNER: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,  # Nothing is allocated, so a slice need not count references.
    "forceinline": True,
    "no_cpython_wrapper": True,  # Wrappers would double the compile time.
    "no_cfunc_wrapper": True,
}
inner = numba.njit(**INNER)
"""Compiles a function that allocates nothing, and that only other kernels call."""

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


def at(values: Any, i: int) -> Any:
    """Return ``values[i]``, or `values` if it is one number. Numba decides which as it compiles."""
    raise NotImplementedError


@overload(at, strict=False)
def _compile_at(values: Any, i: Any) -> Any:
    if isinstance(values, types.Array):
        return lambda values, i: values[i]
    return lambda values, i: values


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
