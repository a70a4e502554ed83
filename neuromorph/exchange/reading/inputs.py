"""The input of a NIR graph or its test set, from arrays or a file."""

from __future__ import annotations

import math
import os
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.timing import frames_to_user
from neuromorph.errors import ImportNote, ModelError
from neuromorph.exchange.reading.nir_data import from_nir_data, is_hdf5, read_nir_data
from neuromorph.exchange.reading.opening import explaining, require_small
from neuromorph.exchange.reading.table import read_table
from neuromorph.values import numbers, require


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """One input of a graph, or several of the same length."""

    inputs: Mapping[str, Floats]
    """For each Input node: samples by steps by channels."""
    single: bool
    """Whether it was given as one input, without an axis of samples."""
    labels: Ints | None = None
    """The true class of each sample."""
    output: Floats | None = None
    """The array ``output``, if the file has one: what the model gave in its own framework."""

    @property
    def expected(self) -> Ints | None:
        """The class of each sample according to `output`."""
        return None if self.output is None else classes(self.output)

    def __len__(self) -> int:
        return len(next(iter(self.inputs.values())))

    def __getitem__(self, sample: int) -> dict[str, Floats]:
        return {name: x[sample] for name, x in self.inputs.items()}

    @property
    def steps(self) -> int:
        """The length of a sample."""
        return int(next(iter(self.inputs.values())).shape[1])


def classes(outputs: Floats) -> Ints:
    """Return the cell with the largest sum over time in each sample; the first, if some tie."""
    return np.asarray(outputs.sum(axis=1).reshape(len(outputs), -1).argmax(axis=1))


def read_samples(
    given: Any, shapes: Mapping[str, tuple[int, ...]], dt: float, labels: Any = None
) -> Samples:
    """Read the input of each Input node, whose `shapes` are given, for a step of `dt` ms."""
    if isinstance(given, str | os.PathLike):
        given = _read_file(Path(given), [*shapes, "input", "labels", "output"])
    given = from_nir_data(given, dt)
    if not isinstance(given, Mapping):
        given = {"input": given}
    labels = _labels(given.get("labels") if labels is None else labels)
    tables, single = {}, True
    for name, shape in shapes.items():
        key = "input" if len(shapes) == 1 and name not in given else name
        if key not in given:
            raise ModelError(
                f"The input has nothing for the Input node {name!r}. "
                f"Give a dict or a .npz file with the keys {', '.join(shapes)}."
            )
        x = numbers(from_nir_data(given[key], dt), "", f"The input {name!r}")
        several = x.ndim > 1 and _fits(x.shape[2:], shape)
        one = x.ndim and _fits(x.shape[1:], shape) and not (several and labels is not None)
        if not (x.size and (one or several)):
            wanted = f"steps, {', '.join(map(str, shape))}"
            raise ModelError(
                f"The input {name!r} has the shape {x.shape}, but must have ({wanted}), or "
                f"(samples, {wanted}) for a test set. Give a row for each step."
            )
        tables[name] = x.reshape(*((1, len(x)) if one else x.shape[:2]), -1)
        single &= bool(one)
    if len(set((sizes := {name: x.shape[:2] for name, x in tables.items()}).values())) > 1:
        raise ModelError(
            f"The inputs differ in their steps or samples; as (samples, steps) they have {sizes}. "
            "Give them all the same number of each."
        )
    size = next(iter(sizes.values()))
    if labels is not None and len(labels) != size[0]:
        raise ModelError(
            f"There are {len(labels):,} labels, but the input has {size[0]:,} samples of "
            f"{size[1]:,} steps. Give one label for each sample, and put the samples' axis first."
        )
    output = None if single or "output" in shapes else given.get("output")
    if output is not None and (np.ndim(output) < 3 or np.shape(output)[:2] != size):
        message = (
            f"The array 'output' has the shape {np.shape(output)}, so nothing is compared with it. "
            f"It must be samples by steps by cells, and start with {size}."
        )
        warnings.warn(message, ImportNote, stacklevel=frames_to_user())
        output = None
    theirs = None if output is None else numbers(output, "", "The array 'output'")
    return Samples(tables, single and labels is None, labels, theirs)


def _fits(given: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    """Say whether a step's values have a node's shape or are flat. Axes of length 1 do not count."""
    axes = [[k for k in each if k != 1] for each in (given, shape, (math.prod(shape),))]
    return axes[0] in axes[1:]


def _labels(given: Any) -> Ints | None:
    if isinstance(given, str | os.PathLike):
        path, given = given, _read_file(Path(given), ["labels"])
        if isinstance(given, Mapping) and (given := given.get("labels")) is None:
            raise ModelError(f"{path} has no array called 'labels'. Save them under that name.")
    if given is None:
        return None
    values = np.atleast_1d(numbers(given, "", "The labels").squeeze())
    if values.ndim > 1:
        raise ModelError(
            f"The labels have the shape {values.shape}. Give one number for each sample, its class."
        )
    whole = (values >= 0) & (values % 1 == 0) & (values < 2**31)
    require(whole, values, "A label", "", "the number of an output cell, counted from 0")
    return values.astype(np.int64)


def _read_file(path: Path, keys: Sequence[str]) -> Any:
    what = f"the input {str(path)!r}"
    if is_hdf5(path):
        return read_nir_data(path, what)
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
