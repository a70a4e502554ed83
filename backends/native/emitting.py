"""A routine -> an LLVM function that takes a tile through one step.

Its arguments are the arrays of values, constants and offsets, the tile's first cell and size, the
step, whether that is the block's last, and room for the cells that fire. It returns their number.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from .lanes import DOUBLE, INT32, INT64, VECTOR, WIDTH, Lanes, call
from .routines import LAST, STEP, Let, Rarely, Routine, Statement

_POINTERS = (DOUBLE.as_pointer(), DOUBLE.as_pointer(), INT64.as_pointer())
SIGNATURE = ir.FunctionType(INT64, [*_POINTERS, *[INT64] * 4, INT32.as_pointer()])
_BITS = ir.IntType(WIDTH)


def emit(routine: Routine, name: str) -> Any:
    """Return a module with one function of that name."""
    module = ir.Module(name)
    _Function(ir.Function(module, SIGNATURE, name), routine)
    return module


class _Function:
    """A loop over whole vectors of cells, and then one vector of which only some lanes count.

    Those other lanes read past the end of each operand, and write back what they find there.
    """

    def __init__(self, function: Any, routine: Routine) -> None:
        values, constants, offsets, self._first, size, step, last, self._fired = function.args
        before, head, whole, rest, partial, end = (function.append_basic_block() for _ in range(6))
        start, builder = ir.IRBuilder(before), ir.IRBuilder(head)
        self._lanes, self._builder = Lanes(start, builder), builder
        self._places: dict[str, Any] = {}
        self._uniform = {
            name: self._lanes.spread(start.sitofp(x, DOUBLE))
            for name, x in ((STEP, step), (LAST, last))
        }
        for k, operand in enumerate(routine.operands):
            offset = start.load(start.gep(offsets, [INT64(k)]))
            place = start.gep(constants if operand.constant else values, [offset])
            if operand.each:
                self._places[operand.name] = place
            else:
                self._uniform[operand.name] = self._lanes.spread(start.load(place))

        self._at, self._count = at, count = builder.phi(INT64), builder.phi(INT64)
        left = builder.sub(size, at)
        builder.cbranch(builder.icmp_signed(">=", left, INT64(WIDTH)), whole, rest)

        builder.position_at_end(whole)
        self._run(routine.body, {}, None)
        for phi, value in (at, builder.add(at, INT64(WIDTH))), (count, self._count):
            phi.add_incoming(INT64(0), before)
            phi.add_incoming(value, builder.block)
        builder.branch(head)

        builder.position_at_end(rest)
        builder.cbranch(builder.icmp_signed(">", left, INT64(0)), partial, end)
        builder.position_at_end(partial)
        self._count, self._lanes.made = count, {}
        numbers = VECTOR([float(lane) for lane in range(WIDTH)])
        limit = self._lanes.spread(builder.sitofp(left, DOUBLE), builder)
        self._run(routine.body, {}, builder.fcmp_ordered("<", numbers, limit))
        builder.ret(self._count)
        ir.IRBuilder(end).ret(count)
        start.branch(head)

    def _run(self, body: Sequence[Statement], names: dict[str, Any], mask: Any) -> None:
        """Emit statements, which may change only the cells in `mask`."""
        lanes = self._lanes

        def look_up(name: str) -> Any:
            if name not in names:
                names[name] = self._uniform[name] if name in self._uniform else self._load(name)
            return names[name]

        for statement in body:
            if isinstance(statement, Let):
                names[statement.name] = value = lanes.value(statement.value, look_up)
                if statement.store:
                    self._store(statement.name, lanes.real(value), mask)
                continue
            self._rarely(
                statement, lanes.truth(lanes.value(statement.condition, look_up)), names, mask
            )

    def _rarely(self, rare: Rarely, holds: Any, names: dict[str, Any], mask: Any) -> None:
        """Emit a branch. Afterwards a name has its new value in the cells for which it was taken."""
        lanes, builder = self._lanes, self._builder
        chosen = holds if mask is None else builder.and_(holds, mask)
        inner, outer = dict(names), (lanes.made, lanes.hurried)
        changed = {
            x.name: lanes.real(names[x.name])
            for x in rare.body
            if isinstance(x, Let) and x.name in names
        }
        needed = lanes.anywhere(chosen if rare.fire else holds)
        passed, count = builder.block, self._count
        with builder.if_then(needed, likely=False):
            lanes.made, lanes.hurried = dict(lanes.made), False
            self._run(rare.body, inner, chosen)
            new = [builder.select(chosen, lanes.real(inner[x]), old) for x, old in changed.items()]
            more = self._list(builder.bitcast(chosen, _BITS)) if rare.fire else count
            taken = builder.block
        lanes.made, lanes.hurried = outer
        joined = []
        for before, after in zip([count, *changed.values()], [more, *new], strict=True):
            joined.append(phi := builder.phi(before.type))
            phi.add_incoming(before, passed)
            phi.add_incoming(after, taken)
        self._count = joined[0]
        names.update(zip(changed, joined[1:], strict=True))

    def _address(self, name: str) -> Any:
        place = self._builder.gep(self._places[name], [self._at])
        return self._builder.bitcast(place, VECTOR.as_pointer())

    def _load(self, name: str) -> Any:
        return self._builder.load(self._address(name), align=8)

    def _store(self, name: str, value: Any, mask: Any) -> None:
        kept = value if mask is None else self._builder.select(mask, value, self._load(name))
        self._builder.store(kept, self._address(name), align=8)

    def _list(self, bits: Any) -> Any:
        """Append the cells of some bits, which are not all 0, to those that fired. Count them all."""
        builder, entry = self._builder, self._builder.block
        again, done = (builder.append_basic_block() for _ in range(2))
        builder.branch(again)
        builder.position_at_end(again)
        left, count = builder.phi(_BITS), builder.phi(INT64)
        lane = call(builder, f"llvm.cttz.i{WIDTH}", left, ir.IntType(1)(1))
        cell = builder.add(builder.add(self._first, self._at), builder.zext(lane, INT64))
        builder.store(builder.trunc(cell, INT32), builder.gep(self._fired, [count]))
        fewer, more = builder.and_(left, builder.sub(left, _BITS(1))), builder.add(count, INT64(1))
        for phi, first, then in (left, bits, fewer), (count, self._count, more):
            phi.add_incoming(first, entry)
            phi.add_incoming(then, again)
        builder.cbranch(builder.icmp_unsigned("!=", fewer, _BITS(0)), again, done)
        builder.position_at_end(done)
        return more
