"""How several threads share the parts of a step.

A thread takes a part only by claiming it, and the leader claims whatever is left. So a thread that
the system has put aside holds up nobody, unless it is in the middle of a part.
"""

from __future__ import annotations

import os
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature as typed
from numba.extending import intrinsic

from neuromorph.arrays import Ints

from .compiling import kernel

_PATIENCE = 20_000  # Looks at a flag, after which the processor is offered to other work.


def _first(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, given[0]).data


@intrinsic
def _read(context: Any, flag: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load_atomic(_first(context, builder, *call), "acquire", 8)

    return types.int64(flag), emit


@intrinsic
def announce(context: Any, flag: Any, value: Any) -> Any:
    """Set a flag. Whoever sees its new value also sees all that was written before."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store_atomic(given[1], _first(context, builder, signature, given), "release", 8)

    return types.void(flag, types.int64), emit


@intrinsic
def _replace(context: Any, flag: Any, old: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        place = _first(context, builder, signature, given)
        return builder.extract_value(builder.cmpxchg(place, *given[1:], "acq_rel", "acquire"), 1)

    return types.boolean(flag, types.int64, types.int64), emit


@intrinsic
def _give_way(context: Any) -> Any:
    def emit(context: Any, builder: Any, *_: Any) -> Any:
        if os.name == "posix":
            kind = ir.FunctionType(cgutils.int32_t, [])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])
        return context.get_dummy_value()

    return typed(types.void), emit


@kernel
def claim(flag: Ints, turn: int) -> bool:
    """Say whether this thread is the first to ask for a part in a turn."""
    return _read(flag) == turn - 1 and _replace(flag, turn - 1, turn)


@kernel
def wait_for(flag: Ints, turn: int) -> int:
    """Return a flag, once it has reached a turn."""
    looks, found = 0, _read(flag)
    while found < turn:
        looks, found = looks + 1, _read(flag)
        if looks > _PATIENCE:
            _give_way()
    return found
