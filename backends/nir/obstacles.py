"""What one layer of plain NIR neurons cannot express."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.compiler.plan import Plan, span
from neuromorph.errors import Obstacle

MAX_WEIGHTS = 1 << 27  # NIR holds dense matrices only; this is 1 GiB of them.


def nir_obstacles(plan: Plan) -> list[Obstacle]:
    """List every reason why a plan cannot be exported."""
    found = [*_of_populations(plan), *_of_projections(plan)]
    if (size := plan.n_neurons * (plan.n_neurons + plan.n_sources)) > MAX_WEIGHTS:
        problem = f"NIR holds weights densely, here {size:,}, and our limit is {MAX_WEIGHTS:,}"
        found.append(Obstacle("the network", problem, "Use fewer cells"))
    return list(dict.fromkeys(found))


def _of_populations(plan: Plan) -> Iterator[Obstacle]:
    receiving = plan.receiving
    for name, cells in plan.populations.items():
        subject = f"population {name!r}"
        if steps := plan.neurons.refractory[span(cells)].max():
            problem = f"NIR neurons have no refractory period, and this is {steps * plan.dt:g} ms"
            yield Obstacle(subject, problem, "Set refractory=0")
        if plan.neurons.subtract[span(cells)].any():
            yield Obstacle(subject, "NIR has no subtractive reset", 'Use reset="value"')
        if name in plan.driven:
            problem = "a NIR neuron's current is constant, and this one changes"
            yield Obstacle(subject, problem, "Deliver the changing part as spikes from a source")
        reached = {s: mask[span(cells)] for s, mask in receiving.items() if mask[span(cells)].any()}
        if np.max(sum(reached.values())) > 1:
            kinds = " and ".join(map(repr, reached))
            problem = f"a NIR neuron has one synaptic time constant, and cells here receive {kinds}"
            yield Obstacle(subject, problem, "Give all projections onto a cell the same synapse")


def _of_projections(plan: Plan) -> Iterator[Obstacle]:
    for pathway in plan.pathways:
        if steps := np.max(pathway.wiring.delays):
            problem = f"plain NIR connections have no delay, and this has {steps * plan.dt:g} ms"
            yield Obstacle(f"projection {pathway.name!r}", problem, "Set delay=0")
