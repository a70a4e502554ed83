"""A `LoihiGraph` running between the ports of a `Host`. Imported in the worker only."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from lava.magma.core.run_conditions import RunSteps

from neuromorph.arrays import Array, Bools, Ints
from neuromorph.backend import COUNT

from ....lava_runtime.hosting import Part, shared, start_runtime
from ....lava_runtime.processes.host import Exchange, Host
from ..image import Image
from .blueprint import blueprint, entries
from .graph import LoihiGraph


class LoihiCircuit:
    """Like `Circuit`, but in integers, and it records every u and v so that overflow can be found."""

    def __init__(self, image: Image, block_steps: int) -> None:
        self._image, self._graph = image, (graph := LoihiGraph(blueprint(image, fused=True)))
        n = image.plan.n_neurons
        self._states = shared((2, block_steps, n), np.int64)
        self._exchange = Exchange(
            cursor=shared((2,), np.int64),
            counts=shared((block_steps, max(image.plan.n_sources, 1)), COUNT),
            currents=shared((block_steps, 1), float),
            teaching=shared((block_steps, 1), float),
            spikes=shared((block_steps, n), bool),
            probes=[("flows", np.arange(n), self._states[0]), ("v", np.arange(n), self._states[1])],
            latest={"v": shared((n,), float), "flows": shared((n,), float)},
        )
        self._host = host = Host(exchange=self._exchange)
        graph.output.connect(host.spikes)
        for port in graph.inputs:
            host.counts.connect(port)
        host.v.connect_var(graph.neurons.v)
        host.flows.connect_var(graph.neurons.u)
        self._parts = [Part(graph.neurons, [graph.neurons.u, graph.neurons.v])]
        self._parts += [Part(process, [process.a_buff]) for process in graph.connections]
        self.description = ", ".join(dict.fromkeys(part.label for part in self._parts))
        self._on = np.ones(len(image.learners), bool)
        if not image.learners:  # Between its creation and its first step, a runtime sets no rule.
            start_runtime(host, "fixed_pt")

    @property
    def progress(self) -> int:
        """A number that changes whenever a step is finished."""
        return int(self._exchange.cursor[0])

    def advance(self, counts: Array, switches: Bools) -> tuple[Bools, Ints]:
        """Run a block of steps; return the spikes, and u and v, of each."""
        steps, width = counts.shape
        self._exchange.counts[:steps, :width] = counts
        changes = np.flatnonzero(np.diff(switches, axis=0).any(axis=1)) + 1
        for first, stop in pairwise([0, *changes.tolist(), steps]):
            for k in np.flatnonzero(switches[first] != self._on):
                self._graph.set_learning(self._image.plan.plastic[k].name, switches[first, k])
            self._on = switches[first]
            if not self._host.runtime:
                start_runtime(self._host, "fixed_pt")
            self._exchange.cursor[:] = first, stop
            self._host.run(RunSteps(stop - first))
        return self._exchange.spikes[:steps], self._states[:, :steps]

    def reset(self) -> None:
        """Put a circuit that does not learn back into its first state."""
        for part in self._parts if self.progress else []:
            for var in part.state:
                var.set(np.broadcast_to(var.init, var.shape).astype(np.int32))

    def mantissas(self) -> list[Ints]:
        """Return the weights of each learner, once a step has been run."""
        found = [learner.synapses.mantissa for learner in self._image.learners]
        for k, process in self._graph.learning.items():
            where = entries(self._image, self._image.learners[k].synapses)
            found[k] = process.weights.get()[where].astype(np.int64)
        return found
