"""A fast emulator of Loihi 2's integer neurons and learning, equal to Lava's models."""

from __future__ import annotations

from neuromorph.backend import Engine, Plan, installed_version

from .backend import LoihiBackend


class Loihi2Backend(LoihiBackend):
    """Runs the quantised network in a Numba kernel. See `LoihiBackend` for the options."""

    name = "loihi2"

    def version(self) -> str:
        return installed_version("numba", "pip install numba")

    def build(self, plan: Plan) -> Engine:
        from .emulator import LoihiEngine

        return LoihiEngine(self.image(plan), self.strict)
