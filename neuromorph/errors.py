"""Everything that neuromorph raises or warns about."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from types import FrameType


class NeuromorphError(Exception):
    """Base of all our errors. The message is written to be shown without a traceback."""


class ModelError(NeuromorphError, ValueError):
    """A network, task, file or argument is not valid."""


class UnknownNameError(ModelError, LookupError):
    """A name matches nothing."""


class UnsupportedError(ModelError):
    """A backend or file format cannot express the network."""


class UnavailableError(NeuromorphError, RuntimeError):
    """A backend is not installed, or cannot run on this machine."""


class SimulationError(NeuromorphError, RuntimeError):
    """A backend failed while it was building or running."""


class BlowUpError(SimulationError):
    """A value, such as a voltage or a weight, grew so large that the simulation is no longer valid."""


class GridWarning(UserWarning):
    """A time was rounded to a whole number of steps."""


class WiringWarning(UserWarning):
    """A plastic projection has no synapse where its matrix of weights has a zero."""


class ImportNote(UserWarning):
    """The import of a NIR graph had to assume something, or its result differs from the graph."""


class LoadNote(UserWarning):
    """A saved trial had to be replayed, or its seeds no longer give the same draws."""


class ReadNote(UserWarning):
    """Something in a file of patterns, spikes, inputs or labels was left out, or had to be assumed."""


class PatternWarning(UserWarning):
    """A memory had to shrink the patterns that it was given, or is unlikely to recall them."""


class OverflowWarning(UserWarning):
    """A value was too large or too small for a fixed-point backend, and the run went on."""


class SweepWarning(UserWarning):
    """Some trials of a sweep failed, or could not be kept."""


@dataclass(frozen=True)
class Obstacle:
    """One reason why a backend cannot express a network."""

    subject: str
    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.problem}. {self.remedy}."


def unknown_name(kind: str, name: object, known: Iterable[str]) -> UnknownNameError:
    """Make the error for a mistyped name, with the nearest match and the choices."""
    choices = list(known)
    message = f"There is no {kind} {name!r}."
    if nearest := difflib.get_close_matches(str(name), choices, n=1):
        message += f" Did you mean {nearest[0]!r}?"
    if choices:
        message += f" Choose from: {', '.join(choices[:30])}{', ...' * (len(choices) > 30)}."
    return UnknownNameError(message)


def frames_to_user() -> int:
    """Return the stack level at which our caller's warning points at the user's own line."""
    level = 0
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("neuromorph."):
        level, frame = level + 1, frame.f_back
    return level
