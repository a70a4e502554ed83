"""``neuromorph doctor``."""

from __future__ import annotations

import platform
from argparse import Namespace

from neuromorph import __version__
from neuromorph.cli.outputs import Outputs
from neuromorph.cli.screen import Outcome, Screen
from neuromorph.conformance.closed_forms import rate_against_current
from neuromorph.conformance.rounded import rate_against_current_roughly
from neuromorph.errors import NeuromorphError, UnavailableError
from neuromorph.run.backend import get_backend
from neuromorph.support import registry
from neuromorph.support.formatting import make_table
from neuromorph.support.progress import bars


def execute(arguments: Namespace, screen: Screen, outputs: Outputs) -> Outcome:
    """Run a small network on each backend. One that is merely not installed is no failure."""
    found = {}
    with bars("Trying each backend") as progress:
        for name in registry.backend_names():
            progress(name, 0)
            if examined := _examine(name):
                found[name] = examined
            progress(name, 1)
    python = platform.python_version()
    screen.show(f"neuromorph {__version__}, Python {python}, {platform.platform()}")
    rows = [(name, backend["status"], backend["version"]) for name, backend in found.items()]
    screen.show(make_table(["backend", "status", "version"], rows))
    for name, backend in found.items():
        if backend["problem"]:
            screen.show(f"{name}: {backend['problem']}")
    data = {"neuromorph": __version__, "python": python, "backends": found}
    return data, all(backend["status"] != "broken" for backend in found.values())


def _examine(name: str) -> dict[str, str] | None:
    """Return a backend's status, version and problem; None if it runs only when it is named."""
    version = ""
    try:
        backend = get_backend(name)
        if backend.optional:
            return None
        version = backend.version()
        (rate_against_current if backend.exact else rate_against_current_roughly)(backend)
    except (NeuromorphError, AssertionError) as error:
        status = "unavailable" if isinstance(error, UnavailableError) else "broken"
        return {"status": status, "version": version, "problem": str(error).strip()}
    return {"status": "works", "version": version, "problem": ""}
