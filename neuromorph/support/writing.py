"""Write files so that a failure never harms what was there, and check their names beforehand."""

from __future__ import annotations

import errno
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from neuromorph.errors import ModelError


def as_path(path: object) -> Path:
    """Return the name of a file as a path, with a leading ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise ModelError(f"The path is {path!r:.80}. Give a file's name, as text or as a Path.")
    # Path.expanduser would fail on a name such as "~draft.csv".
    return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111


def writable(path: str | os.PathLike[str]) -> Path:
    """Return the path, or raise if `replacing` could not write there. Nothing is left behind."""
    with _drafting(path := as_path(path)) as (draft, target):
        # The folders that are still missing must have names that the disk accepts, too.
        rehearsal = draft.parent / target.relative_to(draft.parent.parent)
        rehearsal.parent.mkdir(parents=True, exist_ok=True)
        rehearsal.write_bytes(b"\0")
    return path


def html_path(path: str | os.PathLike[str]) -> Path:
    """Check the name of a report, which is best done before the work that it reports."""
    if as_path(path).suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"Cannot write a report to {str(path)!r}. End the name with .html.")
    return writable(path)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a path to write to, which becomes `path` only if the block succeeds.

    A symbolic link stays, and its target is replaced. An earlier file passes on its mode and owner.
    """
    with _drafting(as_path(path)) as (draft, target):
        yield draft
        _flush(draft, os.O_RDWR)  # Or a power cut could leave the new name without its data.
        if target.exists():
            _inherit(draft, target.stat())
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(target)
    with suppress(OSError):  # Not every system can flush a folder.
        _flush(target.parent, os.O_RDONLY)


@contextmanager
def _drafting(path: Path) -> Iterator[tuple[Path, Path]]:
    """Give a name in a temporary folder on the right disk, and the file that `path` leads to."""
    try:
        target = Path(os.path.realpath(path))
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(mode := path.stat().st_mode):
                raise OSError(f"it is {'a folder' if stat.S_ISDIR(mode) else 'no ordinary file'}")
            if not os.access(target, os.W_OK):
                raise OSError("it is read-only")
        nearest = next(filter(Path.exists, target.parents), target.parent)
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".neuromorph-") as folder:
            yield Path(folder, path.name), target
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room, or choose another disk" if full else "Choose another path"
        raise ModelError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. {remedy}."
        ) from error


def _inherit(draft: Path, earlier: os.stat_result) -> None:
    # Only root may give a file away, and some disks and systems have no owners or modes.
    for owner in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(draft, *owner)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(earlier.st_mode))


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
