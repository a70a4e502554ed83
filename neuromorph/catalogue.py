"""What a named network provides. Register an `Entry` under the entry point ``neuromorph.networks``."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.errors import ModelError, unknown_name
from neuromorph.support.formatting import plain, show

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

    from neuromorph.run.task import Task

Basis: TypeAlias = Literal["published", "derived", "own"]
"""Where an expected value comes from: the source, its equations, or our own requirement."""

Status: TypeAlias = Literal["passed", "not reproduced", "failed", "passed unexpectedly"]
"""The outcome of a check. The last two differ from what its entry records."""

Canvas: TypeAlias = "FigureBase"
"""What an entry draws into: a Matplotlib figure or subfigure. Naming it does not load Matplotlib."""

_SIGNS = {"rising": 1, "increasing": 1, "falling": -1, "decreasing": -1, "descending": -1}


@dataclass(frozen=True)
class Check:
    """A claim, and whether a measurement bears it out.

    Args:
        claim: What is measured.
        expected: The value or range that bears the claim out.
        measured: The value that was found.
        passed: Whether that bears the claim out.
        basis: Where the expected value comes from.
        main: Whether it is a main result. See `as_main`.
        system: The published system whose main result it is.
        reason: Why the model misses it, if it is known to. See `known_miss`.
    """

    claim: str
    expected: str
    measured: Any
    passed: bool
    basis: Basis
    main: bool = False
    system: str = ""
    reason: str = ""

    def as_main(self, system: str = "") -> Check:
        """Mark it as a main result of its entry, and of the published `system` if it names one."""
        return replace(self, main=True, system=system)

    def known_miss(self, reason: str) -> Check:
        """Record that the model does not reach this result, and the likely reason."""
        if not reason.strip():
            raise ModelError(
                f"The known miss of {self.claim!r} has no reason. Give the likely one."
            )
        return replace(self, reason=reason)

    @property
    def status(self) -> Status:
        """Its outcome. A known miss whose measurement gave no number has failed."""
        if self.passed:
            return "passed unexpectedly" if self.reason else "passed"
        return "not reproduced" if self.reason and not _is_lost(self.measured) else "failed"

    @property
    def as_recorded(self) -> bool:
        """Whether it passed, or missed as it is known to."""
        return self.status in ("passed", "not reproduced")


def _is_lost(measured: object) -> bool:
    if isinstance(measured, list | tuple):
        return not measured or any(map(_is_lost, measured))
    return measured is None or (isinstance(measured, float) and np.isnan(measured))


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
        controls: Ways to break its mechanism, by name. Each is a function like `checks`, which
            returns just one main check, measured on the broken model.
    """

    summary: str
    source: str
    notes: str
    example: str
    checks: Callable[[bool], Iterable[Check]]
    draw: Callable[[Canvas], None]
    task: Callable[..., Task] | None = None
    misprints: Sequence[str] = ()
    controls: Mapping[str, Callable[[bool], Check]] = field(default_factory=dict, hash=False)

    def run_controls(self, checks: Iterable[Check], quick: bool) -> Iterator[Check]:
        """Yield a check for each control, which passes if the broken model fails its main check.

        `checks` are those of the whole model. A control must repeat a main one that passed there,
        with the same claim and bounds; else its failure would show nothing. Nor would a NaN.
        """
        mains = {(check.claim, check.expected) for check in checks if check.main and check.passed}
        for name, control in self.controls.items():
            found = control(quick)
            repeats = (found.claim, found.expected) in mains
            measured = found.measured if repeats else "no such main check passed"
            claim, expected = f"Control, {name}: {found.claim}", f"not {found.expected}"
            fails = repeats and not (found.passed or _is_lost(found.measured))
            yield Check(claim, expected, measured, fails, "own")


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
    if direction not in _SIGNS:
        raise unknown_name("direction", direction, ("rising", "falling"))
    steps = np.diff(measured) * _SIGNS[direction]
    return Check(
        claim, direction, plain(measured), steps.size > 0 and bool(np.all(steps > 0)), basis
    )
