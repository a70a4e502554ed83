"""The page of `reproduce`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from neuromorph.catalogue import Check, Entry
from neuromorph.display.checks import COLUMNS, cells, tally, verdict
from neuromorph.display.page import Block, Heading, Mark, Page, Table
from neuromorph.display.pictures import picture


def claims_page(
    entries: Mapping[str, Entry], checks: Mapping[str, Sequence[Check]], quick: bool
) -> Page:
    """List what did not pass; then give each of `entries` its checks, and run it for its figure."""
    found = [(name, check) for name, own in checks.items() for check in own]
    failed = [(name, c.claim) for name, c in found if not c.as_recorded]
    missed = [(name, c.claim, c.reason) for name, c in found if c.status == "not reproduced"]
    blocks: list[Block] = [
        Table(["failed in", "claim"], failed),
        Table(["not reproduced in", "claim", "likely reason"], missed),
        "An expected value is published in the source, derived from its equations, or our own."
        + " This was a quick run, with fewer trials." * quick,
    ]
    for name, entry in entries.items():
        rows = [(*cells(c), Mark(verdict(c), c.status == "passed")) for c in checks[name]]
        blocks += [
            Heading(name),
            Table([*COLUMNS, "verdict"], rows),
            picture(entry.draw, f"{entry.summary} ({entry.source}).", (11, 3), vector=False),
        ]
    return Page("Claims of the library", Mark(tally([c for _, c in found]), not failed), blocks)
