"""Where each variable of the cells and synapses lies in `State.values`."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Array
from neuromorph.backend import Pathway, Plan, Pooled, Synapse
from neuromorph.compile.junctions import coupling
from neuromorph.describe.synapses import NMDA, Conductance, Current

from . import tables
from .lanes import WIDTH

_LAZY_CELLS = (
    1000  # The arrays of fewer cells stay in the first-level cache, where writing is cheap.
)
_LAZY_DECAY = 0.5  # A faster decay would soon leave the range of float64.


class Variable(NamedTuple):
    """A synaptic variable of some neurons: one value for each, or one `shared` by all of them."""

    cells: range
    synapse: Synapse
    shared: bool


class Variables:
    """Gives each variable its offset."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.size = plan, 0
        self.reservations: list[int] = []
        order = {synapse: k for k, synapse in enumerate(plan.synapses)}
        found = sorted(
            dict.fromkeys(map(self.fed_by, plan.pathways)),
            key=lambda v: (not v.shared, order[v.synapse], v.cells.start),
        )
        self.synaptic = {
            v: self.scalars(1) if v.shared else self.reserve(len(v.cells)) for v in found
        }
        self.cells = {name: self.reserve(plan.n_neurons) for name in tables.CELL_VARIABLES}
        """The offsets of what every neuron has."""
        self.states = {
            (population, name): self.cells["v"] + model.cells.start
            if name == "v"
            else self.reserve(len(model.cells))
            for population, model in plan.models.items()
            for name in (*model.dynamics.derivatives, *model.dynamics.noise)
        }
        """Those of the state variables and noises of populations that follow equations."""
        self.taus, self.coupling = cache(plan.time_constants), coupling(plan)
        self.decayed = {s: self.scalars(1) for s in plan.synapses if self._is_lazy(s)}
        """For each synapse in `lazy`, the offset of the factor that its variables lack."""

    def reserve(self, size: int) -> int:
        """Return the offset of a new array, which starts on a cache line.

        A routine rewrites up to a vector past its end, so that much is left free.
        """
        self.size += -self.size % WIDTH
        return self.scalars(size + WIDTH)

    def scalars(self, size: int) -> int:
        """Return the offset of some new values that no routine writes."""
        self.reservations.append(size)
        self.size += size
        return self.size - size

    def fed_by(self, pathway: Pathway) -> Variable:
        """Return the variable to which a pathway adds."""
        synapse = pathway.synapse
        if isinstance(pathway.wiring, Pooled) and (_alike(synapse) or isinstance(synapse, NMDA)):
            return Variable(pathway.post, synapse, shared=True)
        population, _ = self._plan.locate(pathway.post.start)
        return Variable(self._plan.populations[population], synapse, shared=False)

    def offset_of(self, pathway: Pathway) -> int:
        """Return the offset of that variable in the pathway's first target."""
        variable = self.fed_by(pathway)
        return self.synaptic[variable] + pathway.post.start - variable.cells.start

    def decay(self, synapse: Synapse) -> float:
        """An NMDA conductance is summed from the gates anew in every step, so none of it remains."""
        return 1 - self._plan.dt / vars(synapse)["tau"] if _alike(synapse) else 0.0

    def lazy(self) -> Array:
        """Return the table of the variables that decay without being written."""
        rows = []
        for synapse, decayed in self.decayed.items():
            first, last = (own := self._arrays_of(synapse))[0], own[-1]
            ends = (self.synaptic[first], self.synaptic[last] + len(last.cells))
            rows.append((*ends, decayed, self.decay(synapse)))
        return np.array(rows, tables.LAZY)

    def _arrays_of(self, synapse: Synapse) -> list[Variable]:
        return [v for v in self.synaptic if v.synapse == synapse and not v.shared]

    def _is_lazy(self, synapse: Synapse) -> bool:
        large = sum(len(v.cells) for v in self._arrays_of(synapse)) >= _LAZY_CELLS
        static = all(pathway.synapse != synapse for pathway in self._plan.plastic)
        return large and static and self.decay(synapse) >= _LAZY_DECAY


def _alike(synapse: Synapse) -> bool:
    """Say whether a synapse decays by one factor in all cells."""
    return isinstance(synapse, Current | Conductance) and isinstance(synapse.tau, float)
