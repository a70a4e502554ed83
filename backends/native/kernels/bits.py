"""Synapses of equal weight as rows of bits, which are counted many at a time."""

from __future__ import annotations

import sys
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from neuromorph.arrays import Array, Floats, Ints

from ..tables import COLUMN, ROWS_AT_ONCE
from .compiling import kernel

_WORDS = ir.VectorType(ir.IntType(64), COLUMN // 64)
_BYTES = COLUMN // 8
assert sys.byteorder == "little"


@kernel
def add_bits(out: Floats, bits: Array, rows: Ints, n: int, weight: float, counts: Array) -> None:
    """Add a weight for each bit of the first `n` rows, which are at most 255. `counts` is all 0."""
    for first in range(0, n, ROWS_AT_ONCE):
        own = rows[first : min(first + ROWS_AT_ONCE, n)]
        for column in range((len(out) + COLUMN - 1) // COLUMN):
            _count_column(bits, own, column, counts)
    for i in range(len(out)):
        out[i] += weight * counts[i]
    for i in range(len(out)):
        counts[i] = 0


@intrinsic
def _count_column(context: Any, bits: Any, rows: Any, column: Any, counts: Any) -> Any:
    """Add one column of up to 15 rows to the counts of its targets. `bits` begins with zeros."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        bits, rows, counts = (
            context.make_array(signature.args[k])(context, builder, given[k]) for k in (0, 1, 3)
        )
        number = given[2].type

        def place(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), _WORDS.as_pointer())

        loaded = []
        for k in map(number, range(ROWS_AT_ONCE)):
            row = builder.load(
                builder.gep(rows.data, [k])
            )  # The room for rows is a multiple of 15.
            start = builder.add(row, builder.mul(given[2], number(_BYTES)))
            start = builder.select(builder.icmp_signed("<", k, rows.nitems), start, number(0))
            loaded.append(builder.load(place(bits, start), align=1))
        for k, more in enumerate(_as_bytes(builder, _digits(builder, loaded))):
            start = builder.add(builder.mul(given[2], number(COLUMN)), number(k * _BYTES))
            total = builder.add(builder.load(own := place(counts, start), align=1), more)
            builder.store(total, own, align=1)

    return types.void(bits, rows, types.int64, counts), emit


def _digits(builder: Any, addends: list[Any]) -> list[Any]:
    """Add up words bit by bit, with full adders. Return a word for each binary digit of the sums."""
    total, carries = addends[0], []
    for a, b in zip(addends[1::2], addends[2::2], strict=True):
        odd = builder.xor(a, b)
        carries.append(builder.or_(builder.and_(a, b), builder.and_(odd, total)))
        total = builder.xor(odd, total)
    return [total, *(_digits(builder, carries) if carries else [])]


def _as_bytes(builder: Any, digits: list[Any]) -> list[Any]:
    """Return, for each bit k of a byte, words whose bytes hold the sums at that bit."""

    def moved(word: Any, left: int, byte: int) -> Any:
        shift = builder.shl if left > 0 else builder.lshr
        mask = int.from_bytes(bytes([byte]) * 8, "little", signed=True)
        return builder.and_(shift(word, _WORDS(abs(left))), _WORDS(mask))

    nibbles = [
        reduce(builder.or_, (moved(x, p - k, 0x11 << p) for p, x in enumerate(digits)))
        for k in range(4)
    ]
    return [moved(nibble, -half, 0x0F) for half in (0, 4) for nibble in nibbles]
