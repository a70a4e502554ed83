"""The user's side of a Lava run: every call is passed to the worker."""

from __future__ import annotations

from collections.abc import Sequence

from neuromorph.arrays import Floats
from neuromorph.backend import Engine, Inputs, Outputs, Plan

from ..lava_runtime.supervisor import Supervisor


class LavaEngine(Engine):
    """Runs a Plan in a Lava runtime that lives in a worker process."""

    def __init__(self, plan: Plan, patience: float) -> None:
        self._worker = Supervisor(patience)
        circuit = f"{__package__}.circuit:Circuit"
        self.description = self._worker.call("build", circuit, plan, self.block_steps(plan))

    def advance(self, inputs: Inputs) -> Outputs:
        outputs: Outputs = self._worker.call("advance", inputs)
        return outputs

    def reset(self) -> None:
        self._worker.call("reset")

    def weights(self) -> list[Floats]:
        return list(self._worker.call("weights"))

    def set_weights(self, weights: Sequence[Floats]) -> None:
        self._worker.call("set_weights", weights)

    def state(self, population: str, variable: str) -> Floats:
        return self._worker.call("state", population, variable)

    def set_state(self, population: str, variable: str, values: Floats) -> None:
        self._worker.call("set_state", population, variable, values)

    def close(self) -> None:
        self._worker.close()
