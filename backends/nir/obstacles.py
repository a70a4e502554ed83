"""What NIR cannot express, and what a consumer cannot run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Obstacle, Plan, span
from neuromorph.compile.ranges import working_range
from neuromorph.describe.synapses import NMDA, Conductance
from neuromorph.run.extras import with_extras

from .consumers import Consumer
from .layout import mixed_cells, routes

MAX_WEIGHTS = 1 << 27  # NIR holds dense matrices only; this is 1 GiB of them.

_LACKS: dict[type, str] = {
    Conductance: (
        "NIR has no conductances, as no node multiplies two signals, which s (reversal - v) needs"
    ),
    NMDA: "NIR has no saturating gate, magnesium block or conductance, as no node multiplies two signals",
}


def nir_obstacles(plan: Plan, consumer: Consumer | None = None) -> list[Obstacle]:
    """List every reason why a plan cannot be exported, or not for this consumer."""
    return with_extras(plan, "a NIR file", ["conductance probes"], lambda: _all(plan, consumer))


def _all(plan: Plan, consumer: Consumer | None) -> list[Obstacle]:
    found = [*_of_populations(plan), *_of_projections(plan), *_of_resets(plan, consumer)]
    if consumer:
        found += _of_importer(plan, consumer)
    n = plan.n_neurons
    size = n * sum(plan.n_sources if route.side == "input" else n for route in routes(plan))
    if (size := max(size, n * (n + plan.n_sources))) > MAX_WEIGHTS:
        problem = f"NIR would store {size:,} weights, zeros too, and our limit is {MAX_WEIGHTS:,}"
        remedy = "Use fewer cells, or fewer different delays and synapses"
        found.append(Obstacle("the network", problem, remedy))
    return list(dict.fromkeys(found))


def _of_populations(plan: Plan) -> Iterator[Obstacle]:
    for name, cells in plan.populations.items():
        subject = f"population {name!r}"
        if steps := plan.neurons.refractory[span(cells)].max():
            problem = f"NIR neurons have no refractory period, and this is {steps * plan.dt:g} ms"
            yield Obstacle(subject, problem, "Set refractory=0")
        if name in plan.driven:
            problem = "a NIR neuron's current is constant, and this one changes or is random"
            yield Obstacle(subject, problem, "Deliver the changing part as spikes from a source")
        if any(layer.present[span(cells)].any() for layer in plan.adaptations):
            yield Obstacle(
                subject, "NIR neurons have no adaptation variable", "Remove the adaptation"
            )
        for synapse, receiving in plan.receiving.items():
            if (lack := _LACKS.get(type(synapse))) and receiving[span(cells)].any():
                yield Obstacle(f"{synapse!r} onto {subject}", lack, "Use nm.Current")


def _of_projections(plan: Plan) -> Iterator[Obstacle]:
    for pathway in plan.plastic:
        subject = f"projection {pathway.name!r}"
        if pathway.learning:
            yield Obstacle(
                subject, "NIR has no learning", "Train it, then export nm.freeze(result)"
            )
        if pathway.release:
            yield Obstacle(subject, "NIR has no short-term plasticity", "Remove short_term")


def _of_resets(plan: Plan, consumer: Consumer | None) -> Iterator[Obstacle]:
    subtract = plan.neurons.subtract
    for name, cells in plan.populations.items():
        subject = f"population {name!r}"
        reset = "subtract" if subtract[span(cells)].any() else "value"
        if consumer is None:
            if reset == "subtract":
                remedy = 'Use reset="value", or export for the consumer "norse" or "rockpool"'
                yield Obstacle(subject, "NIR has no subtractive reset", remedy)
        elif reset not in consumer.resets:
            does = "resets to zero" if reset == "subtract" else "subtracts the threshold"
            problem = f"{consumer.title}'s importer always {does} after a spike"
            yield Obstacle(subject, problem, f'Use reset="{consumer.resets[0]}"')
        elif len(consumer.resets) > 1 and reset == "subtract" and not subtract.all():
            problem = (
                "its reset subtracts and other populations' do not, "
                f"but {consumer.title} allows only one kind"
            )
            yield Obstacle(subject, problem, "Give all populations the same kind of reset")


def _of_importer(plan: Plan, consumer: Consumer) -> Iterator[Obstacle]:
    title, mixed = consumer.title, mixed_cells(plan)
    for name, cells in plan.populations.items():
        subject, own = f"population {name!r}", span(cells)
        if (plan.neurons.v_init[own] != plan.neurons.v_reset[own]).any():
            problem = f"{title} ignores NIR's v_reset, so a cell must start at its reset"
            yield Obstacle(
                subject, problem, 'Set v_init to v_reset, or import the graph with reset="zero"'
            )
        if consumer.needs_spikes and working_range(plan)[1][own].any():
            problem = f"it is a read-out that never spikes, and {title} imports no LI node"
            yield Obstacle(subject, problem, "End the model with spiking neurons")
        if mixed[own].any():
            reached = (s for s, mask in plan.receiving.items() if (mask & mixed)[own].any())
            kinds = " and ".join(map(repr, reached))
            problem = (
                f"{title} runs one synaptic time constant a cell, and cells here receive {kinds}"
            )
            yield Obstacle(subject, problem, "Give all projections onto a cell the same synapse")
    delayed = {p.name: steps for p in plan.pathways if (steps := np.max(p.wiring.delays))}
    if delayed:
        names = [repr(name) for name in delayed]
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        longest = max(delayed.values()) * plan.dt
        problem = f"{title} runs no Delay node, and the delay here is up to {longest:g} ms"
        yield Obstacle(f"projection {', '.join(names[:3])}{more}", problem, "Set delay=0")
