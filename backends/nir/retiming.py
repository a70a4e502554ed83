"""NIR graph -> Network.

A forward edge takes no time in NIR, and every spike takes a step here. So each population runs a
fixed number of steps behind the graph, its lag, and nothing may move it before its time has come.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from neuromorph.arrays import Floats
from neuromorph.describe.groups import Group
from neuromorph.describe.neurons import LIF
from neuromorph.describe.synapses import Current
from neuromorph.exchange.importing import ImportedNetwork, spike_times

from .interpreter import Interpreter
from .schedule import SPIKING
from .signals import Route, Signal, refusal, trace_signals

_NO_LEAK = 1e-18  # A share of the voltage that float64 rounds away.
_NEVER = 1e8  # mV; the threshold of a read-out that does not spike.


def build_network(
    model: Interpreter, dt: float, reset: str, inputs: Mapping[str, Floats] | None
) -> ImportedNetwork:
    """Return the network that gives a graph's spikes, or raise `UnsupportedError`. `dt` is in ms."""
    graph, names = model.graph, _populations(model)
    if reset == "sinabs" or not names:
        raise refusal("our cells spike at most once a step" if names else "it has no neurons")
    signals = trace_signals(model, names)
    received = {name: signals[name] for name in names}
    # In our own files the input is a step late already, so the sources can fire a step early.
    early = (
        "dt_ms" in graph.notes
        and not any(x[0].any() for x in (inputs or {}).values())
        and all(r.origin or r == Route(None) for signal in received.values() for r in signal)
    )
    lags = _lags(received, dict.fromkeys(graph.named("Input"), -int(early)))
    parts = _parts(model, names)
    net = ImportedNetwork(dt)
    net.inputs = {name: (model.nodes[name].shape, parts[name]) for name in graph.named("Input")}
    net.lags = {part: lag for name, lag in lags.items() for part in parts[name]}
    net.steps = len(next(iter(inputs.values()))) if inputs else None
    stimuli = net.stimuli(inputs) if inputs else {}
    for _, sources in net.inputs.values():
        for part, cells in sources.items():
            net.source(part, len(cells), stimuli.get(part, spike_times(np.zeros((0, 1)), dt)))
    constants = {name: _add_cells(net, model, name, parts[name], received[name]) for name in names}
    for name in names:
        for route, matrix in received[name].items():
            if route.origin is not None:
                delay = lags[name] - lags[route.origin] + route.delay - 1
                for part, cells in parts[route.origin].items():
                    block = matrix[:, cells.start : cells.stop]
                    _project(net, net[part], parts[name], block, route.decay, delay)
    _add_biases(net, constants, parts, lags, reset)
    for name in graph.named("Output"):
        if origin := _passed_on(signals[name], names):
            net.outputs[name] = list(parts[origin])
    return net


def _populations(model: Interpreter) -> list[str]:
    """Return the spiking nodes, and the integrators that only an Output reads."""
    outputs = set(model.graph.named("Output"))
    readouts = [
        name
        for name in model.graph.named("I", "LI", "CubaLI")
        if outputs.issuperset(model.schedule.receivers[name])
    ]
    chosen = {*model.graph.named(*SPIKING), *readouts}
    return [name for name in model.schedule.order if name in chosen]


def _lags(received: Mapping[str, Signal], inputs: Mapping[str, int]) -> dict[str, int]:
    """Return the least lags under which every spike has a step to travel (Bellman-Ford)."""
    lags = {**inputs}
    for name, signal in received.items():
        lags[name] = int(any(not route.origin and route != Route(None) for route in signal))
    for _ in range(len(received) + 1):
        before = dict(lags)
        for name, signal in received.items():
            lags[name] = max(
                [lags[name], *(lags[r.origin] + 1 - r.delay for r in signal if r.origin)]
            )
        if lags == before:
            return lags
    stuck = ", ".join(repr(name) for name in received if lags[name] != before[name])
    raise refusal(
        f"a loop among {stuck} passes more spiking nodes than it takes steps, and here each spike "
        "takes one. A Delay of one step between those nodes would let it through"
    )


