"""Lava's bit-accurate models of Loihi: as a backend, and as Processes to take away."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from neuromorph.backend import Engine, Plan, refuse
from neuromorph.compile.program import Program
from neuromorph.describe.network import Network
from neuromorph.run.task import Task
from neuromorph.values import positive

from ....lava_runtime import lava_version
from ....lava_runtime.compatibility import import_lava
from ..backend import LoihiBackend
from ..image import WEIGHT_BITS

if TYPE_CHECKING:
    from .graph import LoihiGraph


class LavaFixedBackend(LoihiBackend):
    """Runs stock fixed-point Processes. It has the options of `LoihiBackend` and `LavaBackend`."""

    name = "lava-fixed"
    slow = True

    def __init__(
        self, weight_bits: int = WEIGHT_BITS, *, patience: float = 60.0, **options: Any
    ) -> None:
        super().__init__(weight_bits, **options)
        self.patience = positive(patience, "", "LavaFixedBackend: patience")

    def version(self) -> str:
        return lava_version()

    def build(self, plan: Plan) -> Engine:
        from .engine import LavaFixedEngine

        return LavaFixedEngine(self.image(plan), self.strict, self.patience)


def lava_processes(
    network: Network | Task, weight_bits: int = WEIGHT_BITS, *, headroom: float = 1.0
) -> LoihiGraph:
    """Build the Processes that `lava-fixed` would run, in your own process, for you to run."""
    backend = LavaFixedBackend(weight_bits, headroom=headroom)
    backend.version()
    plan = (network.compile() if isinstance(network, Task) else Program.compile(network, ())).plan
    refuse("Stock Loihi Processes cannot express this network", backend.obstacles(plan))
    import_lava()
    from .graph import LoihiGraph

    return LoihiGraph(backend.image(plan))
