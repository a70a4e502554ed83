"""What reaches each neuron node of a graph, as a sum of delayed and filtered spike trains.

Between spiking nodes a graph is linear and does not change with time. So its matrices, delays and
filters commute, and each path folds into one matrix, one delay and one synaptic time constant.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from neuromorph.arrays import Array, Floats
from neuromorph.errors import UnsupportedError

from .dynamic import Delay
from .interpreter import Interpreter
from .linear import Map


class Route(NamedTuple):
    """The spikes of `origin`, `delay` steps late, in a trace that loses `decay` of itself a step."""

    origin: str | None
    """None is the constant 1, from step 0 on."""
    delay: int = 0
    decay: float = 1.0


Signal: TypeAlias = dict[Route, Any]
"""A sparse matrix for each route."""


def refusal(problem: str) -> UnsupportedError:
    """Make the error for a graph that runs, but is no `Network`."""
    return UnsupportedError(
        f"This NIR graph cannot become a Network: {problem}. "
        "Run it as it is, with nm.run_nir or `neuromorph run` without --backend."
    )


def trace_signals(model: Interpreter, populations: Collection[str]) -> dict[str, Signal]:
    """Return each population's change of voltage in a step, less its leak; and each other's output."""
    senders, inputs = model.schedule.senders, model.graph.named("Input")
    needs = {b: [a for a in senders[b] if a not in populations] for b in senders}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise refusal(f"the loop {' -> '.join(error.args[1])} carries no spikes") from None
    sent = {
        name: {Route(name): sparse.eye(int(np.prod(model.nodes[name].shape)), format="csr")}
        for name in (*inputs, *populations)
    }
    received = {}
    for name in (name for name in order if name not in inputs):
        node = model.nodes[name]
        x = _sum(
            (route._replace(delay=route.delay + ((a, name) in model.schedule.late)), matrix)
            for a in senders[name]
            for route, matrix in sent[a].items()
        )
        if isinstance(node, Map):
            if node.matrix is not None:
                x = _sum((route, sparse.csr_array(node.matrix) @ m) for route, m in x.items())
            sent[name] = _sum([*x.items(), _constant(node.bias)])
        elif isinstance(node, Delay):
            sent[name] = _sum(
                (route._replace(delay=route.delay + int(steps)), _rows(node.steps == steps, matrix))
                for route, matrix in x.items()
                for steps in np.unique(node.steps)
            )
        else:
            gain = node.gain * node.decay * node.w_in
            x = _sum(_filtered(name, {r: _rows(gain, m) for r, m in x.items()}, node.decay))
            if name in populations:
                received[name] = x
            else:
                sent[name] = _sum(
                    _filtered(name, _sum([*x.items(), _constant(node.drive)]), node.leak)
                )
    return sent | received


def _filtered(name: str, signal: Signal, decay: Floats) -> Iterator[tuple[Route, Any]]:
    for route, matrix in signal.items():
        for share in np.unique(decay[np.diff(matrix.indptr) > 0]):
            if share < 1 and route.decay < 1:
                raise refusal(
                    f"node {name!r} is a second filter in a row, but a synapse has only one time constant"
                )
            yield route._replace(decay=min(share, route.decay)), _rows(decay == share, matrix)


def _constant(values: Floats | float) -> tuple[Route, Any]:
    return Route(None), sparse.csr_array(np.reshape(values, (-1, 1)))


def _rows(factors: Array, matrix: Any) -> Any:
    return sparse.diags(factors.astype(float)) @ matrix


def _sum(terms: Iterable[tuple[Route, Any]]) -> Signal:
    total: Signal = {}
    for route, matrix in terms:
        if matrix.count_nonzero():
            total[route] = sparse.csr_array(total[route] + matrix if route in total else matrix)
    return total
