"""The nodes without state or threshold. Each is a matrix and a bias on the flattened signal."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError

from .fields import Shape, array, integers, per_channel, size
from .reading import Node

MAX_TAPS = 1 << 25  # Kernel entries times output positions, in one convolution or pooling.


@dataclass(frozen=True, eq=False)
class Map:
    """``matrix x + bias``, from a signal of the shape `takes` to one of `shape`."""

    takes: Shape
    shape: Shape
    matrix: Any = None
    """Dense or sparse; None passes the signal on."""
    bias: Floats | float = 0.0

    @property
    def held(self) -> int:
        """How many weights this keeps."""
        return 0 if self.matrix is None else self.matrix.size

    def __call__(self, x: Floats) -> Floats:
        if isinstance(self.matrix, np.ndarray):
            active = np.flatnonzero(x)
            return x[active] @ self.matrix.T[active] + self.bias
        return (x if self.matrix is None else self.matrix @ x) + self.bias


def _port(node: Node, arriving: Shape) -> Map:
    shape = integers(node, "shape", 1, default=arriving or None)
    return Map(shape, shape)


def _flatten(node: Node, arriving: Shape) -> Map:
    takes = integers(node, "input_type", 1, default=arriving)
    (first,) = integers(node, "start_dim", -len(takes), 1, default=1)
    (last,) = integers(node, "end_dim", -len(takes), 1, default=-1)
    axes = range(len(takes))[first : last + 1 or None]
    if not axes:
        return Map(takes, takes)
    merged = math.prod(takes[axes.start : axes.stop])
    return Map(takes, (*takes[: axes.start], merged, *takes[axes.stop :]))


def _scale(node: Node, arriving: Shape) -> Map:
    shape = array(node, "scale").shape or arriving
    return Map(shape, shape, sparse.diags(per_channel(node, "scale", shape), format="csr"))


def _dense(node: Node, arriving: Shape) -> Map:
    weight = array(node, "weight")
    if weight.ndim < 2 or not weight.size:
        raise ModelError(
            f"{node}: weight has the shape {weight.shape}. Give it the shape (outputs, inputs)."
        )
    *batch, rows, columns = weight.shape
    blocks = weight.reshape(-1, rows, columns)
    matrix = sparse.block_diag(list(blocks), "csr") if batch else np.asfortranarray(weight)
    bias = per_channel(node, "bias", (*batch, rows)) if node.kind == "Affine" else 0.0
    return Map((*batch, columns), (*batch, rows), matrix, bias)


def _convolution(node: Node, arriving: Shape) -> Map:
    axes, weight = int(node.kind[4]), array(node, "weight")
    (groups,) = integers(node, "groups", 1, 1, default=1)
    if weight.ndim != axes + 2 or not weight.size or len(weight) % groups:
        raise ModelError(
            f"{node}: weight has the shape {weight.shape}. Give it (out, in/groups) and {axes} "
            f"kernel axes, with out a multiple of groups ({groups})."
        )
    extent = integers(node, "input_shape", 1, axes, default=arriving[-axes:])
    takes = (weight.shape[1] * groups, *extent)
    shape, taps = _taps(node, takes, len(weight), weight.shape[2:], math.prod(weight.shape[:2]))
    # Every weight, at every output position whose tap falls inside the input.
    entries = weight.reshape(*weight.shape[:2], -1)
    out, inner = (index[..., None] for index in np.indices(weight.shape[:2]))
    tap, position, place = taps
    channel = out // (len(weight) // groups) * weight.shape[1] + inner
    rows, columns = out * math.prod(shape[1:]) + position, channel * math.prod(extent) + place
    matrix = sparse.csr_array(
        (entries[..., tap].ravel(), (rows.ravel(), columns.ravel())),
        shape=(size(node, shape), size(node, takes)),
    )
    bias = np.repeat(per_channel(node, "bias", shape[:1], 0.0), math.prod(shape[1:]))
    return Map(takes, shape, matrix, bias)


def _pool(node: Node, arriving: Shape) -> Map:
    if len(arriving) < 2:
        raise ModelError(
            f"{node} receives the shape {arriving}. Give it (channels, height, width)."
        )
    kernel, channels = integers(node, "kernel_size", 1, 2), math.prod(arriving[:-2])
    shape, (_, position, place) = _taps(
        node, (channels, *arriving[-2:]), channels, kernel, channels
    )
    gain = 1 / math.prod(kernel) if node.kind == "AvgPool2d" else 1.0
    plane = sparse.csr_array(
        (np.full(len(place), gain), (position, place)),
        shape=(math.prod(shape[1:]), math.prod(arriving[-2:])),
    )
    return Map(arriving, arriving[:-2] + shape[1:], sparse.kron(sparse.eye(channels), plane, "csr"))


def _taps(node: Node, takes: Shape, channels: int, kernel: Shape, copies: int) -> tuple[Shape, Any]:
    """Return the output's shape, and the flat (kernel, output, input) index of each tap in a plane."""
    axes, extent = len(kernel), np.array(takes[1:])
    size(node, takes)
    stride = np.array(integers(node, "stride", 1, axes))
    dilation = np.array(integers(node, "dilation", 1, axes, default=1))
    reach = dilation * (np.array(kernel) - 1)
    named = node.fields.get("padding")
    named = named.decode(errors="replace") if isinstance(named, bytes) else named
    if isinstance(named, str) and named in ("same", "valid"):
        padding = reach * (named == "same")
    else:
        padding = 2 * np.array(integers(node, "padding", 0, axes))
    out = tuple(map(int, np.maximum((extent + padding - reach - 1) // stride + 1, 0)))
    size(node, (channels, *out))
    if (count := copies * math.prod(kernel) * math.prod(out)) > MAX_TAPS:
        raise ModelError(
            f"{node} has {count:,} connections, but our limit is {MAX_TAPS:,}. Use a smaller layer."
        )
    # Axis by axis, in the layout (kernel axes..., output axes...).
    grid = np.indices((*kernel, *out), sparse=True)
    at = [grid[axes + a] * stride[a] + grid[a] * dilation[a] - padding[a] // 2 for a in range(axes)]
    inside = reduce(np.logical_and, [(x >= 0) & (x < n) for x, n in zip(at, extent, strict=True)])
    place = np.ravel_multi_index(tuple(at), takes[1:], mode="clip")
    tap, position = np.nonzero(inside.reshape(math.prod(kernel), -1))
    return (channels, *out), (tap, position, place[inside])


MAPS: dict[str, Callable[[Node, Shape], Map]] = {
    "Input": _port,
    "Output": _port,
    "Port": _port,
    "Flatten": _flatten,
    "Scale": _scale,
    "Linear": _dense,
    "Affine": _dense,
    "Conv1d": _convolution,
    "Conv2d": _convolution,
    "SumPool2d": _pool,
    "AvgPool2d": _pool,
}
