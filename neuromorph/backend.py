"""All that the author of a backend or a chip needs.

Register a `Backend` under the entry point ``neuromorph.backends``, and a `Chip` under
``neuromorph.chips``.
"""

from neuromorph.compile.inputs import COUNT, Inputs
from neuromorph.compile.learning import Learning, Local, Release, Term
from neuromorph.compile.plan import Adapting, Neurons, Pathway, Plan, Probe, indices, span
from neuromorph.compile.wiring import Listed, Pooled
from neuromorph.describe.synapses import Synapse
from neuromorph.errors import Obstacle
from neuromorph.judge.chips.chip import Chip, Core, Limit
from neuromorph.run.backend import (
    Backend,
    Engine,
    Outputs,
    Rounding,
    Snapshot,
    installed_version,
    refuse,
)

__all__ = [
    "COUNT",
    "Adapting",
    "Backend",
    "Chip",
    "Core",
    "Engine",
    "Inputs",
    "Learning",
    "Limit",
    "Listed",
    "Local",
    "Neurons",
    "Obstacle",
    "Outputs",
    "Pathway",
    "Plan",
    "Pooled",
    "Probe",
    "Release",
    "Rounding",
    "Snapshot",
    "Synapse",
    "Term",
    "indices",
    "installed_version",
    "refuse",
    "span",
]
