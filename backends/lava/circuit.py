"""A Plan as a running graph of Lava Processes. Imported in the worker only.

Each Process costs an OS process and a message every step, so all populations are fused into one:

    Host --source spikes--> connections --> neurons --spikes--> Host
                                 ^-------------'
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from lava.magma.core.run_conditions import RunSteps

from neuromorph.arrays import Floats
from neuromorph.backend import COUNT, Inputs, Outputs, Plan, span

from ..lava_runtime.hosting import shared, start_runtime
from ..lava_runtime.processes.host import Exchange, Host
from .connections import connect
from .neurons import make_neurons


class Circuit:
    """The Processes of a plan, started and ready for blocks of up to `block_steps` steps."""

    def __init__(self, plan: Plan, block_steps: int) -> None:
        self._plan = plan
        self._neurons = neurons = make_neurons(plan)
        self._probed = [(neurons.readouts[p.variable, p.synapse], p.cells) for p in plan.probes]
        fed = len(plan.driven_cells) + sum(len(plan.populations[name]) for name, _ in plan.feeds)
        self._exchange = Exchange(
            cursor=shared((2,), np.int64),
            counts=shared((block_steps, max(plan.n_sources, 1)), COUNT),
            currents=shared((block_steps, max(fed, 1)), float),
            teaching=shared((block_steps, 3 * len(plan.plastic) + 1), float),
            spikes=shared((block_steps, plan.n_neurons), COUNT),
            probes=[
                (readout.var, readout.offset + cells, shared((block_steps, len(cells)), float))
                for readout, cells in self._probed
            ],
            latest={
                "v": shared((plan.n_neurons,), float),
                "flows": shared(neurons.flows.shape, float),
            },
        )
        self._host = host = Host(exchange=self._exchange)
        neurons.process.s_out.connect(host.spikes)
        host.v.connect_var(neurons.process.v)
        host.flows.connect_var(neurons.flows)
        if fed:
            host.currents.connect(neurons.process.currents)
        self._weights = [shared((p.wiring.n_synapses,), float) for p in plan.plastic]
        self._start()
        connections = connect(plan, host, neurons, self._weights)
        self._parts = [neurons, *connections]
        self.description = ", ".join(dict.fromkeys(part.label for part in self._parts))
        start_runtime(host, "floating_pt")

    @property
    def progress(self) -> int:
        """A number that changes whenever a step is finished."""
        return int(self._exchange.cursor[0])

    def advance(self, inputs: Inputs) -> Outputs:
        """Run a block of steps."""
        exchange, n = self._exchange, len(inputs)
        exchange.counts[:n, : inputs.counts.shape[1]] = inputs.counts
        currents = np.hstack([inputs.currents, inputs.feeds.reshape(n, inputs.feeds.shape[1])])
        exchange.currents[:n, : currents.shape[1]] = currents
        exchange.teaching[:n, -1] = inputs.key
        exchange.teaching[:n, : inputs.teaching[0].size] = inputs.teaching.reshape(n, -1)
        exchange.cursor[:] = 0, n
        self._host.run(RunSteps(n))
        where = np.nonzero(exchange.spikes[:n])
        rows, fired = np.repeat(np.array(where, np.int32), exchange.spikes[where], axis=1)
        traces = [
            readout.convert(trace[:n], cells)
            for (readout, cells), (*_, trace) in zip(self._probed, exchange.probes, strict=True)
        ]
        latest = map(self._latest, ("v", "i_syn", "g_peak"))
        return Outputs(inputs.start + rows, fired, traces, *latest)

    def _latest(self, name: str) -> Floats:
        readout = self._neurons.readouts[name, None]
        values = self._exchange.latest[readout.var][readout.offset :]
        return readout.convert(values[: self._plan.n_neurons])

    def reset(self) -> None:
        """Put every Process back into its first state. Lava's own step counter keeps running."""
        used = self._parts if self.progress else []  # Vars cannot be set before the first step.
        for part in used:
            for var in part.state:
                var.set(np.broadcast_to(var.init, var.shape).astype(float))
        self._start()

    def _start(self) -> None:
        """Put the first values into shared memory."""
        plan, states = self._plan, self._neurons.states
        self.set_weights([pathway.wiring.weights for pathway in plan.plastic])
        if states:
            states["v"][:] = plan.neurons.v_init
        for model in plan.models.values():
            for name, values in model.initial.items():
                states[name][span(model.cells)] = values

    def state(self, population: str, variable: str) -> Floats:
        """Return a state variable of a population."""
        states = self._neurons.states or {"v": self._stock_voltages()}
        return states[variable][span(self._plan.populations[population])]

    def set_state(self, population: str, variable: str, values: Floats) -> None:
        """Replace it."""
        states = self._neurons.states or {"v": self._stock_voltages()}
        states[variable][span(self._plan.populations[population])] = values
        if not self._neurons.states:
            self._neurons.process.v.set(states["v"] - self._neurons.readouts["v", None].origin)

    def _stock_voltages(self) -> Floats:
        if not self.progress:  # Lava's Vars can be reached only after a first step.
            self._exchange.cursor[:] = 0, 1
            self._host.run(RunSteps(1))
            self.reset()
        return self._neurons.readouts["v", None].convert(self._neurons.process.v.get())

    def weights(self) -> list[Floats]:
        """Return the plastic weights."""
        return self._weights

    def set_weights(self, weights: Sequence[Floats]) -> None:
        """Replace the plastic weights."""
        for own, given in zip(self._weights, weights, strict=True):
            own[:] = given
