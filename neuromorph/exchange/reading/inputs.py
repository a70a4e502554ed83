"""The input of a NIR graph, from arrays or a file -> steps by channels for each Input node."""

from __future__ import annotations

import math
import os
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.opening import explaining, require_small
from neuromorph.exchange.reading.table import read_table
from neuromorph.values import numbers


def read_input(given: Any, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Floats]:
    """Return a table of steps by channels for each Input node, whose `shapes` are given."""
    if isinstance(given, str | os.PathLike):
        given = _read_file(Path(given), [*shapes, "input"])
    if not isinstance(given, Mapping):
        given = {"input": given}
    tables = {}
    for name, shape in shapes.items():
        key = "input" if len(shapes) == 1 and name not in given else name
        if key not in given:
            raise ModelError(
                f"The input has nothing for the Input node {name!r}. "
                f"Give a dict or a .npz file with the keys {', '.join(shapes)}."
            )
        x, n = numbers(given[key], "", f"The input {name!r}"), math.prod(shape)
        axes = [[k for k in s if k != 1] for s in (x.shape[1:], shape, (n,))]
        if not x.ndim or not len(x) or axes[0] not in axes[1:]:
            raise ModelError(
                f"The input {name!r} has the shape {x.shape}, but must have "
                f"(steps, {', '.join(map(str, shape))}). Give a row for each step."
            )
        tables[name] = x.reshape(len(x), n)
    if len(set((steps := {name: len(x) for name, x in tables.items()}).values())) > 1:
        raise ModelError(
            f"The inputs differ in their steps, {steps}. Give them all the same number of steps."
        )
    return tables


def _read_file(path: Path, keys: Sequence[str]) -> Any:
    what = f"the input {str(path)!r}"
    if path.suffix not in (".npy", ".npz"):
        table = read_table(path, what)
        numbered = table.header[:1] == [""]  # The row numbers that pandas and R write.
        return table.numbers(range(numbered, table.width))
    with explaining(what, "Give numbers only, a row for each step"):
        require_small(path.stat().st_size, what)
        if path.suffix == ".npy":
            return np.load(path, mmap_mode="r")
        with zipfile.ZipFile(path) as archive:
            wanted = [m for m in archive.infolist() if m.filename.removesuffix(".npy") in keys]
            require_small(sum(member.file_size for member in wanted), what)
        with np.load(path) as arrays:
            return {key: arrays[key] for key in keys if key in arrays}
