"""Expressions as trees, and what can be done with them without any numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias


class Operation(NamedTuple):
    """An operator or a function, applied to other expressions.

    `name` is one of ``+ - * / ** %``, ``neg``, the comparisons ``< <= == !=``, ``where`` (a condition
    and two values), ``min``, ``max``, or one of `UNARY`. A comparison gives 1 or 0, and any value
    but 0 counts as true.
    """

    name: str
    operands: tuple[Expression, ...]


Expression: TypeAlias = float | str | Operation
"""A number, a name, or an operation."""

UNARY = ("abs", "cos", "exp", "expm1", "exprel", "floor", "log", "sin", "sqrt", "tanh")
COMPARISONS = ("<", "<=", "==", "!=")


def apply(name: str, *operands: Expression) -> Operation:
    """Make an operation."""
    return Operation(name, operands)


def walk(expression: Expression) -> Iterator[Expression]:
    """Yield an expression and all its parts."""
    pending = [expression]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, Operation):
            pending += reversed(part.operands)


def names_in(*expressions: Expression) -> list[str]:
    """Return the names that some expressions use, each once."""
    parts = (part for expression in expressions for part in walk(expression))
    return list(dict.fromkeys(part for part in parts if isinstance(part, str)))


def substitute(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """Replace names by expressions, all at once."""
    if isinstance(expression, Operation):
        return apply(expression.name, *(substitute(x, meanings) for x in expression.operands))
    return meanings.get(expression, expression) if isinstance(expression, str) else expression


def slope(expression: Expression, slopes: Mapping[str, Expression]) -> Expression | None:
    """Return the factor of a variable in an expression, or None if that is not linear in it.

    `slopes` gives the factor for the variable itself, which is 1, and for the names that follow it.
    """
    if not isinstance(expression, Operation):
        return slopes.get(expression, 0.0) if isinstance(expression, str) else 0.0
    name, operands = expression
    found = [x for x in (slope(operand, slopes) for operand in operands) if x is not None]
    if len(found) < len(operands):
        return None
    varying = [k for k, x in enumerate(found) if x != 0.0]
    if not varying:
        return 0.0
    if name in ("+", "-", "neg"):
        return apply(name, *found)
    if (name == "*" and len(varying) == 1) or (name == "/" and varying == [0]):
        return apply(name, *(found[k] if k in varying else x for k, x in enumerate(operands)))
    return None
