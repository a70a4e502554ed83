"""Our own engine: Numba kernels that take any network as data, and generated code for its cells."""

from __future__ import annotations

from neuromorph.backend import EXTRAS, Backend, Engine, Obstacle, Plan, installed_version


class NativeBackend(Backend):
    """The default backend, and the fastest."""

    name = "native"
    extras = EXTRAS

    def version(self) -> str:
        return installed_version("numba", "pip install numba")

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return []

    def build(self, plan: Plan) -> Engine:
        from .engine import NativeEngine

        return NativeEngine(plan)
