"""Runs a NIR graph from its nodes alone; it knows nothing of Plans.

The rule is the one that NIR's importers share: forward Euler from a state of zeros, a spike is 1 for
one step, forward edges act within the step, and an edge that closes a loop takes one step.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import nir
import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import UnsupportedError


class _Linear:
    def __init__(self, node: nir.Linear, dt: float) -> None:
        self._columns = np.ascontiguousarray(node.weight.T)

    def __call__(self, x: Floats) -> Floats:
        active = np.flatnonzero(x)
        return x[active] @ self._columns[active]


class _CubaLIF:
    def __init__(self, node: nir.CubaLIF, dt: float) -> None:
        self._node, self._dt = node, dt
        self.i, self.v = np.zeros(node.tau_mem.shape), np.zeros(node.tau_mem.shape)

    def __call__(self, x: Floats) -> Floats:
        node = self._node
        self.i += self._dt / node.tau_syn * (node.w_in * x - self.i)
        self.v += self._dt / node.tau_mem * (node.v_leak - self.v + node.r * self.i)
        fired = self.v > node.v_threshold
        self.v[fired] = node.v_reset[fired]
        return fired.astype(float)


class _LI:
    def __init__(self, node: nir.LI, dt: float) -> None:
        self._node, self._dt, self.v = node, dt, np.zeros(node.tau.shape)

    def __call__(self, x: Floats) -> Floats:
        node = self._node
        self.v = self.v + self._dt / node.tau * (node.v_leak - self.v + node.r * x)
        return self.v


class _LIF(_LI):
    def __call__(self, x: Floats) -> Floats:
        fired = super().__call__(x) > self._node.v_threshold
        self.v[fired] = self._node.v_reset[fired]
        return fired.astype(float)


class _Delay:
    def __init__(self, node: nir.Delay, dt: float) -> None:
        self._lags = np.rint(node.delay / dt).astype(int)
        self._past, self._step = np.zeros((self._lags.max() + 1, self._lags.size)), -1

    def __call__(self, x: Floats) -> Floats:
        self._step += 1
        self._past[self._step % len(self._past)] = x
        return self._past[(self._step - self._lags) % len(self._past), np.arange(len(x))]


def _port(node: nir.NIRNode, dt: float) -> Callable[[Floats], Floats]:
    return lambda x: x


_NODES: dict[type, Any] = {
    nir.Input: _port,
    nir.Output: _port,
    nir.Linear: _Linear,
    nir.CubaLIF: _CubaLIF,
    nir.LI: _LI,
    nir.LIF: _LIF,
    nir.Delay: _Delay,
}


class Interpreter:
    """One run of a graph at the step `dt`, in the graph's own unit of time."""

    def __init__(self, graph: nir.NIRGraph, dt: float) -> None:
        for name, node in graph.nodes.items():
            if type(node) not in _NODES:
                raise UnsupportedError(
                    f"NIR node {name!r} is a {type(node).__name__}, but we run only "
                    f"{', '.join(kind.__name__ for kind in _NODES)}."
                )
        self.nodes = {name: _NODES[type(node)](node, dt) for name, node in graph.nodes.items()}
        self._order = _evaluation_order(graph)
        self._senders = {name: [a for a, b in graph.edges if b == name] for name in graph.nodes}
        self._values = {
            name: np.zeros(node.output_type["output"]) for name, node in graph.nodes.items()
        }

    def step(self, inputs: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """Take one step with a value for each Input node; return the output of every node."""
        for name in self._order:
            # A sender that comes later in the order still holds its value from the step before.
            arriving = [self._values[sender] for sender in self._senders[name]]
            self._values[name] = self.nodes[name](sum(arriving) if arriving else inputs[name])
        return self._values


def _evaluation_order(graph: nir.NIRGraph) -> list[str]:
    """Order the nodes so that only the edges that close a loop point backwards."""
    seen, finished = set(), []

    def visit(name: str) -> None:
        seen.add(name)
        for sender, receiver in graph.edges:
            if sender == name and receiver not in seen:
                visit(receiver)
        finished.append(name)

    for name in graph.inputs:
        visit(name)
    return finished[::-1]
