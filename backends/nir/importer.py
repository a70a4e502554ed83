"""What the core calls to run or import a NIR graph; see `neuromorph.exchange.importing`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.timing import frames_to_user
from neuromorph.errors import BlowUpError, ImportNote, ModelError, unknown_name
from neuromorph.exchange.importing import ImportedNetwork, NirRun, Options
from neuromorph.exchange.reading.inputs import Samples, read_samples
from neuromorph.values import positive, require

from .dynamic import RESETS, Cells
from .frameworks import FRAMEWORKS, find_framework, resembled, shortest_time
from .interpreter import Interpreter
from .reading import MAX_VALUES, Graph, read_graph
from .retiming import build_network
from .schedule import SPIKING


def run(graph: Any, given: Any, labels: Any, options: Options, record: Sequence[str]) -> NirRun:
    """Run a graph on an input or a test set, node by node."""
    model, dt, reset = _open(graph, *options)
    samples, outputs = _samples(model, given, labels, dt), model.graph.named("Output")
    for name in record:
        if name not in model.nodes:
            raise unknown_name("NIR node", name, model.nodes)
    shapes = {n: (len(samples), samples.steps, *model.nodes[n].shape) for n in (*outputs, *record)}
    if (count := sum(map(math.prod, shapes.values()))) > MAX_VALUES:
        raise ModelError(
            f"The run would record {count:,} values, but our limit is {MAX_VALUES:,}. "
            "Record fewer nodes, or use a shorter input."
        )
    traces = {name: np.empty(shape) for name, shape in shapes.items()}
    for k in range(len(samples)):
        _run_sample(model, samples[k], {name: trace[k] for name, trace in traces.items()})
    if samples.single:
        return NirRun(dt, reset, tuple(outputs), {name: x[0] for name, x in traces.items()})
    return NirRun(dt, reset, tuple(outputs), traces, samples)


def _run_sample(
    model: Interpreter, inputs: Mapping[str, Floats], traces: Mapping[str, Floats]
) -> None:
    model.restart()
    with np.errstate(over="ignore", invalid="ignore"):
        for step, row in enumerate(zip(*inputs.values(), strict=True)):
            values = model.step(dict(zip(inputs, row, strict=True)))
            for name, trace in traces.items():
                trace[step] = values[name].reshape(trace.shape[1:])
    states = {
        name: node.i + node.v for name, node in model.nodes.items() if isinstance(node, Cells)
    }
    for name, state in {**traces, **states}.items():
        if not np.isfinite(state).all():
            raise BlowUpError(f"{model.graph.nodes[name]} overflowed. Check the weights and dt.")


def convert(
    graph: Any, given: Any, labels: Any, options: Options
) -> tuple[ImportedNetwork, Samples | None]:
    """Turn a graph into a network that suits an input, and say how the two differ."""
    model, dt, reset = _open(graph, *options)
    samples = None if given is None else _samples(model, given, labels, dt)
    net = build_network(model, dt, reset, samples)
    if late := [f"{name!r} by {lag}" for name, lag in net.lags.items() if lag > 0]:
        _note(
            "A spike takes one step to arrive in a Network, so these populations lag the graph: "
            f"{', '.join(late)} steps."
        )
    for name in model.graph.named("Output"):
        if name not in net.outputs:
            _note(f"The Output {name!r} is computed from spikes, and is left out of the network.")
    return net, samples


def _open(given: Any, dt: Any, reset: str | None, source: Any) -> tuple[Interpreter, float, str]:
    graph = read_graph(given)
    if (stated := graph.notes.get("dt_ms")) is not None:
        stated = positive(stated, "ms", "The NIR metadata's dt_ms")
    if source is None and graph.notes.get("consumer") == "rockpool":
        source = "rockpool"
    framework = None if source is None else find_framework(source)
    if framework:
        dt = (stated or framework.step(graph)) if dt is None else dt
        if reset is None and framework.caveat:
            _note(framework.caveat)
        if framework is FRAMEWORKS["norse"] and dt != 1:
            _note(
                f"We assume that Norse's to_nir was given the same dt as the model, {dt} ms. If it "
                "was not, the file's time constants are wrong; export the model again with that dt."
            )
        reset = reset or graph.notes.get("reset", framework.reset)
    else:
        dt, reset = _assume(graph, stated if dt is None else dt, reset or graph.notes.get("reset"))
    dt, reset = positive(dt, "ms", "dt"), "zero" if reset == "value" else reset
    if reset not in RESETS:
        raise unknown_name("reset", reset, RESETS)
    if framework:
        graph = framework.translate(graph, dt, reset)
    elif stated and not math.isclose(dt, stated):
        _note(f"The graph's weights are right only for dt = {stated:g} ms, but you gave {dt:g} ms.")
    return Interpreter(graph, dt / 1000, reset), dt, reset


def _assume(graph: Graph, dt: Any, reset: str | None) -> tuple[Any, str]:
    """Fill in what neither the user nor the file has said, and note what that may get wrong."""
    if not graph.notes and (names := resembled(graph)):
        _note(
            f"The graph looks like a file of {' or '.join(FRAMEWORKS[n].title for n in names)}, "
            "whose neurons depart from NIR's equations. To run it as it was trained, give "
            f"{' or '.join(f'--source {name}' for name in names)} (source= in Python)."
        )
    if dt is None:
        timed = graph.named("LI", "LIF", "CubaLI", "CubaLIF", "Delay")
        why = "as snnTorch does" if timed else "so that a step is one unit of the graph's time"
        dt = 0.1 if timed else 1000.0
        _note(f"The graph does not state its step; we assumed dt = {dt:g} ms, {why}.")
    if (
        not graph.notes
        and (tau := shortest_time(graph)) >= 1 > (step := positive(dt, "ms", "dt")) / 100
    ):
        _note(
            f"We read the graph's times as seconds, so its shortest time constant is {tau:g} s. "
            f"If they are ms, give dt = {1000 * step:g} for a step of {step:g} ms."
        )
    if reset is None and graph.named(*SPIKING) != graph.named("Threshold"):
        _note("The graph does not state its reset; we assumed 'zero' (v becomes v_reset).")
    return dt, "zero" if reset is None else reset


def _samples(model: Interpreter, given: Any, labels: Any, dt: float) -> Samples:
    shapes = {name: model.nodes[name].shape for name in model.graph.named("Input")}
    samples = read_samples(given, shapes, dt, labels)
    if samples.labels is not None:
        sizes = {name: math.prod(model.nodes[name].shape) for name in model.graph.named("Output")}
        if len(sizes) > 1:
            raise ModelError(
                f"Labels need one Output node to name the class, but the graph has {list(sizes)}. "
                "Remove the others."
            )
        (classes,) = sizes.values()
        rule = f"the number of an output cell, from 0 to {classes - 1}"
        require(samples.labels < classes, samples.labels, "A label", "", rule)
    return samples


def _note(message: str) -> None:
    warnings.warn(message, ImportNote, stacklevel=frames_to_user())
