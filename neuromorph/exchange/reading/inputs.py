"""The input of a NIR graph or its test set, from arrays or a file."""

from __future__ import annotations

import math
import os
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.timing import frames_to_user
from neuromorph.errors import ImportNote, ModelError
from neuromorph.exchange.reading.columns import CLASS, data_columns, titles
from neuromorph.exchange.reading.files import FOR_PATTERNS, FOR_TABLES, Reading, listed
from neuromorph.exchange.reading.nir_data import from_nir_data, is_hdf5, read_nir_data
from neuromorph.exchange.reading.opening import explaining, require_small
from neuromorph.exchange.reading.table import Table, read_table
from neuromorph.values import numbers, require

_HEADER_AMONG_LABELS = (
    " If the first 0 is a header, as pandas writes it, give nm.DataFile(path, header=True), or "
    "--read-labels header=True on the command line."
)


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
        channels = sum(math.prod(shape) for shape in shapes.values())
        with Reading(given, "the input", "DataFile", "--read") as read:
            keys = [*shapes, "input", "labels", "output"]
            given = _read_file(read, keys, lambda: _steps(read_table(read), channels))
    given = from_nir_data(given, dt)
    if not isinstance(given, Mapping):
        given = {"input": given}
    labels_file = isinstance(labels, str | os.PathLike)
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
        header = labels_file and len(labels) == size[0] + 1 and labels[0] == 0
        raise ModelError(
            f"There are {len(labels):,} labels, but the input has {size[0]:,} samples of "
            f"{size[1]:,} steps. Give one label for each sample, and put the samples' axis first."
            + _HEADER_AMONG_LABELS
            * bool(header)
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
        with Reading(given, "the labels", "DataFile", "--read-labels") as read:
            given = _read_file(read, ["labels"], lambda: _classes(read_table(read, "data")))
        if isinstance(given, Mapping) and (given := given.get("labels")) is None:
            raise ModelError(
                f"{read.path} has no array called 'labels'. Save them under that name."
            )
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


def _steps(table: Table, channels: int) -> Floats:
    read, columns = table.read, data_columns(table, channels)
    if len(columns) > channels > 1:
        problem = f"it has {len(columns)} columns, but the graph takes {channels} channels"
        raise read.unclear(problem, "a row for each step, and skip_columns= for any other columns")
    if len(columns) > channels:
        if table.width == 2 and table.separator == "," and not (table.header or read.file.decimal):
            raise read.unclear(
                "its commas may mark decimals, or part two steps of each sample",
                "decimal=',' or decimal='.'",
            )
        read.note("read each row as a sample, as the graph has one channel", "skip_columns=")
    return table.numbers(columns)


def _classes(table: Table) -> Floats:
    named = [k for k, name in enumerate(table.header) if CLASS.fullmatch(name) or name == "y"]
    if len(named) != 1 or table.read.file.skip_columns is not None:
        # One row may hold all the labels.
        one_row = len(table.lines) == 1 and not table.header
        return table.numbers(data_columns(table, table.width if one_row else 1))
    if others := [k for k in range(table.width) if k not in named]:
        table.read.note(f"left out {titles(table.header, others)}", "skip_columns=")
    return table.numbers(named)


def _read_file(read: Reading, keys: Sequence[str], from_table: Callable[[], Floats]) -> Any:
    path, what, suffix = read.path, read.what, read.path.suffix.lower()
    read.without(*FOR_PATTERNS)
    if not (hdf5 := is_hdf5(path)) and suffix not in (".npy", ".npz"):
        return from_table()
    read.without("name", *FOR_TABLES)
    if hdf5:
        return read_nir_data(path, what)
    with explaining(what, "Give numbers only, a row for each step"):
        require_small(path.stat().st_size, what)
        if suffix == ".npy":
            return np.load(path, mmap_mode="r")
        with zipfile.ZipFile(path) as archive:
            wanted = [m for m in archive.infolist() if m.filename.removesuffix(".npy") in keys]
            require_small(sum(member.file_size for member in wanted), what)
        with np.load(path) as arrays:
            if "input" in keys and (others := [key for key in arrays if key not in keys]):
                read.note(f"left out the arrays {listed(others)}")
            return {key: arrays[key] for key in keys if key in arrays}
