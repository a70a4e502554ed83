"""Read and check the fields of a node, which the nir package leaves unchecked."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, require

from .reading import Node

Shape: TypeAlias = tuple[int, ...]

MAX_CELLS = 1 << 24  # In one node, and in all together.


def array(node: Node, key: str, default: Any = None) -> Floats:
    """Return a field of finite numbers."""
    value = default if node.fields.get(key) is None else node.fields[key]
    if value is None:
        raise ModelError(f"{node} lacks its field {key!r}. Export the graph again.")
    return numbers(value, "", f"{node}: {key}")


def integers(node: Node, key: str, least: int, count: int = 0, default: Any = None) -> Shape:
    """Return a few whole numbers. With a `count`, one number stands for that many."""
    values = array(node, key, default).ravel()
    valid = (values >= least) & (values <= MAX_CELLS) & (values % 1 == 0)
    require(valid, values, f"{node}: {key}", "", f"a whole number from {least} to {MAX_CELLS:,}")
    if len(values) not in ((1, count) if count else range(9)):
        raise ModelError(f"{node}: {key} has {len(values)} entries. Give one for each axis.")
    return tuple(map(int, np.broadcast_to(values, count) if count else values))


def per_channel(node: Node, key: str, shape: Shape, default: Any = None) -> Floats:
    """Return a flat array with a value for each element of `shape`."""
    values = array(node, key, default)
    if values.ndim and not same(values.shape, shape):
        raise ModelError(
            f"{node}: {key} has the shape {values.shape}, but must have {shape}. "
            "Give one value for each channel."
        )
    return np.broadcast_to(values.ravel(), size(node, shape))


def size(node: Node, shape: Shape) -> int:
    """Return the number of elements of a shape, if we can hold them."""
    if not 0 < (count := math.prod(shape)) <= MAX_CELLS:
        raise ModelError(
            f"{node} has the shape {shape}, but must have from 1 to {MAX_CELLS:,} elements. "
            "Resize it."
        )
    return count


def same(a: Shape, b: Shape) -> bool:
    """Compare shapes without their axes of length 1, which some exporters add."""
    return [n for n in a if n != 1] == [n for n in b if n != 1]
