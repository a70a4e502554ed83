"""Validation as one line in a test suite."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from neuromorph.describe.network import Network
from neuromorph.judge.report import Report
from neuromorph.judge.validation import validate
from neuromorph.run.backend import Backend
from neuromorph.run.task import Task
from neuromorph.support.writing import html_path


def assert_valid(
    network: Network | Task,
    duration: float | None = None,
    *,
    backends: Sequence[str | Backend] | None = None,
    trials: int | Iterable[int] | None = None,
    seed: int = 0,
    report: str | os.PathLike[str] | None = None,
    half_step: bool = False,
) -> Report:
    """Run `validate`, and raise `AssertionError` with the whole report unless it passes.

    If `report` names an ``.html`` file, that is written whether it passes or not.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line.
    path = None if report is None else html_path(report)
    found = validate(
        network, duration, backends=backends, trials=trials, seed=seed, half_step=half_step
    )
    written = f"\nSee {found.to_html(path)}" if path else ""
    if not found.passed:
        raise AssertionError(f"{'; '.join(found.failures)}\n\n{found}{written}")
    return found
