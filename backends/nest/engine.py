"""Feeds NEST block by block and reads it out."""

from __future__ import annotations

from neuromorph.backend import Engine, Inputs, Outputs, Plan

from .circuit import Circuit
from .constants import Constants
from .kernel import Lease, import_nest
from .meters import Meters
from .ranks import Ranks


class NestEngine(Engine):
    """Runs a Plan in NEST. NEST cannot go back in time, so each trial builds the network anew."""

    def __init__(self, plan: Plan, threads: int) -> None:
        self._plan, self._threads, self._ranks = plan, threads, Ranks(import_nest())
        self._populations = [Constants(plan, cells) for cells in plan.populations.values()]
        self._lease = Lease()
        self._built: tuple[Circuit, Meters] | None = None
        models = " and ".join(sorted({population.model for population in self._populations}))
        spread = f", on {self._ranks.size} MPI processes" if self._ranks.size > 1 else ""
        self.description = f"NEST's stock {models}{spread}"

    def advance(self, inputs: Inputs) -> Outputs:
        plan, steps = self._plan, range(inputs.start, inputs.start + len(inputs))
        with self._lease.turn() as nest:
            if self._built is None:
                circuit = Circuit(nest, plan, self._populations, self._ranks, self._threads)
                self._built = circuit, Meters(nest, plan, self._populations, circuit, self._ranks)
            circuit, meters = self._built
            meters.expect(steps)
            circuit.run(inputs)
            return meters.read(steps)

    def reset(self) -> None:
        self._lease.release()
        self._lease, self._built = Lease(), None

    def close(self) -> None:
        self.reset()
