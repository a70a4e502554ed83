"""Plan -> NIR graph.

In NIR a forward edge acts within the step and only the edge that closes a loop takes one, whereas
all our spikes take a step. So all populations become one node, and all projections between neurons
loops around it. The input in step t is what the sources emitted in step t - 1. The input and the
loops share no other node, so it does not matter where a reader cuts a loop.
"""

from __future__ import annotations

import io
import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import nir
import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.backend import Pathway, Plan, refuse, span
from neuromorph.describe.synapses import Current
from neuromorph.exchange.exporting import Exporter, Usage

from .consumers import CONSUMERS, Consumer, find_consumer
from .layout import NEURONS, Route, mixed_cells, read_out, routes, synapse_node, voltage_scale
from .obstacles import nir_obstacles

_LEAST_DECAY = 1e-9  # Stands for 0, which exp(-dt/tau) never is; float32 cannot tell them apart.

# Rockpool's mapper wants time constants above a step. With k kept in each, a relay holds less than
# k/(1 - k) + k of a threshold from earlier spikes, so it spikes exactly when its one sender does.
_RELAY_KEPT, _RELAY_KICK = 0.375, 1.001


def write_nir(plan: Plan, path: Path, consumer: str | None = None) -> Usage:
    """Write a plan as a NIR file, or raise `UnsupportedError` with every obstacle."""
    reader = None if consumer is None else find_consumer(consumer)
    headline = f"{reader.title} cannot run" if reader else "NIR cannot express"
    refuse(f"{headline} this network", nir_obstacles(plan, reader))
    draft = _Draft(plan, reader)
    metadata = {"neuromorph": json.dumps(draft.metadata())}
    image = io.BytesIO()  # HDF5 crashes if one of its own writes fails, as on a full disk.
    nir.write(image, nir.NIRGraph(draft.nodes, draft.edges, metadata=metadata))
    path.write_bytes(image.getbuffer())
    return Usage(draft.notes(), draft.feed, derive=draft.outputs)


EXPORTER = Exporter(
    ".nir", lambda program, *rest: write_nir(program.plan, *rest), [None, *CONSUMERS]
)


