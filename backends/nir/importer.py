"""What the core calls to run or import a NIR graph; see `neuromorph.exchange.importing`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import BlowUpError, ImportNote, ModelError, unknown_name
from neuromorph.exchange.importing import ImportedNetwork, NirRun
from neuromorph.exchange.reading.inputs import read_input
from neuromorph.values import positive

from .dynamic import RESETS, Cells
from .interpreter import Interpreter
from .reading import MAX_VALUES, read_graph
from .retiming import build_network
from .schedule import SPIKING


def run(source: Any, given: Any, dt: Any, reset: str | None, record: Sequence[str]) -> NirRun:
    """Run a graph on an input, node by node."""
    model, dt, reset = _open(source, dt, reset)
    inputs, outputs = _inputs(model, given), model.graph.named("Output")
    for name in record:
        if name not in model.nodes:
            raise unknown_name("NIR node", name, model.nodes)
    steps = len(next(iter(inputs.values())))
    shapes = {name: (steps, *model.nodes[name].shape) for name in (*outputs, *record)}
    if (count := sum(map(math.prod, shapes.values()))) > MAX_VALUES:
        raise ModelError(
            f"The run would record {count:,} values, but our limit is {MAX_VALUES:,}. "
            "Record fewer nodes, or use a shorter input."
        )
    traces = {name: np.empty(shape) for name, shape in shapes.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(steps):
            values = model.step({name: x[step] for name, x in inputs.items()})
            for name, trace in traces.items():
                trace[step] = values[name].reshape(trace.shape[1:])
    states = {
        name: node.i + node.v for name, node in model.nodes.items() if isinstance(node, Cells)
    }
    for name, state in (traces | states).items():
        if not np.isfinite(state).all():
            raise BlowUpError(f"{model.graph.nodes[name]} overflowed. Check the weights and dt.")
    return NirRun(dt, reset, tuple(outputs), traces)


def convert(source: Any, given: Any, dt: Any, reset: str | None) -> ImportedNetwork:
    """Turn a graph into a network, and say how the two differ."""
    model, dt, reset = _open(source, dt, reset)
    net = build_network(model, dt, reset, None if given is None else _inputs(model, given))
    if late := [f"{name!r} by {lag}" for name, lag in net.lags.items() if lag > 0]:
        _note(
            "A spike takes one step to arrive in a Network, "
            f"so these populations lag the graph: {', '.join(late)} steps."
        )
    for name in model.graph.named("Output"):
        if name not in net.outputs:
            _note(f"The Output {name!r} is computed from spikes, and is left out of the network.")
    return net


def _open(source: Any, dt: Any, reset: str | None) -> tuple[Interpreter, float, str]:
    graph, notes = read_graph(source), []
    if (stated := graph.notes.get("dt_ms")) is not None:
        stated = positive(stated, "ms", "The NIR metadata's dt_ms")
    if dt is None and stated is None:
        timed = graph.named("LI", "LIF", "CubaLI", "CubaLIF", "Delay")
        dt, why = (
            (0.1, "as snnTorch does")
            if timed
            else (1000.0, "so that a step is one unit of the graph's time")
        )
        notes.append(f"The graph does not state its step; we assumed dt = {dt:g} ms, {why}.")
    dt = positive(stated if dt is None else dt, "ms", "dt")
    if stated and not math.isclose(dt, stated):
        notes.append(
            f"The graph's weights are right only for dt = {stated:g} ms, but you gave {dt:g} ms."
        )
    if reset is None:
        reset = graph.notes.get("reset", "zero")
        if "reset" not in graph.notes and graph.named(*SPIKING) != graph.named("Threshold"):
            notes.append(
                "The graph does not state its reset; we assumed 'zero' (v becomes v_reset)."
            )
    if graph.notes.get("consumer") == "rockpool":
        notes.append(
            "The graph was converted for Rockpool's equations; its spikes will differ here."
        )
    if reset not in RESETS:
        raise unknown_name("reset", reset, RESETS)
    for note in notes:
        _note(note)
    return Interpreter(graph, dt / 1000, reset), dt, str(reset)


def _inputs(model: Interpreter, given: Any) -> dict[str, Floats]:
    return read_input(given, {n: model.nodes[n].shape for n in model.graph.named("Input")})


def _note(message: str) -> None:
    warnings.warn(message, ImportNote, stacklevel=4)
