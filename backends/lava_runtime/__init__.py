"""Runs Lava Processes in a supervised worker process, for the backends ``lava`` and ``lava-fixed``."""

import os
import shlex
import sys
from importlib import metadata

from neuromorph.backend import installed_version
from neuromorph.errors import UnavailableError

REQUIRED = "lava-nc 0.10.0"


def lava_version() -> str:
    """Name the installed Lava, or raise `UnavailableError` with the remedy."""
    if not hasattr(os, "fork"):
        raise UnavailableError("The lava backend needs Linux or macOS. On Windows, use WSL.")
    found = installed_version("lava-nc", install_command())
    if found != REQUIRED:
        raise UnavailableError(f"We need {REQUIRED}, not {found}. Run: {install_command()}")
    return found


def install_command() -> str:
    """Return the command that adds Lava to this Python, though Lava declares only Python 3.10."""
    python = shlex.quote(sys.executable)
    if any(metadata.distributions(name="pip")):
        return f"{python} -m pip install --no-deps --ignore-requires-python lava-nc==0.10.0"
    return f"uv pip install --python {python} --no-deps lava-nc==0.10.0"
