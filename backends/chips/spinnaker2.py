"""SpiNNaker2, as far as the NIR importer of py-spinnaker2 reaches. We do not emulate it."""

from collections.abc import Iterator

from neuromorph.backend import Chip, Core, Limit, Obstacle, Plan
from neuromorph.compile.program import Program

from ..nir import NirBackend
from ..nir.consumers import CONSUMERS
from ..nir.obstacles import nir_obstacles

_IMPORTER = CONSUMERS["spinnaker2"]


class _Importer(NirBackend):
    """Has the obstacles of an export for that importer."""

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        return nir_obstacles(plan, _IMPORTER)


def _how_to_call(program: Program) -> Iterator[str]:
    plan = program.plan
    reset = _IMPORTER.options[bool(plan.neurons.subtract.any())]
    yield f"Export it with --for spinnaker2. {_IMPORTER.usage.format(dt=plan.dt / 1000, options=reset)}"


SPINNAKER2 = Chip(
    "SpiNNaker2",
    [
        Limit(
            "cores (estimate)",
            148,
            "Workshop notes; the datasheet 0.03 has 152 in all",
            "Use fewer cells or sparser projections",
        )
    ],
    backend=_Importer(),
    emulated=False,
    core=Core(96 * 1024, neuron_bytes=32, synapse_bytes=4, neurons=256),
    notes=[
        "A core has 128 KB, of which we leave 32 for its program, and runs 256 neurons.",
        "The obstacles are those of py-spinnaker2's NIR importer, whose code we read and did not run. "
        "Your own C code can do more.",
    ],
    inspect=_how_to_call,
)
