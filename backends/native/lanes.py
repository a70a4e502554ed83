"""Trees -> LLVM's vector instructions, each of which serves `WIDTH` cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir

from neuromorph.describe.equations.trees import COMPARISONS, Expression, Operation, apply

from .routines import tree

WIDTH = 8
DOUBLE, INT64, INT32 = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
VECTOR, _WORDS = ir.VectorType(DOUBLE, WIDTH), ir.VectorType(INT64, WIDTH)

_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "fmod": "frem"}
_INTRINSICS = {"abs": "fabs", "**": "pow"}
_INTRINSICS |= {name: name for name in ("cos", "floor", "fmuladd", "log", "rint", "sin", "sqrt")}
_SHORT_POWERS = range(-8, 9)

# A call of the C library's exp would take the cells one by one. We write exp(x) as 2^n (1 + q), where
# q is the series of expm1 at a remainder r below ln(2)/2. It is good to two units in the last place.
_COEFFICIENTS = [1 / math.factorial(k) for k in range(2, 14)]
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_IN_OTHER_TERMS = {
    "neg": "-1*x",
    "min": "y if y < x else x",  # Like NumPy's, these keep an x that is NaN.
    "max": "y if y > x else x",
    "exprel": "1 if x == 0 else expm1(x)/x",
    "tanh": "expm1(2*clip(x, -20, 20))/(expm1(2*clip(x, -20, 20)) + 2)",
}


class Lanes:
    """Emits the instructions for trees, and none of them twice.

    What is the same in every cell is computed `before` the loop. No instruction may be reordered or
    fused by LLVM, so a result does not depend on what else the routine computes.
    """

    def __init__(self, before: Any, builder: Any) -> None:
        self._before, self.builder = before, builder
        self._uniform: set[int] = set()
        self.made: dict[tuple[Any, ...], Any] = {}
        self._made_before: dict[tuple[Any, ...], Any] = {}
        self.hurried = True
        """Whether to divide by a uniform value through its reciprocal."""

    def spread(self, scalar: Any, builder: Any = None) -> Any:
        """Return a vector with one value in every lane. Without a builder, it is uniform."""
        own, kind = builder or self._before, ir.VectorType(scalar.type, WIDTH)
        first = own.insert_element(kind(ir.Undefined), scalar, INT32(0))
        vector = own.shuffle_vector(first, first, ir.VectorType(INT32, WIDTH)([0] * WIDTH))
        self._uniform |= set() if builder else {id(vector)}
        return vector

    def truth(self, value: Any) -> Any:
        """Return a vector of bits."""
        return value if _is_truth(value) else self._apply("!=", value, self._number(0.0))

    def bits(self, truth: Any) -> Any:
        """Return a byte with a bit for each lane."""
        builder, byte = self.builder, ir.IntType(WIDTH)
        halves = self._halves(builder.sext(truth, _WORDS))
        low, high = (builder.zext(self._sign_bits(half), byte) for half in halves)
        return builder.add(low, builder.mul(high, byte(1 << WIDTH // 2)))

    def signs(self, condition: Expression, look_up: Callable[[str], Any]) -> Any:
        """Return words that are negative wherever a condition holds, and perhaps where it is NaN.

        A processor subtracts, and combines signs, with more of its units than it compares with.
        """
        builder = self.builder
        if isinstance(condition, Operation) and condition.name in ("<", ">"):
            a, b = (self.real(self.value(x, look_up)) for x in condition.operands)
            difference = self._emit("-", a, b) if condition.name == "<" else self._emit("-", b, a)
            return builder.bitcast(difference, _WORDS)
        return builder.sext(self.truth(self.value(condition, look_up)), _WORDS)

    def may_hold(self, signs: Sequence[Any]) -> Any:
        """Return one bit, which says whether any word of some `signs` is negative."""
        bits = self._sign_bits(self.builder.or_(*self._halves(reduce(self.builder.or_, signs))))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def _halves(self, words: Any) -> list[Any]:
        """AVX2 holds a vector in two registers. Left to itself, LLVM would pack them slowly."""
        kind = ir.VectorType(INT32, WIDTH // 2)
        lanes = (kind([*range(first, first + kind.count)]) for first in (0, kind.count))
        return [self.builder.shuffle_vector(words, words, own) for own in lanes]

    def _sign_bits(self, words: Any) -> Any:
        negative = self.builder.icmp_signed("<", words, words.type(0))
        return self.builder.bitcast(negative, ir.IntType(words.type.count))

    def real(self, value: Any) -> Any:
        """Return a vector of numbers."""
        return self._emit("real", value) if _is_truth(value) else value

    def value(self, expression: Expression, look_up: Callable[[str], Any]) -> Any:
        """Return the value of a tree, which is a vector of numbers or of bits."""
        if not isinstance(expression, Operation):
            return look_up(expression) if isinstance(expression, str) else self._number(expression)
        name, (first, *others) = expression
        if name in "+-":
            for k, part in reversed([*enumerate(expression.operands)]):
                if isinstance(part, Operation) and part.name == "*":
                    a, b = (self.real(self.value(x, look_up)) for x in part.operands)
                    c = self.real(self.value(expression.operands[1 - k], look_up))
                    if name == "-":
                        a, c = (self._emit("fneg", a), c) if k else (a, self._emit("fneg", c))
                    return self._emit("fmuladd", a, b, c)
        if name == "**" and isinstance(others[0], float) and others[0] in _SHORT_POWERS:
            return self._power(self.real(self.value(first, look_up)), int(others[0]))
        return self._apply(name, *(self.value(x, look_up) for x in expression.operands))

    def _apply(self, name: str, *operands: Any) -> Any:
        if name in ("min", "max") and all(map(_is_truth, operands)):
            return self._emit("and_" if name == "min" else "or_", *operands)
        if name == "where":
            return self._emit(name, self.truth(operands[0]), *map(self.real, operands[1:]))
        reals = [self.real(x) for x in operands]
        if name in ("min", "max") and not isinstance(reals[1], ir.Constant):
            plain = self._of(_IN_OTHER_TERMS[name], x=reals[0], y=reals[1])
            return self._of("plain if y == y else y", plain=plain, y=reals[1])
        if name == "%":
            rest = self._emit("fmod", *reals)
            return self._of("r + y if r != 0 and (r < 0) != (y < 0) else r", r=rest, y=reals[1])
        if name in _IN_OTHER_TERMS:
            return self._of(_IN_OTHER_TERMS[name], **dict(zip("xy", reals, strict=False)))
        if name in ("exp", "expm1"):
            return self._exponential(reals[0], less_one=name == "expm1")
        if name == "/" and self.hurried and [*map(self._is_uniform, reals)] == [False, True]:
            return self._emit("*", reals[0], self._emit("/", self._number(1.0), reals[1]))
        return self._emit(name, *reals)

    def _of(self, text: str, **values: Any) -> Any:
        return self.value(tree(text), values.__getitem__)

    def _power(self, x: Any, n: int) -> Any:
        if n < 0:
            return self._emit("/", self._number(1.0), self._power(x, -n))
        if n < 2:
            return x if n else self._number(1.0)
        return self._emit("*", self._power(x, n // 2), self._power(x, n - n // 2))

    def _exponential(self, x: Any, less_one: bool) -> Any:
        held = self._of("clip(x, -708, 709.4)", x=x)
        n = self._emit("rint", self._of(f"x*{1 / math.log(2)!r}", x=held))
        r = self._of(f"x + n*{-_LN2_HIGH!r} + n*{-_LN2_LOW!r}", x=held, n=n)
        rest = self.value(_polynomial(_COEFFICIENTS, "r"), lambda _: r)
        power, q = self._emit("two_to_the", n), self._of("r + r*r*rest", r=r, rest=rest)
        found = self._of("p*q + (p - 1)" if less_one else "p*q + p", p=power, q=q)
        return self._of(
            "infinite if x > 709.4 else y", x=x, y=found, infinite=self._number(math.inf)
        )

    def _number(self, number: float) -> Any:
        if (key := ("number", repr(number))) not in self._made_before:
            self._made_before[key] = constant = VECTOR([number] * WIDTH)
            self._uniform.add(id(constant))
        return self._made_before[key]

    def _is_uniform(self, value: Any) -> bool:
        return id(value) in self._uniform

    def _emit(self, name: str, *operands: Any) -> Any:
        uniform, key = all(map(self._is_uniform, operands)), (name, *map(id, operands))
        made = self._made_before if uniform else self.made
        if key not in made:
            made[key] = _instruction(self._before if uniform else self.builder, name, operands)
            self._uniform |= {id(made[key])} if uniform else set()
        return made[key]


def _polynomial(coefficients: Iterable[Expression], x: Expression) -> Expression:
    """Sum terms in pairs, and then pairs of those, so that few instructions wait for another."""
    sums = list(coefficients)
    while len(sums) > 1:
        pairs = zip(sums[::2], sums[1::2], strict=False)
        sums = [*(apply("+", apply("*", b, x), a) for a, b in pairs), *sums[len(sums) // 2 * 2 :]]
        x = apply("*", x, x)
    return sums[0]


def _is_truth(value: Any) -> bool:
    return value.type != VECTOR


def _instruction(builder: Any, name: str, operands: tuple[Any, ...]) -> Any:
    if name in COMPARISONS:
        compare = builder.fcmp_unordered if name == "!=" else builder.fcmp_ordered
        return compare(name, *operands)
    if name in _INTRINSICS:
        return call(builder, f"llvm.{_INTRINSICS[name]}.v{WIDTH}f64", *operands)
    if name == "real":
        return builder.select(operands[0], VECTOR([1.0] * WIDTH), VECTOR([0.0] * WIDTH))
    if name == "two_to_the":  # The sum leaves the biased exponent in its last bits.
        biased = builder.fadd(operands[0], VECTOR([2.0**52 + 1023] * WIDTH))
        return builder.bitcast(builder.shl(builder.bitcast(biased, _WORDS), _WORDS(52)), VECTOR)
    return getattr(builder, {**_INSTRUCTIONS, "where": "select"}.get(name, name))(*operands)


def call(builder: Any, name: str, *operands: Any) -> Any:
    """Call one of LLVM's own functions, whose result has the type of its first operand."""
    kind = ir.FunctionType(operands[0].type, [x.type for x in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, operands)
