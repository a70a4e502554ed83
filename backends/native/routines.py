"""A routine: what one step does to each cell of a tile, as a list of statements on trees.

It holds no numbers of any one network. They reach it as operands, so tiles of the same form share
one piece of machine code.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.describe.equations.parsing import formula
from neuromorph.describe.equations.trees import Expression, substitute

from .tables import Tape

STEP, LAST = "_step", "_last"
"""Names that every routine has: the number of the step, and whether it ends the block."""


class Operand(NamedTuple):
    """A name for a place in memory."""

    name: str
    constant: bool  # Whether it lies in `Layout.constants`, and not in `State.values`.
    each: bool  # Whether each cell has its own value.


class Let(NamedTuple):
    """Give a name a new value, and write that to the operand of this name if `store`."""

    name: str
    value: Expression
    store: bool


class Rarely(NamedTuple):
    """Statements for the few cells in which a condition holds. Only later passes see their results."""

    condition: Expression
    body: tuple[Statement, ...]


Statement: TypeAlias = Let | Rarely


class Firing(NamedTuple):
    """A cell fires if a condition holds after the last pass, and it is free.

    `free` and the `body` know only operands, and what the passes carry.
    """

    condition: Expression
    free: Expression
    body: tuple[Let, ...]


class Routine(NamedTuple):
    """The form of a tile's step."""

    operands: tuple[Operand, ...]
    passes: tuple[tuple[Statement, ...], ...]
    carried: tuple[str, ...]  # Names that are stored only for the rest of the step.
    firing: Firing | None


class Draft:
    """Writes a routine, and notes where its operands lie."""

    def __init__(self, constants: Tape) -> None:
        self._constants, self._operands = constants, list[Operand]()
        self._body: list[Statement] = []
        self._ahead: list[tuple[Statement, ...]] = []
        self._carried: list[str] = []
        self._firing: Firing | None = None
        self.offsets: list[int] = []

    def finished(self) -> Routine:
        """Return the routine."""
        passes = (*self._ahead, tuple(self._body))
        return Routine(tuple(self._operands), passes, tuple(self._carried), self._firing)

    def variable(self, name: str, offset: int, each: bool = True) -> None:
        """Name a part of the state."""
        self._operands.append(Operand(name, False, each))
        self.offsets.append(offset)

    def constant(self, name: str, values: ArrayLike) -> None:
        """Name a constant. If all cells have the same, it is held once."""
        values = np.atleast_1d(values)
        each = bool((values != values[0]).any())
        self._operands.append(Operand(name, True, each))
        self.offsets.append(self._constants.add(values if each else values[:1]))

    def let(self, name: str, value: Expression, **meanings: Expression) -> None:
        """Name a value, which is a tree or the text of one."""
        self._body.append(Let(name, tree(value, **meanings), False))

    def store(self, name: str, value: Expression, **meanings: Expression) -> None:
        """Change a variable."""
        self._body.append(Let(name, tree(value, **meanings), True))

    def carry(self, name: str, value: Expression, **meanings: Expression) -> None:
        """Name a value for later passes, and for the cells that fire."""
        self._carried.append(name)
        self.store(name, value, **meanings)

    @contextmanager
    def ahead(self) -> Iterator[None]:
        """Collect the statements of a pass that comes before the main one.

        A processor overlaps more cells in two short chains of operations than in one long one.
        """
        with self._apart() as body:
            yield
        self._ahead.append(tuple(body))

    @contextmanager
    def rarely(self, condition: Expression) -> Iterator[None]:
        """Collect the statements for the cells in which a condition holds."""
        with self._apart() as body:
            yield
        self._body.append(Rarely(tree(condition), tuple(body)))

    @contextmanager
    def firing(self, condition: Expression, free: Expression | None) -> Iterator[None]:
        """Collect the statements for the cells that fire."""
        with self._apart() as body:
            yield
        self._firing = Firing(tree(condition), 1.0 if free is None else free, tuple(body))

    @contextmanager
    def _apart(self) -> Iterator[list[Any]]:
        outer, self._body = self._body, []
        yield self._body
        self._body = outer


_parsed = lru_cache(maxsize=1024)(formula)


def tree(value: Expression, **meanings: Expression) -> Expression:
    """Return a tree, or that of a text, with some names replaced."""
    found = _parsed(value) if isinstance(value, str) else value
    return substitute(found, meanings) if meanings else found
