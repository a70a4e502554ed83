"""What NEST's stock cells cannot compute exactly as the step rule does."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Obstacle, Pathway, Plan, span
from neuromorph.describe.synapses import Current, Jump

from .constants import receptors

_ELSEWHERE = "or run it on native, brian2 or lava"


def find_obstacles(plan: Plan) -> Iterator[Obstacle]:
    """Yield the obstacles. Those of a projection may repeat, once for each of its pathways."""
    for name, cells in plan.populations.items():
        subject, own = f"population {name!r}", span(cells)
        if (plan.neurons.subtract & ~plan.neurons.multiple)[own].any():
            problem = "its reset subtracts, and that of NEST's cells does not"
            yield Obstacle(subject, problem, 'Use reset="value"')
        if any(adapting.present[own].any() for adapting in plan.adaptations):
            problem = "its cells adapt, and those of the nest backend cannot"
            yield Obstacle(subject, problem, f"Remove the adaptation, {_ELSEWHERE}")
        for pathway in plan.pathways:
            if pathway.post.start in cells:
                for problem, remedy in _of_pathway(pathway, plan.dt, bool(receptors(plan, cells))):
                    yield Obstacle(f"projection {pathway.name!r}", problem, remedy)


def _of_pathway(pathway: Pathway, dt: float, has_currents: bool) -> Iterator[tuple[str, str]]:
    if pathway.learning or pathway.release:
        yield (
            "its synapses are plastic, and NEST's rules differ from ours",
            f"Remove the plasticity, {_ELSEWHERE}",
        )
    if not isinstance(pathway.synapse, Current | Jump):
        yield (
            "its synapse is a conductance, which NEST integrates by another method",
            f"Use nm.Current or nm.Jump, {_ELSEWHERE}",
        )
    elif has_currents and np.min(pathway.wiring.delays) == 0:
        yield (
            "it has a delay of 0, which NEST lacks for cells that receive an nm.Current",
            f"Give it a delay of at least one step, {dt:g} ms. For a distribution, that is its low=",
        )
