"""NEST, as a further cross-check: its stock integrate-and-fire cells, with converted constants."""

from __future__ import annotations

from neuromorph.backend import Backend, Engine, Obstacle, Plan
from neuromorph.values import whole

from .engine import NestEngine
from .kernel import import_nest
from .obstacles import find_obstacles


class NestBackend(Backend):
    """Runs NEST in this process, or in each process that ``mpirun`` has started.

    Args:
        threads: The number of NEST's threads in each process.
    """

    name = "nest"
    extras = ("tau for each cell",)
    slow = True
    optional = True

    def __init__(self, threads: int = 1) -> None:
        self.threads = whole(threads, "threads", 1)

    def version(self) -> str:
        return f"nest-simulator {import_nest().__version__}"

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return list(dict.fromkeys(find_obstacles(plan)))

    def build(self, plan: Plan) -> Engine:
        return NestEngine(plan, self.threads)
