"""Write files so that a failure never harms what was there."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from neuromorph.errors import ModelError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which becomes `path` only if the block succeeds."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".neuromorph-") as folder:
            draft = Path(folder, path.name)
            yield draft
            _flush(draft, os.O_RDWR)  # Or a power cut could leave the new name without its data.
            draft.replace(path)
        with suppress(OSError):  # Not every system can flush a folder.
            _flush(path.parent, os.O_RDONLY)
    except OSError as error:
        raise ModelError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. Choose another path."
        ) from error


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def html_path(path: str | os.PathLike[str]) -> Path:
    """Check the name of a report, which is best done before the work that it reports."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"Cannot write a report to {str(path)!r}. End the name with .html.")
    return Path(path)
