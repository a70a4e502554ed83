"""What Lava's stock bit-accurate neurons and connections cannot express."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Obstacle, Plan, span
from neuromorph.describe.synapses import Current, Jump

from .image import DECAY_UNIT, MAX_DELAY

MAX_SYNAPSES = 120_000_000


def static_obstacles(plan: Plan) -> Iterator[Obstacle]:
    """List the obstacles that are not about learning rules."""
    for name, cells in plan.populations.items():
        for problem, remedy in _of_population(plan, name, span(cells)):
            yield Obstacle(f"population {name!r}", problem, remedy)
    for pathway in plan.pathways:
        subject, synapse = f"projection {pathway.name!r}", pathway.synapse
        if not isinstance(synapse, Current | Jump):
            problem = f"the stock Loihi neuron has no conductances, and this is {synapse!r}"
            yield Obstacle(subject, problem, "Use nm.Current")
        elif isinstance(synapse, Current) and synapse.tau > (limit := DECAY_UNIT * plan.dt):
            problem = (
                f"tau is {synapse.tau:g} ms, but Loihi's 12-bit decay allows at most {limit:g} ms"
            )
            yield Obstacle(subject, problem, "Shorten it, or use a larger dt")
        if (steps := np.max(pathway.wiring.delays, initial=0)) > MAX_DELAY:
            problem = f"its delay is up to {steps} steps, but Loihi 2 allows at most {MAX_DELAY}"
            remedy = f"Keep it within {MAX_DELAY * plan.dt:g} ms, or use a larger dt"
            yield Obstacle(subject, problem, remedy)
        if pathway.release:
            problem = "the stock connections have no short-term plasticity"
            yield Obstacle(subject, problem, "Remove short_term")
    if (count := sum(pathway.wiring.n_synapses for pathway in plan.pathways)) > MAX_SYNAPSES:
        problem = f"it has {count:,} synapses, and a chip holds {MAX_SYNAPSES:,}"
        yield Obstacle("the network", problem, "Use fewer cells or sparser projections")


def _of_population(plan: Plan, name: str, cells: slice) -> Iterator[tuple[str, str]]:
    if steps := plan.neurons.refractory[cells].max():
        period = f"{steps * plan.dt:g} ms"
        yield (
            f"the stock Loihi neuron is never refractory, but these cells are refractory for {period}",
            "Set refractory=0",
        )
    if plan.neurons.subtract[cells].any():
        yield "the stock Loihi neuron has no subtractive reset", 'Use reset="value"'
    if name in plan.driven:
        problem = "a Loihi neuron's bias is constant, and this current changes or is random"
        yield problem, "Deliver the changing part as spikes from a source"
    if any(layer.present[cells].any() for layer in plan.adaptations):
        yield "the stock Loihi neuron has no adaptation", "Remove the adaptation"
    reached = {s: mask[cells] for s, mask in plan.receiving.items() if mask[cells].any()}
    if np.max(sum(reached.values())) > 1:
        kinds = " and ".join(map(repr, reached))
        problem = f"the stock Loihi neuron has one synaptic current, and cells here receive {kinds}"
        yield problem, "Give all projections onto a cell the same synapse"
