"""The quantities from which a learning `Rule` is declared, by adding and multiplying them.

    from neuromorph.terms import post, pre, pre_trace, post_trace

    dw = 0.1 * post * pre_trace(20) - 0.12 * pre * post_trace(20)

The result is data: a sum of products, which each backend turns into its own code.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.errors import ModelError
from neuromorph.values import numbers, positive, require, scalar, unit_among, whole

__all__ = [
    "eligibility",
    "post",
    "post_input",
    "post_trace",
    "post_window",
    "pre",
    "pre_trace",
    "response",
    "reward",
    "weight",
]


@dataclass(frozen=True)
class Trace:
    """See `pre_trace` and `post_trace`."""

    side: Literal["pre", "post"]
    tau: float
    nearest: bool


@dataclass(frozen=True)
class Curve:
    """A piecewise linear function; see `post_window` and `post_input`."""

    of: Literal["age", "input"]
    x: tuple[float, ...]
    y: tuple[float, ...]


Factor: TypeAlias = (
    Literal["pre", "post", "weight", "eligibility", "reward", "response"] | Trace | Curve
)


def weight_unit(value: Any, what: str, forms: Sequence[str] = ("{}",)) -> tuple[str, str]:
    """Return the unit of weights that a quantity speaks of, and its own unit, one of `forms` of that.

    Both are empty for plain numbers.
    """
    kinds = {"": ""} | {form.format(unit): unit for unit in ("mV", "pA", "nS") for form in forms}
    own = unit_among(value, list(kinds), what)
    return kinds[own], own


def common_unit(*units: str) -> str:
    """Return the one unit of weights that the parts of a rule have, if they have any."""
    if len(found := sorted(set(units) - {""})) > 1:
        raise ModelError(f"A rule has values in {' and '.join(found)}. Use only its weights' unit.")
    return "".join(found)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A sum of products of factors, each with its coefficient."""

    terms: Mapping[tuple[Factor, ...], float]
    unit: str = ""
    """The unit of the weights that it is meant for, if it was written with quantities."""

    __array_ufunc__ = None  # So that a NumPy number on the left leaves the product to us.

    @classmethod
    def of(
        cls,
        value: Any,
        what: str = "A rule's coefficient",
        forms: Sequence[str] = ("{}", "{}/ms", "1/{}"),
    ) -> Polynomial:
        """Make a polynomial of a number, or of a quantity whose unit is one of `forms`."""
        if isinstance(value, Polynomial):
            return value
        if isinstance(inner := getattr(value, "magnitude", None), Polynomial):
            return inner * cls.of(1.0 * value.units, what, forms)  # Pint wraps what it multiplies.
        unit, own = weight_unit(value, what, forms)
        number = scalar(value, own, what)
        return cls({(): number} if number else {}, unit)

    @property
    def factors(self) -> list[Factor]:
        """The different factors in use."""
        return list(dict.fromkeys(factor for product in self.terms for factor in product))

    def __add__(self, other: Polynomial | float) -> Polynomial:
        terms, other = dict(self.terms), Polynomial.of(other)
        for product, coefficient in other.terms.items():
            terms[product] = terms.get(product, 0) + coefficient
        unit = common_unit(self.unit, other.unit)
        return Polynomial({product: c for product, c in terms.items() if c}, unit)

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        other = Polynomial.of(other)
        total = Polynomial({}, common_unit(self.unit, other.unit))
        for ours, a in self.terms.items():
            for theirs, b in other.terms.items():
                total += Polynomial({tuple(sorted(ours + theirs, key=repr)): a * b})
        return total

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, power: int) -> Polynomial:
        return math.prod([self] * whole(power, "A rule's exponent", 0, 8), start=Polynomial.of(1))

    def __neg__(self) -> Polynomial:
        return self * -1

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -Polynomial.of(other)

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __truediv__(self, other: float) -> Polynomial:
        unit, own = weight_unit(other, what := "A rule's divisor", ("{}", "ms"))
        divisor = scalar(other, own, what)
        require(divisor != 0, divisor, what, own, "other than 0")
        return self * Polynomial({(): 1 / divisor}, unit * (own != "ms"))


def _single(factor: Factor, unit: str = "") -> Polynomial:
    return Polynomial({(factor,): 1.0}, unit)


pre = _single("pre")
"""The number of presynaptic spikes that reach the synapse in this step."""

post = _single("post")
"""1 if the postsynaptic cell fires in this step."""

weight = _single("weight")
"""The synapse's weight."""

eligibility = _single("eligibility")
"""The synapse's eligibility trace, which the rule's `de` builds up."""

reward = _single("reward")
"""The reward that the projection's `Reward` gives in this step."""

response = _single("response")
"""The synapse's own current or conductance in this step, for a weight of 1."""


def pre_trace(tau: float, nearest: bool = False) -> Polynomial:
    """A trace that decays with `tau` (ms). A presynaptic spike adds 1 or, if `nearest`, sets it to 1."""
    return _single(Trace("pre", positive(tau, "ms", "pre_trace: tau"), bool(nearest)))


def post_trace(tau: float, nearest: bool = False) -> Polynomial:
    """A trace like `pre_trace`, but of the postsynaptic spikes. `tau` is in ms."""
    return _single(Trace("post", positive(tau, "ms", "post_trace: tau"), bool(nearest)))


def post_window(ages: ArrayLike, values: ArrayLike) -> Polynomial:
    """The sum of a function over the postsynaptic spikes of earlier steps.

    The function is linear between the points (age in ms, value), and 0 outside them.
    """
    return _curve("age", numbers(ages, "ms", "post_window: ages"), values)


def post_input(currents: ArrayLike, values: ArrayLike) -> Polynomial:
    """A function of the postsynaptic cell's synaptic current in this step.

    It is linear between the points (current in pA, value), and constant outside them.
    """
    return _curve("input", numbers(currents, "pA", "post_input: currents"), values)


def _curve(of: Literal["age", "input"], x: ArrayLike, values: ArrayLike) -> Polynomial:
    what = f"A rule's function of {of}"
    unit, _ = weight_unit(values, what)
    x, y = np.asarray(x), numbers(values, unit, what)
    if x.ndim != 1 or x.shape != y.shape or len(x) < 2:
        raise ModelError(
            f"{what} has points of shapes {x.shape} and {y.shape}. "
            "Give two flat lists of the same length, at least 2."
        )
    require(np.diff(x, prepend=-np.inf) > 0, x, f"{what}: a point", "", "above the one before it")
    return _single(Curve(of, tuple(x.tolist()), tuple(y.tolist())), unit)
