"""Write a network in another tool's format."""

from __future__ import annotations

import os
from pathlib import Path

from neuromorph import registry
from neuromorph.compiler.program import Program
from neuromorph.errors import ModelError, UnsupportedError
from neuromorph.files import replacing
from neuromorph.graph.network import Network
from neuromorph.harness.task import Task


def export(network: Network | Task, path: str | os.PathLike[str]) -> Path:
    """Write a network, or a task's network, in the format that the path's suffix names: ``.nir``.

    If the format cannot express the network, `UnsupportedError` lists every obstacle, and an earlier
    file at `path` is left as it was.
    """
    path = Path(path)
    formats = registry.names("exporter")
    if path.suffix[1:].lower() not in formats:
        raise ModelError(
            f"Cannot tell the format of {str(path)!r} from its suffix. "
            f"End the name with {' or '.join('.' + name for name in formats)}."
        )
    program = network.compile() if isinstance(network, Task) else Program.compile(network)
    try:
        with replacing(path) as draft:
            registry.load("exporter", path.suffix[1:].lower())(program.plan, draft)
    except UnsupportedError as error:
        name = network.counterpart if isinstance(network, Task) else None
        advice = (
            f"Its portable counterpart is {name!r}: neuromorph export {name} --out {path}"
            if name
            else "For portable circuits to start from, see: neuromorph list"
        )
        raise UnsupportedError(f"{error}\n{advice}") from None
    return path
