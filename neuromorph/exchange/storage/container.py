"""The file: a header with a checksum, then HDF5 that holds one JSON document and its arrays."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from neuromorph.arrays import Array
from neuromorph.errors import ModelError
from neuromorph.exchange.storage.sink import sinking
from neuromorph.support.memory import require_memory
from neuromorph.support.writing import replacing

FORMAT = 2
HEADER_SIZE = 512  # HDF5's user block, which its readers skip.
_MAGIC = b"neuromorph format "
_HEADER = re.compile(_MAGIC + rb"([1-9]\d*)\nsha256 ([0-9a-f]{64})\n\0*")
_WORTH_COMPRESSING = 4096  # Bytes.


@dataclass
class Contents:
    """All that a file holds. The document refers to arrays by their names."""

    provenance: dict[str, Any]
    document: Any
    arrays: dict[str, Array]


def _from_format_1(contents: Contents) -> Contents:
    """Format 2 adds a network's method, and what was changed during a trial."""
    document = contents.document
    document["network"]["method"], document["changing"] = "euler", []
    for trial in document.get("trials", ()):
        trial.update(first_step=0, changes=[])
    return contents


MIGRATIONS: dict[int, Callable[[Contents], Contents]] = {1: _from_format_1}
"""Entry n turns the contents of format n into those of n + 1. Each earlier format keeps one."""


def write(path: Path, contents: Contents) -> None:
    """Write a file, or leave the earlier one as it was."""
    import h5py

    with replacing(path) as draft:
        with sinking(draft) as sink, h5py.File(sink, "w", userblock_size=HEADER_SIZE) as file:
            file.attrs["format"] = FORMAT
            file.attrs["provenance"] = json.dumps(contents.provenance)
            text = json.dumps(contents.document, allow_nan=False).encode()
            for name, array in {"document": np.frombuffer(text, "u1"), **contents.arrays}.items():
                packed = {"compression": 1, "shuffle": True}  # That is gzip's quickest level.
                options = packed if array.nbytes > _WORTH_COMPRESSING else {}
                file.create_dataset(name, data=array, **options)
                sink.check()
        with draft.open("r+b") as raw:
            header = _MAGIC + f"{FORMAT}\nsha256 {_checksum(raw)}\n".encode()
            raw.seek(0)
            raw.write(header.ljust(HEADER_SIZE, b"\0"))


def read(path: Path) -> Contents:
    """Read a file, and bring its contents up to the present format."""
    import h5py

    version, datasets = _verify(path), {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            if item.external or item.is_virtual or item.dtype.kind not in "biufc":
                raise ValueError(f"{name} is not a plain array of numbers")
            datasets[name] = item

    with understanding(path), h5py.File(path, "r") as file:
        file.visititems(collect)  # It follows no link to another file.
        size = sum(item.size * item.dtype.itemsize for item in datasets.values())
        require_memory({"arrays": size}, "Loading it", "Use a larger machine")
        arrays = {name: item[...] for name, item in datasets.items()}
        document = json.loads(arrays.pop("document").tobytes())
        contents = Contents(json.loads(file.attrs["provenance"]), document, arrays)
        for earlier in range(version, FORMAT):
            contents = MIGRATIONS[earlier](contents)
    return contents


def read_provenance(path: Path) -> dict[str, Any]:
    """Read only where a file came from."""
    import h5py

    _verify(path)
    with understanding(path), h5py.File(path, "r") as file:
        return json.loads(file.attrs["provenance"])


@contextmanager
def understanding(path: Path) -> Iterator[None]:
    """Name the file in any error that comes of what it holds."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"Cannot load {str(path)!r}. {error}") from error
    except (OSError, LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise ModelError(
            f"Cannot load {str(path)!r}: it does not hold what nm.save writes "
            f"({type(error).__name__}: {error}). Save it again from its source."
        ) from error


def _verify(path: Path) -> int:
    """Return a file's format. HDF5 can hang or crash on a damaged file, so it never sees one."""
    name = repr(str(path))
    try:
        if path.exists() and not path.is_file():
            raise OSError("it is not a file")
        with path.open("rb") as raw:
            header = raw.read(HEADER_SIZE)
            if not header.startswith(_MAGIC):
                raise ModelError(
                    f"{name} was not written by nm.save, or its start is damaged. "
                    "If it is a NIR file, use nm.from_nir, or end its name with .nir."
                )
            found = _HEADER.fullmatch(header)
            if found and int(found[1]) > FORMAT:
                raise ModelError(
                    f"{name} has format {int(found[1])}, which is newer than this release's "
                    f"format {FORMAT}. Upgrade neuromorph."
                )
            if not found or found[2].decode() != _checksum(raw):
                raise ModelError(
                    f"{name} is damaged: it was cut short or changed after it was saved, and no "
                    "longer has its checksum. Use another copy."
                )
    except OSError as error:
        raise ModelError(
            f"Cannot read {name}: {error.strerror or error}. Check the path."
        ) from None
    return int(found[1])


def _checksum(raw: IO[bytes]) -> str:
    digest = hashlib.sha256()
    raw.seek(HEADER_SIZE)
    while block := raw.read(1 << 20):
        digest.update(block)
    return digest.hexdigest()
