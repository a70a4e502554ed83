"""``neuromorph reproduce``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from rich.text import Text

from neuromorph.catalogue import Check
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.errors import UnavailableError
from neuromorph.support import registry
from neuromorph.support.formatting import make_table, show
from neuromorph.support.progress import bars
from neuromorph.support.writing import html_path

_MARKS = {True: Text("passed", "green"), False: Text("FAILED", "bold red")}


def execute(arguments: Namespace, screen: Screen) -> Outcome:
    """Measure the claims of some named networks, or of all."""
    path = None if arguments.report is None else html_path(arguments.report)
    names = arguments.names or registry.names("network")
    entries = {name: registry.load("network", name) for name in names}
    found, measured, drawn = [], {}, {}
    for number, (name, entry) in enumerate(entries.items()):
        with bars(f"Reproducing {name}") as progress:
            progress("networks done", number / len(entries))
            try:
                checks = list(entry.checks(arguments.quick))
                drawn[name] = entry
            except UnavailableError as error:  # One missing extra must not end the whole run.
                checks = [Check("Its checks can run here", "yes", str(error), False, "own")]
        measured[name] = checks
        rows = [(c.claim, c.expected, c.basis, show(c.measured), _MARKS[c.passed]) for c in checks]
        screen.show(f"{name} ({entry.source})", "bold")
        screen.show(make_table(["claim", "expected", "basis", "measured", ""], rows))
        found += [{"network": name, **asdict(check)} for check in checks]
    passed = sum(check["passed"] for check in found)
    screen.show(f"{passed} of {len(found)} checks passed.", "bold")
    if path:
        from neuromorph.display.claims import claims_page

        with bars("Drawing"):
            claims_page(drawn, measured, arguments.quick).write(path)
        screen.show(f"Wrote {path}")
    return {"checks": found}, passed == len(found)
