"""Text -> trees. Python's own grammar reads an expression, and only arithmetic is taken from it."""

from __future__ import annotations

import ast
import difflib
import math
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

from neuromorph.describe.equations.trees import UNARY, Expression, apply, substitute
from neuromorph.errors import ModelError

_MAX_DEPTH = 60
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.Mod: "%"}
_FORWARD = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!="}
_BACKWARD = {ast.Gt: "<", ast.GtE: "<="}
_DERIVED = {  # In terms of x, y and z, so that backends need not know these.
    "clip": (3, "min(max(x, y), z)"),
    "cosh": (1, "(exp(x) + exp(-x))/2"),
    "int": (1, "sign(x)*floor(abs(x))"),
    "log10": (1, "log(x)/log(10)"),
    "sign": (1, "(x > 0) - (x < 0)"),
    "sinh": (1, "(expm1(x) - expm1(-x))/2"),
    "tan": (1, "sin(x)/cos(x)"),
}
FUNCTIONS = dict.fromkeys(UNARY, 1) | {"min": 2, "max": 2} | {n: x[0] for n, x in _DERIVED.items()}
"""The number of arguments of each function."""


@dataclass(frozen=True)
class Place:
    """A line of the user's text, from the column `start` on."""

    owner: str
    line: str
    start: int = 0

    def error(self, problem: str, column: int = 0, width: int = 1) -> ModelError:
        """Make an error that underlines some characters, which are counted from `start`."""
        before = " " * (self.start + column)
        return ModelError(f"{self.owner}: {problem}\n    {self.line}\n    {before}{'^' * width}")


def formula(text: str, **meanings: Expression) -> Expression:
    """Return the tree of an expression of our own, in which some names stand for other trees."""
    return substitute(parse(Place("formula", text), None), meanings)


def parse(place: Place, known: Collection[str] | None) -> Expression:
    """Return the tree of the expression at a place. It may use only the `known` names."""
    text = place.line[place.start :]
    place = Place(place.owner, place.line, len(place.line) - len(text := text.lstrip()))
    if odd := next((k + 1 for k, c in enumerate(text) if not " " <= c <= "~"), 0):
        raise place.error("this character cannot be used. Write plain ASCII.", odd - 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # Python only warns of "1if x else 2".
            body = ast.parse(text, mode="eval").body
    except SyntaxError as error:
        raise place.error(
            "the expression cannot be read here. Check the brackets, write products with *, and "
            "leave out units. Python's keywords, such as lambda, cannot be names.",
            min((error.offset or len(text) + 1) - 1, len(text)),
        ) from None
    except (RecursionError, MemoryError, ValueError):
        raise place.error("the expression is too long. Give its parts names.") from None
    return _Reader(place, known).read(body, 0)


@dataclass(frozen=True)
class _Reader:
    place: Place
    known: Collection[str] | None

    def error(self, node: ast.expr, problem: str) -> ModelError:
        width = (node.end_col_offset or 0) - node.col_offset
        return self.place.error(problem, node.col_offset, max(width, 1))

    def read(self, node: ast.expr, depth: int) -> Expression:
        if depth > _MAX_DEPTH:
            raise self.error(node, f"this is nested over {_MAX_DEPTH} deep. Give its parts names.")

        def read(part: ast.expr) -> Expression:
            return self.read(part, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return float(number)
            case ast.Name():
                return self._name(node)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not()):
                return _unary(node.op, read(node.operand))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return apply(_ARITHMETIC[type(node.op)], read(node.left), read(node.right))
            case ast.BinOp(op=ast.BitXor()):
                raise self.error(node, "^ is not a power. Write ** instead.")
            case ast.BoolOp():
                truths = [apply("!=", read(value), 0.0) for value in node.values]
                return _joined("min" if isinstance(node.op, ast.And) else "max", truths)
            case ast.Compare() if all(type(op) in _FORWARD | _BACKWARD for op in node.ops):
                sides = pairwise(map(read, [node.left, *node.comparators]))
                return _joined("min", [*map(_compared, node.ops, sides)])
            case ast.IfExp():
                return apply("where", read(node.test), read(node.body), read(node.orelse))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(node, name, read)
        raise self.error(
            node,
            "this cannot be part of an equation. Use finite numbers, names, + - * / ** %, "
            "comparisons, and, or, not, `x if condition else y`, and functions such as exp(x).",
        )

    def _name(self, node: ast.Name) -> Expression:
        if node.id == "pi":
            return math.pi
        if self.known is None or node.id in self.known:
            return node.id
        remedy = "Give it in parameters=, or define it on a line of its own."
        if "t" not in self.known:  # It is a formula on its own.
            remedy = f"Use {', '.join(self.known)} and numbers."
        if node.id in ("ms", "mV", "pA", "nS", "pF", "Hz", "second", "volt"):
            remedy = "Leave out units: numbers are in ms, mV, pA, nS and pF."
        raise self.error(
            node, f"{node.id!r} is not known here. {_hint(node.id, self.known)}{remedy}"
        )

    def _call(
        self, node: ast.Call, name: str, read: Callable[[ast.expr], Expression]
    ) -> Expression:
        if name in ("rand", "randn"):
            raise self.error(node, "noise is a name and not a call. Write xi or rand.")
        if name not in FUNCTIONS:
            choices = f"{_hint(name, FUNCTIONS)}Choose from: {', '.join(sorted(FUNCTIONS))}."
            raise self.error(node.func, f"there is no function {name!r}. {choices}")
        if len(node.args) != FUNCTIONS[name]:
            counts = f"{FUNCTIONS[name]}, but there are {len(node.args)}"
            raise self.error(node, f"the number of arguments of {name} is {counts}.")
        operands = [read(argument) for argument in node.args]
        if name in _DERIVED:
            return formula(_DERIVED[name][1], **dict(zip("xyz", operands, strict=False)))
        return apply(name, *operands)


def _unary(operator: ast.unaryop, operand: Expression) -> Expression:
    if isinstance(operator, ast.Not):
        return apply("==", operand, 0.0)
    if isinstance(operator, ast.UAdd):
        return operand
    return -operand if isinstance(operand, float) else apply("neg", operand)


def _compared(operator: ast.cmpop, sides: tuple[Expression, Expression]) -> Expression:
    if (kind := type(operator)) in _FORWARD:
        return apply(_FORWARD[kind], *sides)
    return apply(_BACKWARD[kind], *reversed(sides))


def _joined(name: str, parts: Collection[Expression]) -> Expression:
    return reduce(lambda a, b: apply(name, a, b), parts)


def _hint(name: str, known: Collection[str]) -> str:
    return "".join(f"Did you mean {x!r}? " for x in difflib.get_close_matches(name, known, n=1))
