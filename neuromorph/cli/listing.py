"""``neuromorph list``."""

from __future__ import annotations

from argparse import Namespace

from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.support import registry
from neuromorph.support.formatting import make_table


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """List the named networks."""
    entries = {name: registry.load("network", name) for name in registry.names("network")}
    rows = [(name, entry.summary, entry.source) for name, entry in entries.items()]
    screen.show(make_table(["network", "what it does", "source"], rows))
    screen.show(f"Backends: {', '.join(registry.backend_names())}")
    return {"networks": list(entries), "backends": registry.backend_names()}, True
