"""Intel's Lava on the CPU: the reference that other backends are compared with.

Lava is imported only in a supervised worker process, never in the user's.
"""

from __future__ import annotations

from neuromorph.backend import EXTRAS, Backend, Engine, Obstacle, Plan
from neuromorph.values import positive

from ..lava_runtime import lava_version


class LavaBackend(Backend):
    """Runs lava-nc's own runtime, with its stock Processes wherever they can express the Plan.

    Args:
        patience: Seconds without a finished step after which Lava counts as hung and is stopped.
    """

    name = "lava"
    extras = EXTRAS
    slow = True

    def __init__(self, patience: float = 60.0) -> None:
        self.patience = positive(patience, "", "LavaBackend: patience")

    def version(self) -> str:
        return lava_version()

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return []

    def build(self, plan: Plan) -> Engine:
        from .engine import LavaEngine

        return LavaEngine(plan, self.patience)
