"""What a named network provides. Register an `Entry` under the entry point ``neuromorph.networks``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.support.formatting import plain, show

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

    from neuromorph.run.task import Task

Basis: TypeAlias = Literal["published", "derived", "own"]
"""Where an expected value comes from: the source, its equations, or our own requirement."""

Canvas: TypeAlias = "FigureBase"
"""What an entry draws into: a Matplotlib figure or subfigure. Naming it does not load Matplotlib."""


@dataclass(frozen=True)
class Check:
    """A claim, and whether a measurement bears it out."""

    claim: str
    expected: str
    measured: Any
    passed: bool
    basis: Basis


@dataclass(frozen=True)
class Entry:
    """A named network of the library, with its text, example, checks and figure.

    Args:
        summary: One line on what it does.
        source: The published work that it follows.
        notes: A paragraph or two of Markdown for the gallery: the model, its protocol and its limits.
        example: A few lines of Python for the gallery, which run by themselves within seconds.
        checks: A function that measures its claims. Called with True, it uses fewer trials.
        draw: A function that runs it and draws the result into a figure.
        task: Builds its spiking form from keyword parameters, if it has one.
        misprints: What we corrected in the source, one sentence each.
    """

    summary: str
    source: str
    notes: str
    example: str
    checks: Callable[[bool], Iterable[Check]]
    draw: Callable[[Canvas], None]
    task: Callable[..., Task] | None = None
    misprints: Sequence[str] = ()


def within(
    claim: str, measured: ArrayLike, low: float = -np.inf, high: float = np.inf, *, basis: Basis
) -> Check:
    """Check that a value, or each of several, lies between two bounds. NaN fails."""
    values = np.asarray(measured, float)
    expected = f"{show(float(low))} to {show(float(high))}"
    if np.isinf([low, high]).any():
        expected = (
            f"at least {show(float(low))}" if np.isinf(high) else f"at most {show(float(high))}"
        )
    passed = values.size > 0 and bool(np.all((low <= values) & (values <= high)))
    return Check(claim, expected, plain(values), passed, basis)


def near(
    claim: str, measured: ArrayLike, expected: ArrayLike, tolerance: float, *, basis: Basis
) -> Check:
    """Check that a value, or each of several, is within the share `tolerance` of `expected`."""
    values, wanted = np.asarray(measured, float), np.asarray(expected, float)
    passed = values.size > 0 and bool(np.all(np.abs(values - wanted) <= tolerance * np.abs(wanted)))
    stated = show(plain(wanted)) + f" within {100 * tolerance:.3g}%" * (tolerance > 0)
    return Check(claim, stated, plain(values), passed, basis)


def ordered(
    claim: str, measured: Sequence[float], direction: Literal["rising", "falling"], *, basis: Basis
) -> Check:
    """Check that values rise, or fall, strictly."""
    steps = np.diff(measured) * (1 if direction == "rising" else -1)
    return Check(
        claim, direction, plain(measured), steps.size > 0 and bool(np.all(steps > 0)), basis
    )
