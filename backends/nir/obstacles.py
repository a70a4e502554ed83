"""What one layer of plain NIR neurons cannot express."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.compiler.plan import Plan, span
from neuromorph.errors import Obstacle
from neuromorph.graph.synapses import NMDA, Conductance

MAX_WEIGHTS = 1 << 27  # NIR holds dense matrices only; this is 1 GiB of them.

_LACKS: dict[type, str] = {
    Conductance: "NIR has no conductances, as no node multiplies two signals, here s and reversal - v",
    NMDA: "NIR has no saturating gate, magnesium block or conductance, as no node multiplies two signals",
}


def nir_obstacles(plan: Plan) -> list[Obstacle]:
    """List every reason why a plan cannot be exported."""
    found = [*_of_populations(plan), *_of_projections(plan)]
    if (size := plan.n_neurons * (plan.n_neurons + plan.n_sources)) > MAX_WEIGHTS:
        problem = f"NIR holds weights densely, here {size:,}, and our limit is {MAX_WEIGHTS:,}"
        found.append(Obstacle("the network", problem, "Use fewer cells"))
    return list(dict.fromkeys(found))


def _of_populations(plan: Plan) -> Iterator[Obstacle]:
    for name, cells in plan.populations.items():
        subject = f"population {name!r}"
        if steps := plan.neurons.refractory[span(cells)].max():
            problem = f"NIR neurons have no refractory period, and this is {steps * plan.dt:g} ms"
            yield Obstacle(subject, problem, "Set refractory=0")
        if plan.neurons.subtract[span(cells)].any():
            yield Obstacle(subject, "NIR has no subtractive reset", 'Use reset="value"')
        if name in plan.driven:
            problem = "a NIR neuron's current is constant, and this one changes or is random"
            yield Obstacle(subject, problem, "Deliver the changing part as spikes from a source")
        if any(layer.present[span(cells)].any() for layer in plan.adaptations):
            yield Obstacle(
                subject, "NIR neurons have no adaptation variable", "Remove the adaptation"
            )
        reached = {
            s: mask[span(cells)] for s, mask in plan.receiving.items() if mask[span(cells)].any()
        }
        for synapse in reached:
            if lack := _LACKS.get(type(synapse)):
                yield Obstacle(f"{synapse!r} onto {subject}", lack, "Use nm.Current")
        if np.max(sum(reached.values())) > 1:
            kinds = " and ".join(map(repr, reached))
            problem = f"a NIR neuron has one synaptic time constant, and cells here receive {kinds}"
            yield Obstacle(subject, problem, "Give all projections onto a cell the same synapse")


def _of_projections(plan: Plan) -> Iterator[Obstacle]:
    for pathway in plan.plastic:
        subject = f"projection {pathway.name!r}"
        if pathway.learning:
            yield Obstacle(
                subject, "NIR has no learning", "Train it, then export nm.freeze(result)"
            )
        if pathway.release:
            yield Obstacle(subject, "NIR has no short-term plasticity", "Remove short_term")
    delayed = {p.name: steps for p in plan.pathways if (steps := np.max(p.wiring.delays))}
    if delayed:
        names = [repr(name) for name in delayed]
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        longest = max(delayed.values()) * plan.dt
        problem = f"plain NIR connections have no delay, and here it is up to {longest:g} ms"
        yield Obstacle(f"projection {', '.join(names[:3])}{more}", problem, "Set delay=0")
