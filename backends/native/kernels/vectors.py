"""Small loops that several kernels share."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Array, Floats
from neuromorph.support.jit import at

from .compiling import kernel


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
