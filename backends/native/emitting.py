"""A routine -> an LLVM function that takes a tile through one step.

Its arguments are the arrays of values, constants and offsets, the tile's first cell and size, the
step, whether that is the block's last, and room for the cells that fire. It returns their number.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import ir

from .lanes import DOUBLE, INT32, INT64, VECTOR, WIDTH, Lanes, call
from .routines import LAST, STEP, Firing, Let, Rarely, Routine, Statement

_POINTERS = (DOUBLE.as_pointer(), DOUBLE.as_pointer(), INT64.as_pointer())
SIGNATURE = ir.FunctionType(INT64, [*_POINTERS, *[INT64] * 4, INT32.as_pointer()])
_WORD = 64
_CHUNK = (
    _WORD * _WORD
)  # Cells that go through one pass before the next; each has a bit for its spike.
_BYTE = ir.IntType(WIDTH)


def emit(routine: Routine, name: str) -> Any:
    """Return a module with one function of that name."""
    module = ir.Module(name)
    _Function(ir.Function(module, SIGNATURE, name), routine)
    return module


class _Function:
    """A loop over vectors of cells for each pass, and then one over the cells that fire.

    A vector is first computed in haste, as if nothing rare happened in it. If something may have, it is
    computed again with care. So is the last vector, of which only some lanes count. Its other lanes
    read past the end of each operand, and write back what they find there.

    The processor cannot foresee a spike, so the last pass notes them without a branch.
    """

    def __init__(self, function: Any, routine: Routine) -> None:
        values, constants, offsets, self._first, size, step, last, self._fired = function.args
        before, first = (function.append_basic_block() for _ in range(2))
        start, builder = ir.IRBuilder(before), ir.IRBuilder(first)
        self._lanes, self._builder = Lanes(start, builder), builder
        self._is_last = start.icmp_signed("!=", last, INT64(0))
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
        carried = {name: start.alloca(VECTOR, _CHUNK // WIDTH + 1) for name in routine.carried}
        self._notes = start.alloca(INT64, _WORD)

        with self._loop(INT64(0), size, _CHUNK, counts := [INT64(0)]) as chunk:
            for name, room in carried.items():
                place = builder.bitcast(room, DOUBLE.as_pointer())
                self._places[name] = builder.gep(place, [builder.neg(chunk)])
            stop = builder.add(chunk, INT64(_CHUNK))
            stop = builder.select(builder.icmp_signed("<", stop, size), stop, size)
            words = builder.udiv(
                builder.add(builder.sub(stop, chunk), INT64(_WORD - 1)), INT64(_WORD)
            )
            builder.store(INT64(0), builder.gep(self._notes, [builder.sub(words, INT64(1))]))
            for body in routine.passes[:-1]:
                self._run_pass(body, None, chunk, stop)
            self._run_pass(routine.passes[-1], routine.firing, chunk, stop)
            if routine.firing:
                counts[0] = self._fire(routine.firing, chunk, words, counts[0])
        builder.ret(counts[0])
        start.branch(first)

    @contextmanager
    def _loop(self, first: Any, stop: Any, stride: int, kept: list[Any]) -> Iterator[Any]:
        """Emit a loop that runs at least once. Its body replaces the values in `kept`."""
        builder, entry, initial = self._builder, self._builder.block, [first, *kept]
        builder.branch(again := builder.append_basic_block())
        builder.position_at_end(again)
        at, *kept[:] = phis = [builder.phi(INT64) for _ in initial]
        yield at
        following = builder.add(at, INT64(stride))
        for phi, before, then in zip(phis, initial, [following, *kept], strict=True):
            phi.add_incoming(before, entry)
            phi.add_incoming(then, builder.block)
        done = builder.append_basic_block()
        builder.cbranch(builder.icmp_signed("<", following, stop), again, done)
        builder.position_at_end(done)

    def _joined(self, *incoming: tuple[Any, Any]) -> Any:
        """Return the value that came with the block from which this one was entered."""
        phi = self._builder.phi(incoming[0][0].type)
        for value, block in incoming:
            phi.add_incoming(value, block)
        return phi

    def _run_pass(
        self, body: Sequence[Statement], firing: Firing | None, first: Any, stop: Any
    ) -> None:
        lanes, builder = self._lanes, self._builder

        def note(names: dict[str, Any], mask: Any) -> None:
            if firing:
                crossed = lanes.truth(self._value(firing.condition, names))
                bits = lanes.bits(crossed if mask is None else builder.and_(crossed, mask))
                notes = builder.bitcast(self._notes, _BYTE.as_pointer())
                byte = builder.udiv(builder.sub(self._at, first), INT64(WIDTH))
                builder.store(bits, builder.gep(notes, [byte]))

        hasty_stop = builder.select(self._is_last, INT64(0), builder.sub(stop, INT64(WIDTH - 1)))
        entry = builder.block
        head, hasty, ended, careful, done = (builder.append_basic_block() for _ in range(5))
        builder.branch(head)
        builder.position_at_end(head)
        resumed = self._joined((first, entry))
        builder.cbranch(builder.icmp_signed("<", resumed, hasty_stop), hasty, ended)

        builder.position_at_end(hasty)
        self._at = at = self._joined((resumed, head))
        lanes.made, names = {}, dict[str, Any]()
        stores, doubts = self._in_haste(body, names)
        reached = [(resumed, head)]
        if doubts:
            reached.append((at, hasty))
            usual = builder.append_basic_block()
            builder.cbranch(lanes.may_hold(doubts), ended, usual).set_weights([1, 999])
            builder.position_at_end(usual)
        note(names, None)
        for name, value in stores.items():
            self._store(name, value, None)
        reached.append((following := builder.add(at, INT64(WIDTH)), builder.block))
        at.add_incoming(*reached[-1])
        more = builder.icmp_signed("<", following, hasty_stop)
        builder.cbranch(more, hasty, ended).set_weights([999, 1])

        builder.position_at_end(ended)
        self._at = self._joined(*reached)
        builder.cbranch(builder.icmp_signed("<", self._at, stop), careful, done)
        builder.position_at_end(careful)
        lanes.made, names = {}, {}
        left = lanes.spread(builder.sitofp(builder.sub(stop, self._at), DOUBLE), builder)
        mask = builder.fcmp_ordered("<", VECTOR([*map(float, range(WIDTH))]), left)
        self._run(body, names, mask)
        note(names, mask)
        resumed.add_incoming(builder.add(self._at, INT64(WIDTH)), builder.block)
        builder.branch(head)
        builder.position_at_end(done)

    def _fire(self, firing: Firing, chunk: Any, words: Any, count: Any) -> Any:
        """Take the noted cells one by one, each as the first lane of a vector. Count the spikes."""
        lanes, builder = self._lanes, self._builder
        with self._loop(INT64(0), words, 1, used := [INT64(0)]) as k:
            some = builder.icmp_unsigned(
                "!=", builder.load(builder.gep(self._notes, [k])), INT64(0)
            )
            used[0] = builder.or_(used[0], builder.shl(builder.zext(some, INT64), k))
        with self._each_bit(used[0], counts := [count]) as k:
            first = builder.add(chunk, builder.mul(k, INT64(_WORD)))
            with self._each_bit(builder.load(builder.gep(self._notes, [k])), counts) as lane:
                self._at, lanes.made, lanes.hurried = builder.add(first, lane), {}, False
                counts[0] = builder.add(counts[0], self._fire_one(firing, counts[0]))
        return counts[0]

    @contextmanager
    def _each_bit(self, word: Any, kept: list[Any]) -> Iterator[Any]:
        """Emit a loop over the positions of a word's set bits. Its body replaces ``kept[0]``."""
        builder, entry, initial = self._builder, self._builder.block, (word, kept[0])
        head, body, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(head)
        builder.position_at_end(head)
        left, kept[0] = phis = [self._joined((value, entry)) for value in initial]
        builder.cbranch(builder.icmp_unsigned("!=", left, INT64(0)), body, done)
        builder.position_at_end(body)
        yield call(builder, "llvm.cttz.i64", left, ir.IntType(1)(1))
        fewer = builder.and_(left, builder.sub(left, INT64(1)))
        for phi, value in zip(phis, (fewer, kept[0]), strict=True):
            phi.add_incoming(value, builder.block)
        builder.branch(head)
        builder.position_at_end(done)
        kept[0] = phis[1]

    def _fire_one(self, firing: Firing, count: Any) -> Any:
        """Return 1 if the cell fires, and else 0."""
        lanes, builder, names = self._lanes, self._builder, dict[str, Any]()
        free = builder.extract_element(lanes.truth(self._value(firing.free, names)), INT32(0))
        with builder.if_then(free, likely=True):
            for statement in firing.body:
                names[statement.name] = value = self._value(statement.value, names)
                if statement.store:
                    place = builder.gep(self._places[statement.name], [self._at])
                    builder.store(builder.extract_element(lanes.real(value), INT32(0)), place)
            cell = builder.trunc(builder.add(self._first, self._at), INT32)
            builder.store(cell, builder.gep(self._fired, [count]))
        return builder.zext(free, INT64)

    def _in_haste(
        self, body: Sequence[Statement], names: dict[str, Any]
    ) -> tuple[dict[str, Any], list[Any]]:
        """Emit all but the rare statements. Return what to store, and the signs of their conditions."""
        stores, doubts = {}, []
        for statement in body:
            if isinstance(statement, Let):
                names[statement.name] = value = self._value(statement.value, names)
                if statement.store:
                    stores[statement.name] = self._lanes.real(value)
            elif statement.condition != LAST:
                doubts.append(self._lanes.signs(statement.condition, partial(self._look_up, names)))
        return stores, doubts

    def _run(self, body: Sequence[Statement], names: dict[str, Any], mask: Any) -> None:
        """Emit statements, which may change only the cells in `mask`."""
        for statement in body:
            if isinstance(statement, Rarely):
                self._rarely(statement, dict(names), mask)
                continue
            names[statement.name] = value = self._value(statement.value, names)
            if statement.store:
                self._store(statement.name, self._lanes.real(value), mask)

    def _rarely(self, rare: Rarely, names: dict[str, Any], mask: Any) -> None:
        lanes, builder = self._lanes, self._builder
        chosen = builder.and_(lanes.truth(self._value(rare.condition, names)), mask)
        needed, made = builder.icmp_unsigned("!=", lanes.bits(chosen), _BYTE(0)), dict(lanes.made)
        with builder.if_then(needed):
            self._run(rare.body, names, chosen)
        lanes.made = made

    def _value(self, expression: Any, names: dict[str, Any]) -> Any:
        return self._lanes.value(expression, partial(self._look_up, names))

    def _look_up(self, names: dict[str, Any], name: str) -> Any:
        if name not in names:
            names[name] = self._uniform[name] if name in self._uniform else self._load(name)
        return names[name]

    def _address(self, name: str) -> Any:
        place = self._builder.gep(self._places[name], [self._at])
        return self._builder.bitcast(place, VECTOR.as_pointer())

    def _load(self, name: str) -> Any:
        return self._builder.load(self._address(name), align=8)

    def _store(self, name: str, value: Any, mask: Any) -> None:
        kept = value if mask is None else self._builder.select(mask, value, self._load(name))
        self._builder.store(kept, self._address(name), align=8)
