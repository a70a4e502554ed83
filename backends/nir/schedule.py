"""The order of a graph's nodes within a step, and the edges that take a step."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter

from neuromorph.errors import ModelError

from .reading import Graph

SPIKING = ("IF", "LIF", "CubaLIF", "Threshold")
_STATEFUL = ("I", "IF", "LI", "LIF", "CubaLI", "CubaLIF", "Delay")


class Schedule:
    """Forward edges act within the step, and one edge of each loop is `late` by a step.

    Followed from the inputs, a loop is cut where it leaves its last spiking node. So an input that
    joins the loop is never delayed, and a bias on the way back acts from step 0.
    """

    def __init__(self, graph: Graph) -> None:
        self.senders: dict[str, list[str]] = {name: [] for name in graph.nodes}
        self.receivers: dict[str, list[str]] = {name: [] for name in graph.nodes}
        for sender, receiver in graph.edges:
            self.senders[receiver].append(sender)
            self.receivers[sender].append(receiver)
        for name, node in graph.nodes.items():
            if node.kind == "Input" and self.senders[name]:
                raise ModelError(f"An edge leads into {node}. Remove it.")
            if node.kind != "Input" and not self.senders[name]:
                raise ModelError(f"No edge leads into {node}. Connect it, or remove it.")
        self.late: set[tuple[str, str]] = set()
        while loop := self._find_loop([*graph.named("Input"), *graph.nodes]):
            self.late.add(self._closing_edge(graph, loop))
        needs = {b: [a for a in s if (a, b) not in self.late] for b, s in self.senders.items()}
        self.order = list(TopologicalSorter(needs).static_order())

    def _find_loop(self, starts: list[str]) -> list[str]:
        """Return a loop that is still whole, beginning where a depth-first search enters it."""
        seen, path, pending = set(), list[str](), [iter(starts)]
        while pending:
            if (name := next(pending[-1], None)) is None:
                del pending[-1], path[-1:]
            elif name not in seen:
                seen.add(name)
                path.append(name)
                pending.append(
                    iter([b for b in self.receivers[name] if (name, b) not in self.late])
                )
            elif name in path:
                return path[path.index(name) :]
        return []

    def _closing_edge(self, graph: Graph, loop: list[str]) -> tuple[str, str]:
        if not any(graph.nodes[name].kind in _STATEFUL for name in loop):
            raise ModelError(
                f"The NIR loop {' -> '.join([*loop, loop[0]]):.300} has no state, so its value in a "
                "step depends on itself. Put a neuron or a Delay into it."
            )
        returning = _reach(loop, self.senders)
        # A node that also feeds something beyond the loop must stay on time.
        cuts = [
            k
            for k, name in enumerate(loop)
            if graph.nodes[name].kind in SPIKING or not returning.issuperset(self.receivers[name])
        ]
        k = max(cuts, default=len(loop) - 1)
        return loop[k], loop[(k + 1) % len(loop)]


def _reach(starts: Collection[str], neighbours: Mapping[str, list[str]]) -> set[str]:
    found, fresh = set(starts), set(starts)
    while fresh:
        fresh = {b for a in fresh for b in neighbours[a]} - found
        found |= fresh
    return found
