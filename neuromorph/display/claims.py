"""The page of `reproduce`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from neuromorph.catalogue import Check, Entry
from neuromorph.display.page import Block, Heading, Mark, Page, Table
from neuromorph.display.pictures import picture
from neuromorph.support.formatting import show

_MARKS = {True: Mark("passed", True), False: Mark("FAILED", False)}


def claims_page(
    entries: Mapping[str, Entry], checks: Mapping[str, Sequence[Check]], quick: bool
) -> Page:
    """List every failed check; then give each of `entries` its checks, and run it for its figure."""
    total = sum(map(len, checks.values()))
    failed = [(name, c.claim) for name, own in checks.items() for c in own if not c.passed]
    blocks: list[Block] = [
        Table(["failed in", "claim"], failed),
        "An expected value is published in the source, derived from its equations, or our own."
        + " This was a quick run, with fewer trials." * quick,
    ]
    for name, entry in entries.items():
        rows = [
            (c.claim, c.expected, c.basis, show(c.measured), _MARKS[c.passed]) for c in checks[name]
        ]
        blocks += [
            Heading(name),
            Table(["claim", "expected", "basis", "measured", "verdict"], rows),
            picture(entry.draw, f"{entry.summary} ({entry.source}).", (11, 3), vector=False),
        ]
    verdict = Mark(f"{total - len(failed)} of {total} checks passed.", not failed)
    return Page("Claims of the library", verdict, blocks)
