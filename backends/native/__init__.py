"""Our own engine: precompiled Numba kernels that take any network as data."""

from __future__ import annotations

from neuromorph.backend import Backend, Engine, Obstacle, Plan, installed_version


class NativeBackend(Backend):
    """The default backend, and the fastest."""

    name = "native"
    extras = ("multiple", "v_min")

    def version(self) -> str:
        return installed_version("numba", "pip install numba")

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return []

    def build(self, plan: Plan) -> Engine:
        from .engine import NativeEngine

        return NativeEngine(plan)
