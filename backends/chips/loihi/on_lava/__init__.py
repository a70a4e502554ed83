"""Lava's bit-accurate models of Loihi: as a backend, and as Processes to take away."""

from __future__ import annotations

import multiprocessing
from typing import TYPE_CHECKING, Any

from neuromorph.backend import Engine, Obstacle, Plan, refuse
from neuromorph.compile.program import Program
from neuromorph.describe.network import Network
from neuromorph.errors import UnavailableError
from neuromorph.run.task import Task
from neuromorph.values import positive

from ....lava_runtime import lava_version
from ....lava_runtime.compatibility import import_lava
from ..backend import LoihiBackend
from ..image import WEIGHT_BITS
from .blueprint import blueprint

if TYPE_CHECKING:
    from .graph import LoihiGraph

MAX_ENTRIES = 1 << 18  # The stock learning connection is dense, and is read number by number.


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

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        found, n = super().obstacles(plan), plan.n_neurons
        for pathway in (pathway for pathway in plan.plastic if pathway.learning):
            if (size := n * (n if pathway.pre.start < n else plan.n_sources)) > MAX_ENTRIES:
                problem = (
                    f"learning needs a matrix of {size:,} entries, and our limit is {MAX_ENTRIES:,}"
                )
                remedy = "Use fewer cells, or the emulator loihi2"
                found.append(Obstacle(f"projection {pathway.name!r}", problem, remedy))
        return list(dict.fromkeys(found))

    def build(self, plan: Plan) -> Engine:
        from .engine import LavaFixedEngine

        return LavaFixedEngine(self.image(plan), self.strict, self.patience)


def lava_processes(
    network: Network | Task, weight_bits: int = WEIGHT_BITS, *, headroom: float = 1.0
) -> LoihiGraph:
    """Build the stock Processes of a network in your own process, for you to run.

    They hold the integers that `loihi2` and `lava-fixed` run. The ports of the sources take binary
    spikes if all of the network's stimuli are `SpikeTimes` with at most one spike of a cell in a
    step, and counts otherwise.
    """
    backend = LavaFixedBackend(weight_bits, headroom=headroom)
    backend.version()
    program = network.compile() if isinstance(network, Task) else Program.compile(network, ())
    made = stock_blueprint(program, backend)
    if (method := multiprocessing.get_start_method(allow_none=True)) not in (None, "fork"):
        raise UnavailableError(
            f"Lava hangs under the start method {method!r}, and needs 'fork'. Call "
            "multiprocessing.set_start_method('fork', force=True) first."
        )
    import_lava()
    from .graph import LoihiGraph

    return LoihiGraph(made)


def stock_blueprint(program: Program, backend: LoihiBackend) -> dict[str, Any]:
    """Quantise a program and describe its Processes, or raise `UnsupportedError`."""
    refuse("Stock Loihi Processes cannot express this network", backend.all_obstacles(program.plan))
    peak = max(stimulation.peak for stimulation in program.stimulations)
    return blueprint(backend.image(program.plan), binary_sources=peak == 1)
