"""All that the author of a backend or a chip needs.

Register a `Backend` under the entry point ``neuromorph.backends``, and a `Chip` under
``neuromorph.chips``.
"""

from neuromorph.compile.inputs import COUNT, Inputs
from neuromorph.compile.learning import Chance, Learning, Local, Release, Term
from neuromorph.compile.plan import (
    Adapting,
    Model,
    Neurons,
    Pathway,
    Plan,
    Probe,
    Rise,
    indices,
    span,
)
from neuromorph.compile.wiring import Listed, Pooled
from neuromorph.describe.equations.dynamics import Dynamics
from neuromorph.describe.equations.trees import Operation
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
from neuromorph.run.extras import EXTRAS

__all__ = [
    "COUNT",
    "EXTRAS",
    "Adapting",
    "Backend",
    "Chance",
    "Chip",
    "Core",
    "Dynamics",
    "Engine",
    "Inputs",
    "Learning",
    "Limit",
    "Listed",
    "Local",
    "Model",
    "Neurons",
    "Obstacle",
    "Operation",
    "Outputs",
    "Pathway",
    "Plan",
    "Pooled",
    "Probe",
    "Release",
    "Rise",
    "Rounding",
    "Snapshot",
    "Synapse",
    "Term",
    "indices",
    "installed_version",
    "refuse",
    "span",
]
