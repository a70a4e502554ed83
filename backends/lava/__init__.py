"""Intel's Lava on the CPU: the reference that other backends are compared with.

Lava is imported only in a supervised worker process (see `supervisor`), never in the user's.
"""

from __future__ import annotations

import os
import shlex
import sys
from importlib import metadata

from neuromorph.backend import Backend, Engine, installed_version
from neuromorph.compiler.plan import Plan
from neuromorph.errors import Obstacle, UnavailableError
from neuromorph.graph.values import positive

REQUIRED = "lava-nc 0.10.0"


class LavaBackend(Backend):
    """Runs lava-nc's own runtime, with its stock Processes wherever they can express the Plan.

    Args:
        patience: Seconds without a finished step after which Lava counts as hung and is stopped.
    """

    name = "lava"
    slow = True

    def __init__(self, patience: float = 60.0) -> None:
        self.patience = positive(patience, "", "LavaBackend: patience")

    def version(self) -> str:
        if not hasattr(os, "fork"):
            raise UnavailableError("The lava backend needs Linux or macOS. On Windows, use WSL.")
        found = installed_version("lava-nc", install_command())
        if found != REQUIRED:
            raise UnavailableError(f"We need {REQUIRED}, not {found}. Run: {install_command()}")
        return found

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return []

    def build(self, plan: Plan) -> Engine:
        from .engine import LavaEngine

        return LavaEngine(plan, self.patience)


def install_command() -> str:
    """Return the command that adds Lava to this Python, though Lava declares only Python 3.10."""
    python = shlex.quote(sys.executable)
    if any(metadata.distributions(name="pip")):
        return f"{python} -m pip install --no-deps --ignore-requires-python lava-nc==0.10.0"
    return f"uv pip install --python {python} --no-deps lava-nc==0.10.0"
