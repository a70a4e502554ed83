"""The files that a command will write. All are checked here, before any work is done."""

from __future__ import annotations

import itertools
import os
import shutil
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib.util import source_from_cache
from pathlib import Path

from neuromorph.cli.parser import DEMO_NETWORKS
from neuromorph.errors import ModelError
from neuromorph.support.watching import watching_reads
from neuromorph.support.writing import as_path, html_path, replacing, writable


class Outputs:
    """A command's files, and what became of them. A step that fails does not stop the later ones."""

    def __init__(self) -> None:
        self.written: list[Path] = []
        self.failures: list[BaseException] = []
        self.start = _current_folder()
        self._existing: list[Path] = []
        self._clash: ModelError | None = None

    @contextmanager
    def checked(self, arguments: Namespace) -> Iterator[None]:
        """Refuse outputs that cannot be written or that clash, and guard against late clashes.

        The user's code may read files that no argument names, so the block is watched for those.
        """
        planned = [(flag, writable(path)) for flag, path in _planned(arguments)]
        for (a, first), (b, second) in itertools.permutations(planned, 2):
            if _same(first, second) or first.resolve() in second.resolve().parents:
                raise ModelError(f"{a} and {b} both need {first}. Give one of them another name.")
        # A store is meant to be read, and it refuses any file that is not one.
        self._existing = [path for flag, path in planned if flag != "--store" and path.exists()]
        for name in _named_inputs(arguments):
            self._protect(name)
        with watching_reads(self._protect) if self._existing else nullcontext():
            yield

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Put off an error in the block until the command has written and shown all else."""
        try:
            yield
        except (Exception, SystemExit) as error:
            self.failures.append(error)

    def write(self, path: Path | None, writer: Callable[[Path], object]) -> None:
        """Attempt to write a file, if one was asked for."""
        if path is None:
            return
        with self.attempt():
            self.require_no_clash()
            writer(self.locate(path))
            self.written.append(path)

    @contextmanager
    def writing(self, path: Path | None, writer: Callable[[Path], object]) -> Iterator[None]:
        """Write a file before a block of the user's code, but replace an earlier one only after it.

        Until then the new file has a spare name, which it keeps if the block reads the earlier one.
        """
        if path is None or path not in self._existing:
            self.write(path, writer)
            yield
            return
        beside = (
            self.locate(path).resolve().parent if self.locate(path).is_symlink() else path.parent
        )
        names = (beside / f"{path.stem}-{k}{path.suffix}" for k in itertools.count(1))
        spare = next(name for name in names if not os.path.lexists(self.locate(name)))
        self.write(spare, writer)
        try:
            yield
        finally:
            if spare in self.written:
                self.write(path, lambda target: _move(self.locate(spare), target))
                if path in self.written:
                    self.written.remove(spare)
                elif self.locate(spare).exists():
                    self.failures.append(ModelError(f"The results are in {spare} instead."))

    def locate(self, path: Path) -> Path:
        """Return where a path of the command leads, even if the user's code has changed folder."""
        return path if _current_folder() == self.start else self.start / path

    def require_no_clash(self) -> None:
        """Raise if an output was about to be read, even if the user's code caught that error."""
        if self._clash:
            raise self._clash

    def _protect(self, name: str) -> None:
        with suppress(ValueError):  # Of an imported module, Python may read only the bytecode.
            name = source_from_cache(name) if name.endswith(".pyc") else name
        for path in self._existing:
            if path not in self.written and _same(name, self.start / path):
                self._clash = ModelError(
                    f"The command reads {path}, and would write over it. "
                    "Give the output another name."
                )
                raise self._clash


def store_path(arguments: Namespace) -> Path | None:
    """Return the store of a sweep, if it has one that is not in the cache folder."""
    if arguments.no_store:
        return None
    return arguments.store or (arguments.out and arguments.out.with_suffix(".sqlite"))


def port_consumer(arguments: Namespace) -> str | None:
    """Return whom the file of a port is exported for."""
    named = arguments.out.suffix.lower() != ".nir" or arguments.chip == "spinnaker2"
    return arguments.chip if named else None


def _planned(arguments: Namespace) -> Iterator[tuple[str, Path]]:
    """Yield each file with its flag, once its suffix is known to be right."""
    command, out = arguments.module, getattr(arguments, "out", None)
    if getattr(arguments, "report", None) is not None:
        yield "--report", html_path(arguments.report)
    if command == "demo":
        names = [*(f"{name}.nir" for name in DEMO_NETWORKS), "demo.png", "report.html"]
        yield from ((name, arguments.out / name) for name in names)
    elif command == "sweep":
        yield from _ending("--out", out, [".csv"])
        yield from _ending("--plot", arguments.plot, [".png", ".pdf", ".svg"])
        if store := store_path(arguments):
            yield "--store", store
    elif out:
        from neuromorph.exchange.exporting import planned_files
        from neuromorph.exchange.storage.saving import SUFFIXES, is_saved

        if command == "run" or is_saved(out):
            yield from _ending("--out", out, [".csv", ".npz", *SUFFIXES])
        else:
            consumer = port_consumer(arguments) if command == "port" else arguments.consumer
            inputs = getattr(arguments, "inputs", None)
            for path in planned_files(out, consumer, inputs):
                yield "--inputs" if path == inputs else "--out", path


def _ending(flag: str, path: Path | None, suffixes: Sequence[str]) -> Iterator[tuple[str, Path]]:
    if path and path.suffix.lower() not in suffixes:
        raise ModelError(f"{flag} {path} must end in {' or '.join(suffixes)}.")
    if path:
        yield flag, path


def _named_inputs(arguments: Namespace) -> Iterator[str]:
    """Yield all that may be the name of a file to read."""
    target = getattr(arguments, "target", "")
    names = [target, target.rpartition(":")[0]]
    names += [getattr(arguments, flag, None) for flag in ("input", "labels", "patterns")]
    for setting in (*getattr(arguments, "set", ()), *getattr(arguments, "over", ())):
        value = setting.partition("=")[2]
        names += [part.strip(" '\"[]()") for part in (value, *value.split(","))]
    return (str(as_path(name)) for name in names if name)


def _current_folder() -> Path:
    with suppress(OSError):  # It may have been deleted.
        return Path.cwd()
    return Path()


def _move(source: Path, target: Path) -> None:
    with replacing(target) as draft:
        shutil.move(source, draft)


def _same(a: str | Path, b: Path) -> bool:
    """Say whether two names lead to one file, which need not exist yet."""
    with suppress(OSError):
        return b.samefile(a)
    return os.path.normcase(os.path.realpath(a)) == os.path.normcase(os.path.realpath(b))
