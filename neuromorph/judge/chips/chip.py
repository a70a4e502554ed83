"""A chip as data. Register one under the entry point ``neuromorph.chips``."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from neuromorph.compile.program import Program
from neuromorph.errors import Obstacle
from neuromorph.run.backend import Backend


@dataclass(frozen=True)
class Limit:
    """The most that a chip takes of one quantity, and who published that."""

    quantity: str
    """A key of `demands`, "input spikes in a step" or "cores (estimate)"."""
    maximum: int
    source: str
    remedy: str


@dataclass(frozen=True)
class Core:
    """What one core holds. The bytes that a neuron and a synapse take are our assumptions."""

    memory: int
    neuron_bytes: int
    synapse_bytes: int
    synapse_memory: float = math.inf
    neurons: float = math.inf

    def estimate(self, neurons: int, synapses: int) -> int:
        """Return the number of cores that a network would fill, were it packed perfectly."""
        stored = synapses * self.synapse_bytes
        shares = (
            neurons / self.neurons,
            stored / self.synapse_memory,
            (stored + neurons * self.neuron_bytes) / self.memory,
        )
        return math.ceil(max(shares))

    def __str__(self) -> str:
        return (
            f"Cores are estimated for perfect packing, assuming {self.neuron_bytes} bytes a neuron, "
            f"{self.synapse_bytes} a synapse, and {self.memory // 1024} KB a core for both."
        )


@dataclass(frozen=True)
class Chip:
    """What `fit` knows of a chip."""

    title: str
    limits: Sequence[Limit]
    backend: str | Backend
    """Its obstacles are the chip's."""
    emulated: bool
    """Whether that backend also computes as the chip does."""
    core: Core | None = None
    """None if the chip is one core."""
    notes: Sequence[str] = ()
    inspect: Callable[[Program], Iterable[Obstacle | str]] = lambda program: ()
    """Looks closer at a network that fits so far. It gives further obstacles, and remarks."""

    def exceeded(self, used: Mapping[str, int]) -> list[Obstacle]:
        """Return an obstacle for each limit that one of these quantities is past."""
        return [
            Obstacle(
                limit.quantity,
                f"the network has {used[limit.quantity]:,}, and {self.title} takes {limit.maximum:,}",
                limit.remedy,
            )
            for limit in self.limits
            if used.get(limit.quantity, 0) > limit.maximum
        ]
