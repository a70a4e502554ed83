"""Do two backends agree on a measure? Paired confidence intervals, held against a margin."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy import special

from neuromorph.arrays import Floats
from neuromorph.harness.task import Margin, Task

ERROR_RATE = 0.05
"""The chance that any of a task's intervals misses its true difference."""

MIN_PAIRS = 5
"""With fewer trials their spread says too little, and no interval is given."""

_DEFINED_MARGIN = Margin(0.05)


class Verdict(str, Enum):
    """How a backend compares with the reference. Each member equals its own name in lower case."""

    IDENTICAL = "identical"
    EQUIVALENT = "equivalent"
    DIFFERENT = "different"
    INCONCLUSIVE = "inconclusive"
    UNSUPPORTED = "unsupported"
    UNAVAILABLE = "unavailable"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Difference:
    """A measure's mean on a backend minus that on the reference, over the same trials."""

    measure: str
    mean: float
    low: float
    high: float
    margin: float
    verdict: Verdict
    trials_needed: int | None = None
    """If inconclusive, about how many trials would settle it, were the mean and spread to stay."""

    def __str__(self) -> str:
        interval = f"{self.low:+.3g} to {self.high:+.3g}"
        return f"{self.measure} differs by {self.mean:+.3g} ({interval}; margin {self.margin:.3g})"


def differences(
    task: Task, reference: Mapping[str, Floats], other: Mapping[str, Floats]
) -> list[Difference]:
    """Compare the measures that the task asks backends to agree on."""
    pairs = {}
    for name in list(task.margins) or dict.fromkeys([*reference, *other]):
        nowhere = np.full_like(reference.get(name, other.get(name)), np.nan)
        a, b = reference.get(name, nowhere), other.get(name, nowhere)
        if np.any(np.isfinite(a) & np.isfinite(b)):
            pairs[name] = (a, b, task.margin(name))
        if np.any(np.isfinite(a) != np.isfinite(b)):  # Dropping those trials could hide a fault.
            pairs[f"{name} defined"] = (np.isfinite(a) * 1.0, np.isfinite(b) * 1.0, _DEFINED_MARGIN)
    return [_difference(name, *pair, ERROR_RATE / len(pairs)) for name, pair in pairs.items()]


def _difference(name: str, a: Floats, b: Floats, margin: Margin, error_rate: float) -> Difference:
    both = np.isfinite(a) & np.isfinite(b)
    gaps, limit = b[both] - a[both], margin.around(float(a[both].mean()))
    binary, mean = bool(np.isin([a[both], b[both]], [0, 1]).all()), float(gaps.mean())

    def interval(n: int) -> tuple[float, float]:
        """The interval that `n` pairs like ours would give."""
        if n < MIN_PAIRS:
            return -math.inf, math.inf
        if binary:
            # Agresti and Min (2005): half a pair more of each kind, so that a few trials that all
            # agree do not pass for certainty.
            centre, discordant = mean * n / (n + 2), (np.abs(gaps).mean() * n + 1) / (n + 2)
            half = special.ndtri(1 - error_rate / 2) * math.sqrt((discordant - centre**2) / (n + 2))
            return float(centre - half), float(centre + half)
        spread = gaps.std(ddof=1) if len(gaps) > 1 else 0.0
        half = special.stdtrit(n - 1, 1 - error_rate / 2) * spread / math.sqrt(n)
        return float(mean - half), float(mean + half)

    def verdict(n: int) -> Verdict:
        low, high = interval(n)
        if -limit <= low and high <= limit:
            return Verdict.EQUIVALENT
        return Verdict.DIFFERENT if low > limit or high < -limit else Verdict.INCONCLUSIVE

    n = len(gaps)
    while verdict(n) is Verdict.INCONCLUSIVE and n < 10**6:
        n = math.ceil(1.05 * n)
    needed = math.ceil(n / both.mean()) if n > len(gaps) else None
    return Difference(name, mean, *interval(len(gaps)), limit, verdict(len(gaps)), needed)
