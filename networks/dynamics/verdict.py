"""A portable circuit's verdict in Loihi 2's integers, as a check."""

from __future__ import annotations

from neuromorph.catalogue import Check
from neuromorph.harness.report import Report


def loihi_check(report: Report) -> Check:
    """Record what `validate` found for ``loihi2``. It passes only if the goals are met too."""
    verdict = report.backends["loihi2"].verdict.value
    return Check("Verdict on the Loihi 2 emulator", "equivalent", verdict, report.passed, "own")
