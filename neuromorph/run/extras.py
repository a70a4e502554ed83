"""The parts of a Plan that a backend must say it knows. Otherwise the plan is refused for it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np

from neuromorph.compile.plan import Plan, span
from neuromorph.describe.network import CONDUCTANCES
from neuromorph.describe.synapses import DoubleExponential, GapJunction, PerCell
from neuromorph.errors import Obstacle

# For each: what its owner has or does, and a remedy.
_SIMPLE = {
    "multiple": (
        "its cells spike several times in a step, and those of {} cannot",
        "Use another reset",
    ),
    "v_min": ("its cells have a floor to their voltage, and those of {} cannot", "Remove v_min"),
    "conductance probes": ("{} cannot record a conductance", 'Record "i_syn" instead'),
}
_STRUCTURAL = {
    "equations": (
        "its cells follow equations of their own, and those of {} cannot",
        "Use nm.LIF, or run it on native, brian2 or lava",
    ),
    "rise": (
        "its synapse has a rise time, which {} cannot have",
        "Use nm.Current",
    ),
    "tau for each cell": (
        "its synapse has a tau for each cell, which {} cannot have",
        "Give it one tau, or split the population",
    ),
    "gap junctions": ("we cannot give {} gap junctions", "Remove the projection"),
    "chance": (
        "its synapses release by chance, and those of {} cannot",
        "Remove release_probability, and multiply the weights by it",
    ),
    "settable": ("{} cannot take new weights during a run", "Leave it out of changing="),
}
EXTRAS = (*_SIMPLE, *_STRUCTURAL)
"""The names of all the parts of a `Plan` that `Backend.extras` can list."""


def with_extras(
    plan: Plan, who: str, known: Collection[str], own: Callable[[], Iterable[Obstacle]]
) -> list[Obstacle]:
    """List the extras that a plan needs and are not `known`, and then a consumer's `own` obstacles.

    Those are left out if the plan has cells or synapses of which the consumer knows nothing.
    """
    missing = [(extra, owner) for extra, owner in dict.fromkeys(_needs(plan)) if extra not in known]
    texts = _SIMPLE | _STRUCTURAL
    found = [Obstacle(owner, texts[x][0].format(who), texts[x][1]) for x, owner in missing]
    return found if any(x in _STRUCTURAL for x, _ in missing) else [*found, *own()]


def foreign_parts(plan: Plan, who: str) -> list[Obstacle]:
    """List the cells and synapses that code which was written for `LIF` networks cannot read."""
    return with_extras(plan, who, _SIMPLE, list)


def _needs(plan: Plan) -> Iterator[tuple[str, str]]:
    for name, cells in plan.populations.items():
        needed = {
            "multiple": plan.neurons.multiple[span(cells)].any(),
            "v_min": np.isfinite(plan.neurons.v_min[span(cells)]).any(),
            "equations": name in plan.models,
        }
        yield from ((extra, f"population {name!r}") for extra, yes in needed.items() if yes)
    for pathway in plan.pathways:
        needed = {
            "rise": isinstance(pathway.synapse, DoubleExponential),
            "tau for each cell": isinstance(vars(pathway.synapse).get("tau"), PerCell),
            "gap junctions": isinstance(pathway.synapse, GapJunction),
            "chance": pathway.chance is not None,
            "settable": pathway.settable and not (pathway.learning or pathway.release),
        }
        yield from ((extra, f"projection {pathway.name!r}") for extra, yes in needed.items() if yes)
    for probe in plan.probes:
        if probe.variable in CONDUCTANCES:
            yield "conductance probes", f"the recording of {probe.variable}"
