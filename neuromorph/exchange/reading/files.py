"""A user's file with its options, and what we tell the user about how we read it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from neuromorph.compile.timing import frames_to_user
from neuromorph.errors import ModelError, ReadNote, unknown_name
from neuromorph.values import whole

Column: TypeAlias = str | int
FOR_TABLES = ("header", "skip_rows", "skip_columns", "decimal")
FOR_PATTERNS = ("axis", "threshold", "ink")


@dataclass(frozen=True)
class DataFile:
    """The path of a file, with options that say how to read it.

    Give it in place of the path of patterns, spikes, a NIR graph's input or its labels.

    Args:
        path: The file, or a folder of images.
        name: The sheet or array to read, if the file has several.
        header: Whether the table's first row names the columns, if that row holds numbers.
        skip_rows: How many lines at the top of the file to leave out.
        skip_columns: The columns to leave out, by name or counted from 0. All others are data.
        decimal: The decimal mark. The other mark may then group thousands.
        axis: As for `read_patterns`.
        threshold: As for `read_patterns`.
        ink: As for `read_patterns`.
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    name: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    skip_columns: Column | Sequence[Column] | None = None
    decimal: Literal[".", ","] | None = None
    axis: int | None = None
    threshold: float | None = None
    ink: Literal["dark", "light"] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise ModelError(f"The path is {self.path!r:.80}. Give the name of a file.")
        if not isinstance(self.header, bool | np.bool_ | None):
            raise ModelError(
                f"header is {self.header!r}, but must be True or False. "
                "To leave out lines above the table, use skip_rows."
            )
        if self.skip_rows is not None:
            whole(self.skip_rows, "skip_rows", 0)
        if self.decimal not in (None, ".", ","):
            raise unknown_name("decimal mark", self.decimal, ["'.'", "','"])
        if self.ink not in (None, "dark", "light"):
            raise unknown_name("ink", self.ink, ["dark", "light"])

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def with_options(path: str | os.PathLike[str], **options: Any) -> DataFile:
    """Add the options that are not None to those that a path may have."""
    file = path if isinstance(path, DataFile) else DataFile(path)
    return replace(file, **{key: value for key, value in options.items() if value is not None})


class Reading:
    """A `kind` of file that is being read. When the block ends, its notes become one `ReadNote`.

    The user can give options to the `function`, and after the command line's `flag`.
    """

    def __init__(
        self, path: str | os.PathLike[str], kind: str, function: str, flag: str = ""
    ) -> None:
        self.file, self.what = with_options(path), f"{kind} {os.fspath(path)!r}"
        self.how = f"Pass options to nm.{function}(path, ...)"
        self.how += f", or on the command line as {flag} KEY=VALUE." if flag else "."
        self._notes: list[str] = []
        self._has_options = False

    def __enter__(self) -> Reading:
        return self

    def __exit__(self, error: object, *details: object) -> None:
        if self._notes and error is None:
            message = " ".join([f"{self.what}:", *self._notes, *[self.how] * self._has_options])
            warnings.warn(message, ReadNote, stacklevel=frames_to_user())

    @property
    def path(self) -> Path:
        """Where the file is."""
        return Path(self.file).expanduser()

    def note(self, done: str, option: str = "") -> None:
        """Keep something that "we" left out or assumed, and the option that overrules it."""
        self._notes.append(f"We {done}{f'; if that is wrong, give {option}' if option else ''}.")
        self._has_options |= bool(option)

    def without(self, *options: str) -> None:
        """Raise if the file has an option that its reader has no use for."""
        for option in options:
            if getattr(self.file, option) is not None:
                raise ModelError(f"{option}= does not apply to {self.what} here. Leave it out.")

    def unclear(self, problem: str, options: str) -> ModelError:
        """Make the error for a file that has two readings."""
        return ModelError(f"{self.what}: {problem}. Give {options}. {self.how}")


def listed(things: Sequence[object]) -> str:
    """Name the first few things."""
    more = f" and {len(things) - 5:,} more" if things[5:] else ""
    return ", ".join(f"{thing!r:.50}" for thing in things[:5]) + more
