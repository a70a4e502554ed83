"""NIR: export a network to a file, and prove the export by running that file."""

from __future__ import annotations

from neuromorph.backend import Backend, Engine, Obstacle, Plan, installed_version

from .obstacles import nir_obstacles


class NirBackend(Backend):
    """Writes a real ``.nir`` file, reads it back, and runs it from its nodes alone."""

    name = "nir"
    slow = True
    extras = ("multiple", "v_min")  # Its own obstacles name these.

    def version(self) -> str:
        return installed_version("nir", "pip install nir")

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return nir_obstacles(plan)

    def build(self, plan: Plan) -> Engine:
        from .engine import NirEngine

        return NirEngine(plan)
