"""A network compiled together with its conditions: all that a trial needs except a backend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from neuromorph.arrays import Ints
from neuromorph.compile.footprint import Footprint
from neuromorph.compile.inputs import Stimulation
from neuromorph.compile.lower import compile_network
from neuromorph.compile.plan import Plan, indices
from neuromorph.compile.timing import to_steps
from neuromorph.describe.conditions import Condition
from neuromorph.describe.groups import Cells, Group, select
from neuromorph.describe.network import Network, present
from neuromorph.describe.projection import Projection
from neuromorph.errors import ModelError
from neuromorph.values import several


@dataclass(frozen=True, eq=False)
class Program:
    """A Plan and its stimuli. Trials take the conditions in turn."""

    plan: Plan
    network: Network
    conditions: tuple[Condition, ...]
    stimulations: tuple[Stimulation, ...]
    duration: float | None = None
    """The length of a trial in ms, if a task was compiled."""
    changing: tuple[str, ...] = ()
    """The populations and projections whose currents and weights may be replaced during a run."""

    @classmethod
    def compile(
        cls,
        network: Network,
        conditions: Sequence[Condition] = (),
        noise_substeps: int = 1,
        changing: Sequence[str] = (),
    ) -> Program:
        """Compile a network. Later changes to the network do not reach the program.

        `noise_substeps` is that of `Stimulation`.
        """
        if not isinstance(network, Network):
            raise ModelError(f"Expected an nm.Network, not {network!r:.80}.")
        conditions = several(conditions, Condition, "conditions") or (Condition(),)
        replaced = {network[name].name for condition in conditions for name in condition.stimuli}
        Footprint(network).require()
        plan = compile_network(network, driven={*replaced, *changing}, settable=changing)
        stimulations = tuple(Stimulation(network, plan, c, noise_substeps) for c in conditions)
        return cls(plan, network.copy(), conditions, stimulations, changing=tuple(changing))

    @cached_property
    def footprint(self) -> Footprint:
        """The memory that its trials need."""
        return Footprint(self.network)

    @cached_property
    def groups(self) -> Mapping[str, Group]:
        """The populations and sources by name."""
        return {**self.network.populations, **self.network.sources}

    @cached_property
    def weight_strides(self) -> Mapping[int, int]:
        """For each of `Plan.plastic` whose weights are recorded, the steps between samples."""
        return {
            number: self.weight_stride(pathway.name)
            for number, pathway in enumerate(self.plan.plastic)
            if pathway.name in self.network.weight_recordings
        }

    def weight_stride(self, projection: Projection | str) -> int:
        """Return the steps between the samples of a projection's weights."""
        chosen = self.network.projection(projection)
        if (every := self.network.weight_recordings.get(chosen.name)) is None:
            raise ModelError(
                f"The weights of {chosen} were not recorded. "
                "Call network.record_weights(projection, every) before the run."
            )
        return int(to_steps(every, self.plan.dt, "record_weights: every"))

    def condition(self, trial: int) -> Condition:
        """Return the condition of a trial."""
        return self.conditions[trial % len(self.conditions)]

    def stimulation(self, trial: int) -> Stimulation:
        """Return the compiled stimuli of a trial."""
        return self.stimulations[trial % len(self.stimulations)]

    def resolve(self, cells: Cells) -> tuple[str, Ints]:
        """Return the group of some cells, and their numbers in the Plan."""
        if isinstance(cells, str) and cells in self.groups:  # Read-outs ask this in every trial.
            return cells, indices(self.plan.groups[cells])
        chosen = select(self.groups, present(self.network, cells))
        return chosen.group.name, self.plan.groups[chosen.group.name].start + chosen.indices
