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
from neuromorph.exchange.importing import ImportedNetwork, Inflow, is_count, spike_times
from neuromorph.exchange.reading.inputs import Samples

from .dynamic import Cells
from .interpreter import Interpreter
from .schedule import SPIKING
from .signals import Route, Signal, refusal, trace_signals

_NO_LEAK = 1e-18  # A share of the voltage that float64 rounds away.
_NEVER = 1e8  # mV; the threshold of a read-out that does not spike.
_HAIR = 1e-12
_RESETS = {"zero": "value", "subtract": "subtract", "multiple": "multiple", "sinabs": "multiple"}


def build_network(
    model: Interpreter, dt: float, reset: str, samples: Samples | None
) -> ImportedNetwork:
    """Return the network that gives a graph's spikes, or raise `UnsupportedError`. `dt` is in ms.

    It suits all the samples, and its own input is the first.
    """
    graph, names = model.graph, _populations(model)
    if not names:
        raise refusal("it has no neurons")
    inputs = samples.inputs if samples else {}
    analog = not all(is_count(x).all() for x in inputs.values())
    signals = trace_signals(model, names)
    received = {name: signals[name] for name in names}
    # In our own files the input is a step late already, so the sources can fire a step early.
    early = (
        "dt_ms" in graph.notes
        and not any(x[:, 0].any() for x in inputs.values())
        and all(r.origin or r == Route(None) for signal in received.values() for r in signal)
    )
    # An analog input becomes a current, which needs no step to arrive either.
    lags = _lags(received, dict.fromkeys(graph.named("Input"), -int(early or analog)))
    parts = _parts(model, names)
    net = ImportedNetwork(dt)
    net.inputs = {name: (model.nodes[name].shape, parts[name]) for name in graph.named("Input")}
    net.lags = {p: lag for n, lag in lags.items() for p in parts[n] if n in names or not analog}
    net.steps = samples.steps if samples else None
    cells = {
        name: _neurons(model.nodes[name], name, dt, lags[name], received[name]) for name in names
    }
    for name in names if analog else ():
        for part, own in parts[name].items():
            if found := [
                Inflow(r.origin, matrix[own.start : own.stop], lags[name] + r.delay, r.decay)
                for r, matrix in received[name].items()
                if r.origin and r.origin in inputs
            ]:
                net.currents[part] = cells[name][0]["current"][own], found
    stimuli = net.stimuli(samples[0]) if samples else {}
    for _, sources in () if analog else net.inputs.values():
        for part, own in sources.items():
            net.source(part, len(own), stimuli.get(part, spike_times(np.zeros((0, 1)), dt)))
    for name in names:
        for part, own in parts[name].items():
            given = {k: x[own] if np.ndim(x) else x for k, x in cells[name][0].items()}
            given["current"] = stimuli.get(part, given["current"])
            net.population(part, len(own), LIF(**given))
            if model.nodes[name].threshold is None:
                net.record(part)
                net.readouts.add(part)
    for name in names:
        for route, matrix in received[name].items():
            if route.origin is not None and not (analog and route.origin in inputs):
                delay = lags[name] - lags[route.origin] + route.delay - 1
                for part, own in parts[route.origin].items():
                    block = matrix[:, own.start : own.stop]
                    _project(net, net[part], parts[name], block, route.decay, delay)
    constants = {name: waiting for name, (_, waiting) in cells.items()}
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


def _neurons(
    node: Cells, name: str, dt: float, lag: int, signal: Signal
) -> tuple[dict[str, Any], list[tuple[Route, Floats, int]]]:
    """Return the arguments of a node's `LIF`, with ``c_m = dt`` so that 1 pA adds 1 mV in a step.

    Also returns the constants that must wait for the lag, each with how many steps after it they start.
    """
    constants = {r: m.toarray()[:, 0] for r, m in signal.items() if r.origin is None}
    steady = node.drive + constants.pop(Route(None), 0)
    threshold = np.full(len(steady), _NEVER) if node.threshold is None else node.threshold
    if lag and np.any(threshold < 0):
        raise refusal(f"node {name!r} starts above its threshold, and would fire too early")
    if np.any(node.v_reset >= threshold):
        raise refusal(f"node {name!r} has a reset that is not below its threshold")
    reset = _RESETS[node.reset]
    neuron = {
        "c_m": dt,
        "tau_m": dt / np.maximum(node.leak, _NO_LEAK),
        "v_rest": 0,
        "v_reset": node.v_reset,
        # Nodes that count their spikes fire at the threshold, and our cells only above it.
        "v_threshold": threshold * (1 - _HAIR * (reset == "multiple")),
        "refractory": dt * node.refractory,
        "current": steady * (lag == 0),
        "reset": reset,
        "v_min": -threshold if node.reset == "sinabs" else None,
    }
    waiting = [(route, weights, 0) for route, weights in constants.items()]
    if lag:
        # Through the cell's own synapse: all of it in the first step, then what that loses a step.
        for decay in np.unique(node.decay[steady != 0]):
            route, weights = Route(None, 0, decay), steady * (node.decay == decay)
            waiting += [(route, weights, 0)] + [(route, (decay - 1) * weights, 1)] * int(decay < 1)
    return neuron, waiting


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
        reset="value" if reset == "zero" else "subtract",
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
