"""Find backends, chips, exporters, networks and displays by name, ours and other packages' alike."""

from __future__ import annotations

import sys
from functools import lru_cache
from importlib import metadata
from typing import Any

from neuromorph.errors import UnavailableError, unknown_name

DEFAULT_BACKEND = "native"
REFERENCE_BACKEND = "lava"


def names(kind: str) -> list[str]:
    """Return the installed names of one kind, such as "backend", "chip" or "network"."""
    return sorted(metadata.entry_points(group=f"neuromorph.{kind}s").names)


def load(kind: str, name: str) -> Any:
    """Import the object that is registered under a name."""
    if not isinstance(name, str):
        raise unknown_name(kind, name, names(kind))
    entry = _find(kind, name, tuple(sys.path))
    try:
        return entry.load()
    except ImportError as error:
        raise UnavailableError(
            f"The {kind} {name!r} cannot be imported: {error}. Reinstall its package."
        ) from error


@lru_cache(maxsize=256)
def _find(kind: str, name: str, path: tuple[str, ...]) -> metadata.EntryPoint:
    """A search of all packages on the `path` takes longer than a dozen short trials."""
    for entry in metadata.entry_points(group=f"neuromorph.{kind}s", name=name):
        return entry
    raise unknown_name(kind, name, names(kind))


def backend_names() -> list[str]:
    """Return the names of all backends, the reference first."""
    return sorted(names("backend"), key=lambda name: name != REFERENCE_BACKEND)


class Displayed:
    """Something that a notebook shows as a page, which the display registered for its class lays out."""

    def _page(self, *title: str) -> Any:
        kind = next(c for c in type(self).__mro__ if Displayed in c.__bases__)
        return load("display", kind.__name__)(self, *title)

    def _repr_html_(self) -> str:
        return str(self._page().fragment())
