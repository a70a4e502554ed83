"""Small loops that several kernels share."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from neuromorph.arrays import Array, Floats
from neuromorph.support.jit import at

from .compiling import kernel


@intrinsic
def view(context: Any, array: Any, start: Any, size: Any) -> Any:
    """Return so many entries of a contiguous array, counted along its rows.

    A slice would check its bounds, which takes a small network as long as its work.
    """
    kind = types.Array(array.dtype, 1, "C")

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        whole = context.make_array(array)(context, builder, given[0])
        part = context.make_array(kind)(context, builder)
        data, step = builder.gep(whole.data, [given[1]]), whole.itemsize
        context.populate_array(
            part, data=data, shape=[given[2]], strides=[step], itemsize=step, meminfo=None
        )
        return part._getvalue()  # noqa: SLF001

    return kind(array, types.intp, types.intp), emit


@kernel
def count_above(values: Floats, limit: Any) -> int:
    """Count the values above a limit, or above one limit each."""
    above = 0
    for i in range(len(values)):
        above += values[i] > at(limit, i)
    return above


@kernel
def scale(values: Floats, by: Any) -> None:
    """Multiply by one number, or by one each."""
    for i in range(len(values)):
        values[i] *= at(by, i)


@kernel
def ring_row(ring: Array, step: int) -> int:
    """Return a step's row in a ring, whose length is a power of two."""
    return step & (len(ring) - 1)