class _Draft:
    """The graph under NIR's own equations, then rewritten for a consumer."""

    def __init__(self, plan: Plan, consumer: Consumer | None) -> None:
        self._plan, self._consumer = plan, consumer
        self._dt = (consumer and consumer.dt) or plan.dt
        self._origin, self._unit = voltage_scale(plan)
        self._subtracts = bool(plan.neurons.subtract.any())
        neurons = self._neurons()
        self._has_start = bool(consumer and consumer.misreads_leak and neurons.v_leak.any())
        # NIR requires an input, so a network without sources gets one channel that does nothing.
        self._channels = max(plan.n_sources + self._has_start, 1)
        self.nodes: dict[str, nir.NIRNode] = {
            "input": nir.Input(np.array([self._channels])),
            NEURONS: neurons,
            "output": nir.Output(np.array([plan.n_neurons])),
        }
        self.edges: list[tuple[str, str]] = []
        self.read_out: Floats | None = None
        found = routes(plan)
        if not any(route.side == "input" for route in found):
            found[Route("input", None, 0)] = []
        for route in sorted(found, key=lambda route: route.side):
            self._connect(route, self._weights(route, found[route]))
        self.edges.append((NEURONS, "output"))  # Last, as Norse returns the last node it reaches.
        if self._has_start:
            self._move_leak_to_synapse()
        if consumer and consumer.fails_on_short_loop and "recurrent_weights" in self.nodes:
            self._lengthen_loop()
        if consumer and consumer.exact_decay:
            self._convert_to_exact_decay()
            self._nest_loop()
        if consumer and consumer.outputs:
            self._add_read_out(consumer.outputs)

    @property
    def pooled(self) -> bool:
        """Whether the file's output is something else than the spikes of all cells."""
        return self.read_out is not None and len(self.read_out) < self._plan.n_neurons

    def outputs(self, raster: Array) -> Array:
        """Return the spikes of the last layer, given those of all cells."""
        if self.read_out is None or not self.pooled:
            return raster
        found = raster @ self.read_out.T
        i, v = np.zeros((2, found.shape[1]))
        for row in found:
            i = _RELAY_KEPT * i + _RELAY_KICK * row
            row[:], v = np.divmod(_RELAY_KEPT * v + i, 1)
        return found.astype(np.int32)

    def feed(self, counts: Array) -> Array:
        """Turn the sources' counts of a trial into the file's input."""
        rows = np.zeros((len(counts), self._channels), np.float32)
        rows[1:, : counts.shape[1]] = counts[:-1]
        rows[0, -1] = self._has_start
        return rows

    def metadata(self) -> dict[str, object]:
        """What NIR has no field for."""
        plan, n = self._plan, self._plan.n_neurons
        entries: dict[str, object] = {
            "format": 1,
            "dt_ms": self._dt,
            "reset": "subtract" if self._subtracts else "zero",
            "input": {name: [r.start - n, r.stop - n] for name, r in plan.sources.items()},
            "output": {name: [r.start, r.stop] for name, r in plan.populations.items()},
        }
        if self._consumer:
            entries |= {"consumer": self._consumer.title.lower(), "network_dt_ms": plan.dt}
        if self._has_start:
            entries["start_channel"] = plan.n_sources
        return entries

    def notes(self) -> list[str]:
        """What a user must know to run the file."""
        consumer, dt = self._consumer, self._plan.dt
        notes = [f"Its weights are right for a step of {self._dt:g} ms only."]
        if self._dt != dt:
            notes.append(f"Its times are scaled: each step stands for {dt:g} ms of the network.")
        if self._has_start:
            notes.append(
                f"Input channel {self._plan.n_sources} is extra, and starts the constant current: "
                "give it 1 in the first step and 0 after that. Exported inputs include it."
            )
        if self.read_out is not None and self.pooled:
            heard = (np.flatnonzero(row) for row in self.read_out)
            said = (f"{x[0]} to {x[-1]}" if len(x) > 1 else str(x[0]) for x in heard)
            notes.append(f"Its outputs follow the spikes of these neurons: {', '.join(said)}.")
        elif self.read_out is not None and (n := len(self.read_out)) > 8:
            notes.append(
                f"It has an output for each of its {n} cells, so Rockpool's Xylo mapper needs "
                f"max_output_neurons={n}. For the 8 outputs of a board, export for rockpool-xylo."
            )
        if self.read_out is not None and self._shortest_time() < 1.6 * dt:
            notes.append("Rockpool's Xylo mapper will refuse its time constants of about one step.")
        if consumer:
            options = consumer.options[self._subtracts]
            notes.append(consumer.usage.format(dt=self._dt / 1000, options=options))
        elif rare := {type(node).__name__ for node in self.nodes.values()} & {"Delay", "LI"}:
            notes.append(
                f"It has {' and '.join(sorted(rare))} nodes. They are standard NIR and neuromorph "
                "runs them, but Norse, snnTorch and Rockpool do not."
            )
        else:
            notes.append(
                "It follows NIR's equations, but other tools' importers "
                "depart from them, some without a warning. "
                f"To run it in one of {', '.join(CONSUMERS)}, export for that consumer."
            )
        return notes

    def _shortest_time(self) -> float:
        synaptic = (s.tau if isinstance(s, Current) else 0 for s in self._plan.synapses)
        unreached = [0] * int(np.min(sum(self._plan.receiving.values())) == 0)
        return min([self._plan.neurons.tau_m.min(), *synaptic, *unreached])

    def _seconds(self, steps: Any) -> Any:
        return steps * self._dt / 1000

    def _neurons(self) -> nir.NIRNode:
        plan, cells = self._plan, self._plan.neurons
        held = cells.v_rest + cells.current * cells.tau_m / cells.c_m
        r = cells.tau_m / plan.dt
        voltages = {"v_leak": held, "v_threshold": cells.v_threshold, "v_reset": cells.v_reset}
        shared = {name: (v - self._origin) / self._unit for name, v in voltages.items()}
        if mixed_cells(plan).any():
            return nir.LIF(tau=self._seconds(r), r=r, **shared)
        w_in = np.ones(plan.n_neurons)  # A time constant of one step is a jump.
        for synapse, receiving in plan.receiving.items():
            if isinstance(synapse, Current):
                w_in[receiving] = synapse.tau / plan.dt
        return nir.CubaLIF(
            tau_syn=self._seconds(w_in), tau_mem=self._seconds(r), w_in=w_in, r=r, **shared
        )

    def _weights(self, route: Route, pathways: list[Pathway]) -> Floats:
        plan, n = self._plan, self._plan.n_neurons
        first, width = (n, self._channels) if route.side == "input" else (0, n)
        weights = np.zeros((n, width))
        for pathway in pathways:
            post, listed = span(pathway.post), pathway.wiring.listed()
            gain = 1 / self._unit[post]
            if isinstance(pathway.synapse, Current):
                gain *= plan.dt / plan.neurons.c_m[post]
            matrix = pathway.matrix(listed.weights * (listed.delays == route.delay)).toarray()
            pre = slice(pathway.pre.start - first, pathway.pre.stop - first)
            weights[post, pre] += gain[:, None] * matrix
        return weights

    def _connect(self, route: Route, weights: Floats) -> None:
        """Add sender -> [Delay] -> Linear -> [LI] -> neurons."""
        side, synapse, delay = route
        chain, name = ["input" if side == "input" else NEURONS], f"{side}_weights"
        if isinstance(synapse, Current):
            name += f"_synapse_{self._plan.synapses.index(synapse)}"
        if delay:
            name += f"_delay_{delay}"
            chain.append(f"{side}_delay_{delay}")
            self.nodes[chain[-1]] = nir.Delay(self._seconds(np.full(weights.shape[1], delay)))
        chain.append(name)
        self.nodes[name] = nir.Linear(weights)
        if isinstance(synapse, Current):
            r = np.full(len(weights), synapse.tau / self._plan.dt)
            chain.append(synapse_node(self._plan, side, synapse))
            self.nodes[chain[-1]] = nir.LI(tau=self._seconds(r), r=r, v_leak=np.zeros_like(r))
        edges = zip(chain, [*chain[1:], NEURONS], strict=True)
        self.edges += [edge for edge in edges if edge not in self.edges]

    def _move_leak_to_synapse(self) -> None:
        """A bias holds the synapse at the constant current; the start channel puts it there at once."""
        cell, weights = self.nodes[NEURONS], self.nodes["input_weights"].weight
        drive = cell.v_leak / cell.r
        bias = drive / cell.w_in
        weights[:, -1] = drive - bias
        self.nodes["input_weights"] = nir.Affine(weights, bias)
        cell.v_leak = np.zeros_like(drive)

    def _lengthen_loop(self) -> None:
        self.nodes["identity"] = nir.Linear(np.eye(self._plan.n_neurons))
        at = self.edges.index((NEURONS, "recurrent_weights"))
        self.edges[at : at + 1] = [(NEURONS, "identity"), ("identity", "recurrent_weights")]

    def _convert_to_exact_decay(self) -> None:
        """Make ``i = (i + x) exp(-dt/tau_syn); v = v exp(-dt/tau_mem) + i + v_leak`` our rule."""
        cell = self.nodes[NEURONS]
        syn, mem = (np.maximum(1 - 1 / steps, _LEAST_DECAY) for steps in (cell.w_in, cell.r))
        cell.v_leak = cell.v_leak / cell.r
        cell.tau_syn, cell.tau_mem = (self._seconds(-1 / np.log(decay)) for decay in (syn, mem))
        cell.r = -1 / np.log(mem) - 1  # Rockpool takes tau_mem / (1 + r) for the step.
        for node in self.nodes.values():
            if isinstance(node, nir.Linear):
                node.weight = (node.weight / syn[:, None]).astype(np.float32)

    def _add_read_out(self, most: float) -> None:
        """End with a layer that repeats the spikes of single cells, or follows those of pools."""
        self.read_out = read_out(self._plan, most)
        size = len(self.read_out)
        tau = np.full(size, self._seconds(-1 / np.log(_RELAY_KEPT)))
        weights = (self.read_out * _RELAY_KICK / _RELAY_KEPT).astype(np.float32)
        self.nodes["read_out_weights"] = nir.Linear(weights)
        self.nodes["read_out"] = nir.CubaLIF(
            tau, tau, tau / self._seconds(1) - 1, np.zeros(size), np.ones(size)
        )
        self.nodes["output"] = nir.Output(np.array([size]))
        self.edges.remove((NEURONS, "output"))
        self.edges += pairwise([NEURONS, "read_out_weights", "read_out", "output"])

    def _nest_loop(self) -> None:
        if "recurrent_weights" not in self.nodes:
            return
        size = np.array([self._plan.n_neurons])
        inner = {name: self.nodes.pop(name) for name in (NEURONS, "recurrent_weights")}
        loop = [edge for edge in self.edges if "recurrent_weights" in edge]
        self.edges = [edge for edge in self.edges if edge not in loop]
        self.nodes[NEURONS] = nir.NIRGraph(
            {"input": nir.Input(size), **inner, "output": nir.Output(size)},
            [("input", NEURONS), *loop, (NEURONS, "output")],
        )
