"""What the checks of the portable memories share."""

from __future__ import annotations

import neuromorph as nm
from neuromorph.catalogue import Check


def loihi_check(task: nm.Task) -> Check:
    """Check that a task keeps its behaviour, and meets its goals, in Loihi 2's integers."""
    report = nm.validate(task, backends=["native", "loihi2"])
    claim = f"Verdict on `loihi2` against `native`, over {task.inexact_trials} trials"
    found = "; ".join([report.backends["loihi2"].verdict.value, *report.failures])
    return Check(claim, "equivalent, with its goals met", found, report.passed, "own")
