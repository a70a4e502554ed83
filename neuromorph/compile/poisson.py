"""Poisson counts: each is the quantile of a 32-bit random number.

The upper 16 bits settle nearly every count, so only they are drawn for every cell: cells 2i and 2i + 1
take the low and the high half of word i in stream 0. The lower 16 bits are the low half of the cell's
own word in stream 1, and are drawn only where they matter.
"""

from __future__ import annotations

from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint32, uint64
from numba.extending import intrinsic

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compile.noise import WORD, fill_words, philox
from neuromorph.support.jit import cached, inner, prefetch

_TILE = 2048  # Cells drawn together, so that their words stay in the first-level cache.
_GROUP = 16  # Cells that are compared with four limits at once.
_MAX_LEVELS = 32
_SIGN = (
    0x8000  # Halves are compared with this bit flipped, as a vector unit knows only signed ones.
)


@partial(cached, error_model="numpy")
def poisson_counts(
    key: int, out: Array, first: int, size: int, means: Floats, rows: Ints, trial: int, start: int
) -> None:
    """Write the counts of steps `start` onwards into ``out[:, first:first + size]``.

    The mean count in the k-th of these steps is ``means[rows[k]]``: one value, or one per cell.
    """
    words, limits = np.empty((4, _TILE // 2), np.uint32), np.empty((_MAX_LEVELS, _TILE), np.uint16)
    spare = np.empty(_GROUP, np.uint16)
    for a in range(0, size, _TILE):
        b = min(a + _TILE, size)
        tile = (a, b, means, rows, words, words.view(np.uint16), limits, spare)
        _fill_tile(out, first, tile, key, trial, start)


@inner
def _fill_tile(out: Array, first: int, tile: Any, key: int, trial: int, start: int) -> None:
    a, b, means, rows, words, halves, limits, spare = tile
    levels, drawn, each = 0, -1, int(means.shape[1] > 1)
    ahead = 2 * out.shape[1]  # Rows lie too far apart for the processor to foresee.
    for k in range(len(out)):
        step, counts = start + k, out[k, first + a : first + b]
        if k == 0 or rows[k] != rows[k - 1]:
            levels = _tabulate(limits, means[rows[k], a * each : max(b * each, 1)])
        if not levels:
            for i in range(len(counts)):
                counts[i] = 0
            continue
        if step // 4 != drawn:
            fill_words(words, a // 2, (b - a + 1) // 2, key, trial, step)
            drawn = step // 4
        upper, near = halves[step % 4], 0
        while near < len(counts):
            if levels == 4:  # Low rates are the most common, and get a loop of their own.
                near = _look_up(counts, spare, upper, limits, near, each, 4, ahead)
            else:
                near = _look_up(counts, spare, upper, limits, near, each, levels, ahead)
            for cell in range(near, min(near + _GROUP, len(counts))):
                count = spare[uint64(cell - near)]
                if count >= levels:
                    lower = philox(a + cell, step // 4, trial, 1, key)[step % 4] & 0xFFFF
                    mean = means[rows[k], (a + cell) * each]
                    count = _invert(uint32(upper[cell] << 16 | lower), mean)
                counts[uint64(cell)] = count
            near += _GROUP


@inner
def _limit(cumulative: float) -> int:
    """Return the largest number that still falls within a cumulative probability."""
    return uint32(min(max(np.floor(cumulative * WORD + 0.5) - 1, 0), WORD - 1))


@inner
def _invert(number: int, mean: float) -> int:
    """Return the count at the quantile that a random number stands for."""
    count, term = 0, np.exp(-mean)
    cumulative = term
    while number > _limit(cumulative):
        count += 1
        term *= mean / count
        cumulative += term
    return count


@inner
def _tabulate(limits: Array, means: Floats) -> int:
    """Tabulate the upper halves of enough limits to settle nearly every draw; return how many.

    That is 0 if all means are 0.
    """
    highest = 0.0
    for mean in means:
        highest = max(highest, mean)
    if not highest:
        return 0
    levels = min(int(highest + 4 * np.sqrt(highest)) // 4 * 4 + 4, _MAX_LEVELS)
    for cell in range(len(means)):
        term = cumulative = np.exp(-means[cell])
        for level in range(levels):
            limit = _limit(cumulative) >> 16 ^ _SIGN
            for column in range(cell, cell + (_GROUP if len(means) == 1 else 1)):
                limits[level, column] = limit
            term *= means[cell] / (level + 1)
            cumulative += term
    return levels


@inner
def _look_up(
    counts: Array,
    spare: Array,
    upper: Array,
    limits: Array,
    near: int,
    each: int,
    levels: int,
    ahead: int,
) -> int:
    """Write the counts from `near` on, up to a group that is unsettled or too short.

    Return where that begins. Its counts are in `spare`, and `levels` or more if unsettled.
    """
    while near + _GROUP <= len(counts):
        prefetch(counts, near + ahead)
        if _count_passed(counts, near, upper, near, limits, near * each, levels):
            break
        near += _GROUP
    if near < len(counts):
        _count_passed(spare, 0, upper, near, limits, near * each, levels)
    return near


@intrinsic
def _count_passed(
    context: Any, counts: Any, to: Any, upper: Any, near: Any, limits: Any, column: Any, levels: Any
) -> Any:
    """Count the limits that each number of a group passes. Say whether any count is unsettled."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        group, bits, number = (
            ir.VectorType(ir.IntType(16), _GROUP),
            ir.IntType(16 * _GROUP),
            given[6].type,
        )

        def place(k: int, row: Any) -> Any:
            data = context.make_array(signature.args[k])(context, builder, given[k]).data
            index = builder.add(given[k + 1], builder.mul(row, number(_TILE)))
            return builder.bitcast(builder.gep(data, [index]), group.as_pointer())

        def where(how: str, a: Any, b: Any) -> Any:
            return builder.sext(builder.icmp_signed(how, a, b), group)

        numbers = builder.xor(builder.load(place(2, number(0)), align=2), group(-_SIGN))
        # With this added, a count of `levels` or more sets one of the two highest bits, as a tie does.
        slack = builder.trunc(builder.sub(number(_SIGN >> 1), given[6]), group.element)
        beyond = builder.insert_element(group(0), slack, number(0))
        beyond = builder.shuffle_vector(beyond, beyond, ir.VectorType(ir.IntType(32), _GROUP)(0))
        entry = builder.block
        again, done = (builder.append_basic_block() for _ in range(2))
        builder.branch(again)
        builder.position_at_end(again)
        level, before = builder.phi(number), builder.phi(group)
        four = [builder.load(place(4, builder.add(level, number(k))), align=2) for k in range(4)]
        above = [where(">", numbers, limit) for limit in four]
        tied = reduce(builder.or_, (where("==", numbers, limit) for limit in four))
        passed = builder.or_(reduce(builder.sub, above, before), builder.and_(tied, group(-_SIGN)))
        following = builder.add(level, number(4))
        for phi, first, then in (level, number(0), following), (before, group(0), passed):
            phi.add_incoming(first, entry)
            phi.add_incoming(then, again)
        builder.cbranch(builder.icmp_signed("<", following, given[6]), again, done)
        builder.position_at_end(done)
        builder.store(passed, place(0, number(0)), align=2)
        unsettled = builder.and_(builder.add(passed, beyond), group(-_SIGN >> 1))
        return builder.icmp_unsigned("!=", builder.bitcast(unsettled, bits), bits(0))

    index = types.intp
    return types.boolean(counts, index, upper, index, limits, index, index), emit
