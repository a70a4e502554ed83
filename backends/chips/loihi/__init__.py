"""A fast emulator of Loihi 2's integer neurons, equal to Lava's bit-accurate ones."""

from __future__ import annotations

from collections.abc import Iterator

from neuromorph.backend import Engine, Obstacle, Plan, installed_version

from .backend import LoihiBackend


class Loihi2Backend(LoihiBackend):
    """Runs the quantised network in a Numba kernel. See `LoihiBackend` for the options."""

    name = "loihi2"

    def version(self) -> str:
        return installed_version("numba", "pip install numba")

    def learning_obstacles(self, plan: Plan) -> Iterator[Obstacle]:
        for pathway in plan.plastic:
            if pathway.learning:
                remedy = "Use lava-fixed, or train on native and run nm.freeze(result)"
                yield Obstacle(
                    f"projection {pathway.name!r}", "the emulator does not learn", remedy
                )

    def build(self, plan: Plan) -> Engine:
        from .emulator import LoihiEngine

        return LoihiEngine(self.image(plan), self.strict)
