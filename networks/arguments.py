"""Read and check the kinds of argument that many networks take. `what` names one in errors."""

from __future__ import annotations

import os
from typing import TypeAlias

from numpy.typing import ArrayLike

from neuromorph.values import require, scalar

Patterns: TypeAlias = ArrayLike | os.PathLike[str]


def share(value: float, what: str) -> float:
    """Return one number from 0 to 1."""
    number = scalar(value, "", what)
    require(0 <= number <= 1, number, what, "", "from 0 to 1")
    return number


def at_least(value: float, shortest: float, what: str, reason: str = "") -> float:
    """Return a time in ms that is not below `shortest`."""
    time, rule = scalar(value, "ms", what), f"at least {shortest:g} ms"
    require(time >= shortest, time, what, "ms", f"{rule}, {reason}" if reason else rule)
    return time