def _parts(model: Interpreter, names: list[str]) -> dict[str, dict[str, range]]:
    """Return the groups that each node becomes: itself, or those that our own file was made of."""
    parts = {}
    for key, nodes in (("input", model.graph.named("Input")), ("output", names)):
        for name in nodes:
            parts[name] = {name: range(n := int(np.prod(model.nodes[name].shape)))}
            try:
                noted = {k: range(*ends) for k, ends in model.graph.notes[key].items()}
            except (KeyError, AttributeError, TypeError, ValueError):
                continue
            tiles = [range(0), *noted.values(), range(n, n)]
            if len(nodes) == 1 and all(a.stop == b.start for a, b in pairwise(tiles)):
                parts[name] = noted
    return parts


def _add_cells(
    net: ImportedNetwork, model: Interpreter, name: str, parts: Mapping[str, range], signal: Signal
) -> list[tuple[Route, Floats, int]]:
    """Add a node's populations, with ``c_m = dt`` so that 1 pA adds 1 mV in a step.

    Returns the constants that must wait for the lag, each with how many steps after it they start.
    """
    node, lag = model.nodes[name], net.lags[next(iter(parts))]
    constants = {r: m.toarray()[:, 0] for r, m in signal.items() if r.origin is None}
    steady = node.drive + constants.pop(Route(None), 0)
    threshold = np.full(len(steady), _NEVER) if node.threshold is None else node.threshold
    if lag and np.any(threshold < 0):
        raise refusal(f"node {name!r} starts above its threshold, and would fire too early")
    if np.any(node.v_reset >= threshold):
        raise refusal(f"node {name!r} has a reset that is not below its threshold")
    for part, cells in parts.items():
        neuron = LIF(
            c_m=net.dt,
            tau_m=net.dt / np.maximum(node.leak[cells], _NO_LEAK),
            v_rest=0,
            v_reset=node.v_reset[cells],
            v_threshold=threshold[cells],
            current=0 if lag else steady[cells],
            reset="subtract" if node.reset == "subtract" else "value",
        )
        population = net.population(part, len(cells), neuron)
        if node.threshold is None:
            net.record(population)
            net.readouts.add(part)
    waiting = [(route, weights, 0) for route, weights in constants.items()]
    if lag:
        # Through the cell's own synapse: all of it in the first step, then what that loses a step.
        for decay in np.unique(node.decay[steady != 0]):
            route, weights = Route(None, 0, decay), steady * (node.decay == decay)
            waiting += [(route, weights, 0)] + [(route, (decay - 1) * weights, 1)] * int(decay < 1)
    return waiting


def _add_biases(
    net: ImportedNetwork,
    constants: Mapping[str, list[tuple[Route, Floats, int]]],
    parts: Mapping[str, Mapping[str, range]],
    lags: Mapping[str, int],
    reset: str,
) -> None:
    """Deliver constants as spikes from a chain of cells, of which cell k fires from step k on."""
    n = max((lags[name] + after for name in constants for *_, after in constants[name]), default=0)
    if not n:
        return
    label = "bias"
    while label in net.lags:
        label += "_"
    neuron = LIF(
        c_m=net.dt,
        tau_m=net.dt,
        v_rest=0,
        v_threshold=1,
        current=1.5 * (np.arange(n) == 0),
        reset="subtract" if reset == "subtract" else "value",
    )
    chain = net.population(label, n, neuron)
    if n > 1:
        net.project(chain, chain, Current(net.dt), 1.5 * np.eye(n, k=-1))
    for name, terms in constants.items():
        matrices: dict[Route, Floats] = {}
        for route, weights, after in terms:
            matrix = matrices.setdefault(route, np.zeros((len(weights), n)))
            matrix[:, lags[name] + after - 1] += weights
        for route, matrix in matrices.items():
            _project(net, chain, parts[name], sparse.csr_array(matrix), route.decay, route.delay)


def _project(
    net: ImportedNetwork,
    pre: Group,
    post: Mapping[str, range],
    matrix: Any,
    decay: float,
    delay: int,
) -> None:
    synapse = Current(net.dt / max(decay, _NO_LEAK))
    for part, cells in post.items():
        block = matrix[cells.start : cells.stop]
        if (reached := np.flatnonzero(np.diff(block.indptr))).size:
            net.project(pre, net[part][reached], synapse, block[reached], delay=delay * net.dt)


def _passed_on(signal: Signal, populations: list[str]) -> str | None:
    """Return the population whose output a signal is, unchanged, if there is one."""
    if len(signal) != 1:
        return None
    ((route, matrix),) = signal.items()
    square = matrix.shape[0] == matrix.shape[1] == matrix.count_nonzero()
    plain = square and route == Route(route.origin) and np.all(matrix.diagonal() == 1)
    return route.origin if plain and route.origin in populations else None
