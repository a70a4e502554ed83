"""A NIR file or graph -> one flat `Graph` of plain arrays.

We read the HDF5 ourselves: ``nir.read`` loads whatever size a file declares, follows links into other
files, and refuses some valid graphs (grouped convolutions, Rockpool's padded shapes).
"""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from neuromorph.errors import ModelError, NeuromorphError
from neuromorph.support.writing import as_path

MAX_VALUES = 1 << 27  # In one array; a file may hold twice as many.
MAX_NODES, MAX_EDGES, MAX_NESTING = 2000, 5000, 16
_MAX_ENTRIES = 20 * MAX_NODES


@dataclass(frozen=True, eq=False)
class Node:
    """A node's type and its fields, not yet checked. The ports of a nested graph are "Port"s."""

    name: str
    kind: str
    fields: Mapping[str, Any]

    def __str__(self) -> str:
        return f"NIR node {self.name!r} ({self.kind})"


@dataclass(eq=False)
class Graph:
    """Nodes and edges without nesting: node b of a nested graph a is "a.b"."""

    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[tuple[str, str]] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)
    """The metadata entry ``neuromorph``, which only our own files have."""

    def named(self, *kinds: str) -> list[str]:
        """Return the names of the nodes of some types."""
        return [name for name, node in self.nodes.items() if node.kind in kinds]


def read_graph(source: Any) -> Graph:
    """Read a path or a ``nir.NIRGraph``."""
    if isinstance(source, Graph):
        return source
    is_path = isinstance(source, str | os.PathLike)
    tree = _read_file(as_path(source)) if is_path else _as_tree(source)
    if _text(tree.get("type")) != "NIRGraph":
        raise ModelError(f"{source!s:.200} is not a NIR graph. Give a .nir file or a nir.NIRGraph.")
    graph = Graph(notes=_notes(tree.get("metadata")))
    _add(graph, tree, "")
    for kind in ("Input", "Output"):
        if not graph.named(kind):
            raise ModelError(f"The NIR graph has no {kind} node. Add one.")
    return graph


def _read_file(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise ModelError(f"There is no file {str(path)!r}. Check the path.")
    sys.audit("open", path, "r", os.O_RDONLY)  # HDF5 does not say so, and `watching_reads` asks.
    try:
        with h5py.File(path, "r") as file:
            _survey(file, [_MAX_ENTRIES, 2 * MAX_VALUES], 0)
            return _load(file["node"]) if isinstance(file.get("node"), h5py.Group) else {}
    except NeuromorphError as error:
        raise ModelError(f"{path}: {error}") from None
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise ModelError(
            f"{path} is truncated, damaged or not a NIR file ({error}). Copy or export it again."
        ) from None


def _survey(group: h5py.Group, left: list[int], depth: int) -> None:
    """Check links and declared sizes before any data is read. `left` is entries and values."""
    left[0] -= len(group)
    if left[0] < 0 or depth > 2 * MAX_NESTING + 4:
        raise ModelError(
            f"it is past our limit of {_MAX_ENTRIES:,} entries or {MAX_NESTING} levels of nesting. "
            "Use a smaller, flatter graph."
        )
    for key in group:
        linked = not isinstance(group.get(key, getlink=True), h5py.HardLink)
        item = None if linked else group[key]
        if isinstance(item, h5py.Group):
            _survey(item, left, depth + 1)
        elif not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            raise ModelError(
                f"{group.name}/{key} is a link to data elsewhere, which we do not follow. "
                "Write the file with nir.write."
            )
        else:
            count = max(math.prod(item.shape or ()), math.prod(item.chunks or ()))
            size = count * (64 if item.dtype.hasobject else -(-item.dtype.itemsize // 8))
            left[1] -= size
            if size > MAX_VALUES or left[1] < 0:
                raise ModelError(
                    f"{item.name} declares the shape {item.shape}, but our limit is {MAX_VALUES:,} "
                    "numbers in an array and twice that in a file. Use a smaller graph."
                )


def _load(group: h5py.Group) -> dict[str, Any]:
    return {k: _load(v) if isinstance(v, h5py.Group) else v[()] for k, v in group.items()}


def _as_tree(node: Any) -> dict[str, Any]:
    """Lay out a node of the nir package as a file does."""
    tree = {**getattr(node, "__dict__", {}), "type": type(node).__name__}
    if isinstance(tree.get("nodes"), Mapping):
        tree["nodes"] = {name: _as_tree(inner) for name, inner in tree["nodes"].items()}
    elif tree["type"] in ("Input", "Output", "Flatten"):
        side = "output" if tree["type"] == "Output" else "input"
        tree["shape"] = tree["input_type"] = tree[f"{side}_type"][side]
    return tree


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _notes(metadata: Any) -> dict[str, Any]:
    if not isinstance(metadata, Mapping) or "neuromorph" not in metadata:
        return {}
    try:
        return {**json.loads(_text(metadata["neuromorph"]))}
    except (ValueError, TypeError, RecursionError):
        raise ModelError(
            "The NIR metadata entry 'neuromorph' is not a JSON object. Export the file again."
        ) from None


def _add(graph: Graph, tree: Mapping[str, Any], prefix: str) -> None:
    owner = f"The nested NIR graph {prefix[:-1]!r}" if prefix else "The NIR graph"
    nodes, edges = tree.get("nodes"), np.asarray(tree.get("edges", ()), object)
    if not isinstance(nodes, Mapping) or (edges.size and edges.shape[1:] != (2,)):
        raise ModelError(f"{owner} lacks its nodes, or pairs as its edges. Export it again.")
    ends: dict[tuple[str, str], list[str]] = {}
    for key, fields in nodes.items():
        name = prefix + key
        if not isinstance(fields, Mapping) or "type" not in fields or name in graph.nodes:
            raise ModelError(f"NIR node {name!r} has no type, or exists twice. Export it again.")
        if (kind := _text(fields["type"])) == "NIRGraph":
            _add(graph, fields, f"{name}.")
            for side in ("Input", "Output"):
                inner = fields["nodes"].items()
                ends[name, side] = [f"{name}.{k}" for k, n in inner if _text(n["type"]) == side]
        else:
            nested_port = prefix and kind in ("Input", "Output")
            graph.nodes[name] = Node(name, "Port" if nested_port else kind, fields)
    if len(graph.nodes) > MAX_NODES or len(graph.edges) + edges.size // 2 > MAX_EDGES:
        raise ModelError(
            f"{owner} is past our limit of {MAX_NODES:,} nodes or {MAX_EDGES:,} edges. Merge nodes."
        )

    def end(key: Any, side: str) -> str:
        name = prefix + _text(key)
        found = ends.get((name, side), [name])
        if len(found) != 1:
            raise ModelError(
                f"The nested NIR graph {name!r} has {len(found)} {side} nodes, so an edge to it is "
                "ambiguous. Give it exactly one."
            )
        if found[0] not in graph.nodes:
            raise ModelError(
                f"{owner} has an edge that names {_text(key)!r}, but its nodes are "
                f"{', '.join(nodes):.300}. Rename the node or the edge."
            )
        return found[0]

    added = [(end(a, "Output"), end(b, "Input")) for a, b in edges.reshape(-1, 2)]
    if len(set(added)) < len(added):
        raise ModelError(f"{owner} lists an edge twice. Remove the copy.")
    graph.edges += added
