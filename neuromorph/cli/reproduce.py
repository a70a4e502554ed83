"""``neuromorph reproduce``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict

from rich.text import Text

from neuromorph.catalogue import Check, Entry
from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.display.checks import COLUMNS, cells, tally, verdict
from neuromorph.errors import UnavailableError
from neuromorph.support import registry
from neuromorph.support.formatting import make_table
from neuromorph.support.progress import bars

_STYLES = {"passed": "green", "not reproduced": "yellow"}
_NO_CHECKS = Check("It has checks", "yes", "none", False, "own")
_NO_CONTROLS = Check("Its controls run", "yes", "an error", False, "own")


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
                checks = list(entry.checks(arguments.quick)) or [_NO_CHECKS]
                measured[name] = [*checks, _NO_CONTROLS]
                controls = entry.run_controls(checks, arguments.quick) if arguments.controls else ()
                measured[name] = [*checks, *controls]
                drawn[name] = entry
            except UnavailableError as error:
                measured[name] = [Check("Its checks can run here", "yes", str(error), False, "own")]
        screen.show(f"{name} ({entry.source})", "bold")
        _show(measured[name], screen)
    if arguments.report:
        from neuromorph.display.claims import claims_page

        with bars("Drawing"):
            outputs.write(
                arguments.report,
                lambda path: claims_page(drawn, measured, arguments.quick).write(path),
            )
    found = [(name, check) for name, checks in measured.items() for check in checks]
    screen.show(tally([check for _, check in found]), "bold")
    listed = [{"network": name, **asdict(check), "status": check.status} for name, check in found]
    return {"checks": listed}, all(check.as_recorded for _, check in found)


def _show(checks: list[Check], screen: Screen) -> None:
    rows = [(*cells(c), Text(verdict(c), _STYLES.get(c.status, "bold red"))) for c in checks]
    screen.show(make_table([*COLUMNS, ""], rows))
    for check in checks:
        if check.reason:
            screen.show(f"Known miss. {check.claim}: {check.reason}")
