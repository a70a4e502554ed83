"""How the library's checks are worded, in a terminal and on a page."""

from __future__ import annotations

from collections.abc import Sequence

from neuromorph.catalogue import Check
from neuromorph.support.formatting import show

COLUMNS = ("claim", "expected", "basis", "measured")


def cells(check: Check) -> tuple[str, str, str, str]:
    """Return what a check has under `COLUMNS`."""
    mark = f"Main result ({check.system}). " if check.system else "Main result. " * check.main
    return mark + check.claim, check.expected, check.basis, show(check.measured)


def verdict(check: Check) -> str:
    """Return a check's status, in capitals if that is not what its entry records."""
    return check.status if check.as_recorded else check.status.upper()


def tally(checks: Sequence[Check]) -> str:
    """Say how many checks passed, and how many are known misses."""
    statuses = [check.status for check in checks]
    said = f"{statuses.count('passed')} of {len(checks)} checks passed."
    if missed := statuses.count("not reproduced"):
        said += f" Known misses, not reproduced: {missed}."
    if surprising := statuses.count("passed unexpectedly"):
        said += f" Known misses that passed, so their entries need correcting: {surprising}."
    return said
