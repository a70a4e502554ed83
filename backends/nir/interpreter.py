"""Runs a NIR graph from its nodes alone; it knows nothing of Plans.

The rule is the one that NIR's importers share: forward Euler from a state of zeros, a spike is 1 for
one step, forward edges act within the step, and an edge that closes a loop takes one step.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError, UnsupportedError

from .dynamic import SHAPED_BY, Cells, Delay
from .fields import MAX_CELLS, Shape, array, same, size
from .linear import MAPS
from .reading import MAX_VALUES, read_graph
from .schedule import Schedule


class Interpreter:
    """One run of a graph at the step `dt` in seconds; `reset` is the file's own by default."""

    def __init__(self, graph: Any, dt: float, reset: str | None = None) -> None:
        self.graph = graph = read_graph(graph)
        for node in graph.nodes.values():
            if node.kind not in MAPS and node.kind not in SHAPED_BY:
                known = ", ".join(sorted({*MAPS, *SHAPED_BY, "NIRGraph"} - {"Port"}))
                raise UnsupportedError(f"{node} is of an unknown type. We run {known}.")
        self.schedule = Schedule(graph)
        self.nodes: dict[str, Any] = {}
        self._values: dict[str, Floats] = {}
        cells = held = 0
        for name in self.schedule.order:
            node, arriving = graph.nodes[name], self._arriving_shape(name)
            if node.kind in MAPS:
                self.nodes[name] = MAPS[node.kind](node, arriving)
            elif node.kind == "Delay":
                self.nodes[name] = Delay(node, arriving, dt)
            else:
                self.nodes[name] = Cells(
                    node, arriving, dt, reset or graph.notes.get("reset", "zero")
                )
            self._values[name] = np.zeros(size(node, self.nodes[name].shape))
            cells, held = cells + len(self._values[name]), held + self.nodes[name].held
            if cells > MAX_CELLS or held > 2 * MAX_VALUES:
                raise ModelError(
                    f"The NIR graph's nodes are past our limit of {MAX_CELLS:,} elements, or of "
                    f"{2 * MAX_VALUES:,} weights and delayed values. Use a smaller graph."
                )
        for sender, receiver in graph.edges:
            if not same(gives := self.nodes[sender].shape, takes := self.nodes[receiver].takes):
                raise ModelError(
                    f"{graph.nodes[sender]} gives the shape {gives}, but {graph.nodes[receiver]} "
                    f"takes {takes}. Make them agree."
                )

    def restart(self) -> None:
        """Go back to step 0."""
        self._values = {name: np.zeros_like(values) for name, values in self._values.items()}
        for node in self.nodes.values():
            if isinstance(node, Cells | Delay):
                node.restart()

    def step(self, inputs: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """Take one step with a value for each Input node; return every node's output, flattened."""
        before, now = self._values, dict[str, Floats]()
        for name in self.schedule.order:
            arriving = [
                (before if (sender, name) in self.schedule.late else now)[sender]
                for sender in self.schedule.senders[name]
            ]
            now[name] = self.nodes[name](sum(arriving) if arriving else np.ravel(inputs[name]))
        self._values = now
        return now

    def _arriving_shape(self, name: str) -> Shape:
        """Return the shape of a node's input, for the nodes that do not state it."""
        for sender in self.schedule.senders[name]:
            if sender in self.nodes:
                return self.nodes[sender].shape
            if key := SHAPED_BY.get((node := self.graph.nodes[sender]).kind):
                return array(node, key).shape
        return ()
