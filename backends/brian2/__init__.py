"""Brian2, as a cross-check: the model's equations, with units, under Brian2's own integrator."""

from __future__ import annotations

from neuromorph.backend import EXTRAS, Backend, Engine, Obstacle, Plan, installed_version

from .runtime import import_brian2


class Brian2Backend(Backend):
    """Runs Brian2 in its runtime mode, with the NumPy target, which needs no compiler."""

    name = "brian2"
    extras = EXTRAS
    slow = True

    def version(self) -> str:
        version = installed_version("brian2", "pip install brian2")
        import_brian2()
        return version

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return []

    def build(self, plan: Plan) -> Engine:
        from .engine import Brian2Engine

        return Brian2Engine(plan)
