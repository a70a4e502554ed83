"""A Plan's cells and synapses in NEST's kernel. Cell k of the Plan is NEST's node k + 1."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.backend import Inputs, Pathway, Plan, span

from .constants import Constants
from .ranks import Ranks

_BATCH = 1 << 20  # Synapses in one call of NEST, which wants 40 bytes for each.


class Circuit:
    """Builds a network in an empty kernel, and drives it.

    Attributes:
        neurons: NEST's nodes.
        local: Which of those this process simulates.
    """

    def __init__(
        self, nest: Any, plan: Plan, populations: Sequence[Constants], ranks: Ranks, threads: int
    ) -> None:
        self._nest, self._plan = nest, plan
        longest = plan.max_delay + 1.0
        # With a longer min_delay, NEST's meters would hold back more than the last step of a block.
        nest.set(local_num_threads=threads, resolution=1.0, min_delay=1.0, max_delay=longest)
        for population in populations:
            nest.Create(population.model, len(population.cells), population.parameters())
        self.neurons = nest.NodeCollection(list(range(1, plan.n_neurons + 1)))
        self.local = ranks.local(self.neurons)
        if plan.n_sources:
            nest.Create("spike_generator", plan.n_sources)
        for pathway in plan.pathways:
            self._connect(pathway, next(p for p in populations if pathway.post.start in p.cells))

    def _connect(self, pathway: Pathway, population: Constants) -> None:
        listed, synapse = pathway.wiring.listed(), pathway.synapse
        senders, local = listed.senders, self.local[span(pathway.post)]
        weights, delays = (
            np.broadcast_to(x, len(senders)) for x in (listed.weights, listed.delays)
        )
        for first in range(0, len(senders), _BATCH):
            kept = first + np.flatnonzero(local[listed.targets[first : first + _BATCH]])
            if not len(kept):
                continue
            pre = senders[kept].astype(np.int64) + pathway.pre.start
            post = listed.targets[kept].astype(np.int64) + pathway.post.start
            given: dict[str, Any] = {"weight": weights[kept], "delay": delays[kept].astype(float)}
            if population.receptors:
                given["weight"] *= population.gains[synapse][post - population.cells.start]
                given["receptor_type"] = population.receptors.index(synapse) + 1
            else:  # Our spikes take a step and then their delay. NEST adds that step to currents only.
                given["delay"] += 1
            given["synapse_model"] = "static_synapse"
            self._nest.Connect(pre + 1, post + 1, "one_to_one", given)

    def run(self, inputs: Inputs) -> None:
        """Simulate a block of steps."""
        self._schedule(inputs.counts, inputs.start)
        # NEST's current generators need two steps' notice, which the start of a block cannot give.
        changes = np.flatnonzero((inputs.currents[1:] != inputs.currents[:-1]).any(axis=1)) + 1
        for first, stop in pairwise([0, *changes, len(inputs)]):
            self._inject(inputs.currents[first])
            self._nest.Simulate(float(stop - first))

    def _schedule(self, counts: Array, start: int) -> None:
        cells, steps = np.nonzero(counts.T)
        if not len(cells):
            return
        repeats = counts[steps, cells]
        active, firsts = np.unique(np.repeat(cells, repeats), return_index=True)
        times = np.repeat(steps + (start + 1.0), repeats)  # NEST dates a spike by its step's end.
        generators = self._nest.NodeCollection((active + self._plan.n_neurons + 1).tolist())
        generators.set([{"spike_times": train} for train in np.split(times, firsts[1:])])

    def _inject(self, currents: Floats) -> None:
        first = 0
        for name in self._plan.driven:
            cells = self._plan.populations[name]
            own, first = currents[first : first + len(cells)], first + len(cells)
            self.neurons[span(cells)].set([{"I_e": current} for current in own.tolist()])
