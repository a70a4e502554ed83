"""Distributions from which the compiler draws weights, delays and first voltages."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from neuromorph.arrays import Array, Floats
from neuromorph.errors import ModelError
from neuromorph.values import require, scalar

EDGE = 2.0**-33
"""The least share that is drawn. A normal value therefore lies within 6.4 standard deviations."""

_LEAST_MASS = 1e-6


class Distribution(ABC):
    """Base of the distributions. Like a matrix of values, each has a `min` and a `max`."""

    low: Any
    high: Any

    def checked(self, unit: str, owner: str) -> Distribution:
        """Return the distribution in plain numbers of the unit that its use calls for."""
        this: Any = self
        what = f"{owner}: {type(self).__name__}"
        given = {field.name: getattr(self, field.name) for field in fields(this)}
        plain = {k: scalar(x, unit, f"{what}: {k}") for k, x in given.items() if x is not None}
        found: Distribution = replace(this, **plain)
        low, high = found._bounds()
        require(high > low, high, f"{what}: high", unit, f"above low, which is {low:g}")
        found._check(unit, what)
        with np.errstate(over="ignore"):
            ends = found._quantiles(np.array([EDGE, 1 - EDGE])).astype(np.float32)
        require(np.isfinite(ends), ends, f"{what}: the range", unit, "within 1e38. Narrow it")
        return found

    def draw(self, shares: Floats) -> Array:
        """Return the quantiles of some uniform numbers, as float32 values within the bounds."""
        low, high = self._bounds()
        inner = np.array([low, high], np.float32)
        outside = np.array([float(inner[0]) < low, float(inner[1]) > high])
        inner = np.where(
            outside, np.nextafter(inner, np.array([np.inf, -np.inf], np.float32)), inner
        )
        return self._quantiles(shares).astype(np.float32).clip(*inner)

    def min(self) -> float:
        """Return the least value that can be drawn."""
        return float(self.draw(np.array([EDGE]))[0])

    def max(self) -> float:
        """Return the largest."""
        return float(self.draw(np.array([1 - EDGE]))[0])

    def _bounds(self) -> tuple[float, float]:
        low, high = self.low, self.high
        return -math.inf if low is None else low, math.inf if high is None else high

    def _check(self, unit: str, what: str) -> None:  # noqa: B027
        """Raise unless the other parameters make sense."""

    @abstractmethod
    def _quantiles(self, shares: Floats) -> Floats: ...


@dataclass(frozen=True)
class Uniform(Distribution):
    """Every value from `low` to `high` is equally likely."""

    low: Any
    high: Any

    def _quantiles(self, shares: Floats) -> Floats:
        low, high = self._bounds()
        return low + (high - low) * shares


@dataclass(frozen=True)
class _Bell(Distribution):
    """A function of a standard normal number, between bounds."""

    mean: Any
    sd: Any
    low: Any = None
    high: Any = None

    def _check(self, unit: str, what: str) -> None:
        rule = "above 0. For equal values, give one number"
        require(self.sd > 0, self.sd, f"{what}: sd", unit, rule)
        if (mass := np.ptp(self._shares())) < _LEAST_MASS:
            raise ModelError(
                f"{what}: a share of {mass:.2g} of its values lies between low and high, but at "
                f"least {_LEAST_MASS:g} must. Move the bounds nearer to the mean, {self.mean:g}."
            )

    def _shares(self) -> Floats:
        return np.asarray(special.ndtr([self._score(bound) for bound in self._bounds()]))

    def _quantiles(self, shares: Floats) -> Floats:
        first, last = self._shares()  # This has the same result as redrawing, and always ends.
        return self._value(special.ndtri(np.minimum(first + (last - first) * shares, 1 - 1e-16)))

    @abstractmethod
    def _score(self, value: float) -> float: ...

    @abstractmethod
    def _value(self, scores: Floats) -> Floats: ...


@dataclass(frozen=True)
class Normal(_Bell):
    """Normal values. Those below `low` or above `high` are drawn again, which moves the mean."""

    def _score(self, value: float) -> float:
        return float((value - self.mean) / self.sd)

    def _value(self, scores: Floats) -> Floats:
        return np.asarray(self.mean + self.sd * scores)


@dataclass(frozen=True)
class LogNormal(_Bell):
    """Values whose logarithm is normal. `mean` and `sd` are those of the values themselves.

    With a negative `mean`, all values are negative. The bounds are as in `Normal`.
    """

    def _check(self, unit: str, what: str) -> None:
        require(self.mean != 0, self.mean, f"{what}: mean", unit, "above or below 0")
        super()._check(unit, what)

    @property
    def _spread(self) -> float:
        """The standard deviation of the logarithm, with the sign of the mean."""
        return math.copysign(math.sqrt(math.log1p((self.sd / self.mean) ** 2)), self.mean)

    def _score(self, value: float) -> float:
        logarithm = math.log(value / self.mean) if value / self.mean > 0 else -math.inf
        return logarithm / self._spread + self._spread / 2

    def _value(self, scores: Floats) -> Floats:
        return np.asarray(self.mean * np.exp(self._spread * (scores - self._spread / 2)))
