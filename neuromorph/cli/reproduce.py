"""``neuromorph reproduce``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from rich.text import Text

from neuromorph.catalogue import Check, Entry
from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.errors import UnavailableError
from neuromorph.support import registry
from neuromorph.support.formatting import make_table, show
from neuromorph.support.progress import bars

_MARKS = {True: Text("passed", "green"), False: Text("FAILED", "bold red")}


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Measure the claims of some named networks, or of all."""
    names = arguments.names or registry.names("network")
    entries = {name: registry.load("network", name) for name in names}
    measured, drawn = dict[str, list[Check]](), dict[str, Entry]()
    for number, (name, entry) in enumerate(entries.items()):
        # Neither a missing extra nor an error may cost the checks of the other networks.
        measured[name] = [Check("Its checks run", "yes", "an error", False, "own")]
        with outputs.attempt(), bars(f"Reproducing {name}") as progress:
            progress("networks done", number / len(entries))
            try:
                measured[name] = list(entry.checks(arguments.quick))
                drawn[name] = entry
            except UnavailableError as error:
                measured[name] = [Check("Its checks can run here", "yes", str(error), False, "own")]
        checks = measured[name]
        rows = [(c.claim, c.expected, c.basis, show(c.measured), _MARKS[c.passed]) for c in checks]
        screen.show(f"{name} ({entry.source})", "bold")
        screen.show(make_table(["claim", "expected", "basis", "measured", ""], rows))
    found = [{"network": name, **asdict(c)} for name, checks in measured.items() for c in checks]
    if arguments.report:
        from neuromorph.display.claims import claims_page

        with bars("Drawing"):
            outputs.write(
                arguments.report,
                lambda path: claims_page(drawn, measured, arguments.quick).write(path),
            )
    passed = sum(check["passed"] for check in found)
    screen.show(f"{passed} of {len(found)} checks passed.", "bold")
    return {"checks": found}, passed == len(found)
