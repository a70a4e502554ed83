"""Find backends, chips, exporters and networks by name, ours and other packages' alike."""

from __future__ import annotations

from importlib import metadata
from typing import TYPE_CHECKING, Any

from neuromorph.errors import UnavailableError, unknown_name

if TYPE_CHECKING:
    from neuromorph.backend import Backend

DEFAULT_BACKEND = "native"
REFERENCE_BACKEND = "lava"


def names(kind: str) -> list[str]:
    """Return the installed names of one kind, such as "backend", "chip" or "network"."""
    return sorted(metadata.entry_points(group=f"neuromorph.{kind}s").names)


def load(kind: str, name: str) -> Any:
    """Import the object that is registered under a name."""
    for entry in metadata.entry_points(group=f"neuromorph.{kind}s", name=name):
        try:
            return entry.load()
        except ImportError as error:
            raise UnavailableError(
                f"The {kind} {name!r} cannot be imported: {error}. Reinstall its package."
            ) from error
    raise unknown_name(kind, name, names(kind))


def get_backend(backend: str | Backend) -> Backend:
    """Return the backend of that name; pass a backend itself through."""
    from neuromorph.backend import Backend

    return backend if isinstance(backend, Backend) else load("backend", backend)()


def backend_names() -> list[str]:
    """Return the names of all backends, the reference first."""
    return sorted(names("backend"), key=lambda name: name != REFERENCE_BACKEND)
