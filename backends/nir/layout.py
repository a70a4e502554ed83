"""Which nodes a plan becomes, and the units of their values."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Bools, Floats
from neuromorph.backend import Pathway, Plan, Synapse, span
from neuromorph.describe.synapses import Current

NEURONS = "neurons"


class Route(NamedTuple):
    """The synapses that share a weight matrix."""

    side: str
    """Where the spikes come from: "input" or "recurrent"."""
    synapse: Synapse | None
    """The type that has an LI node of its own; None if the weights feed the neurons directly."""
    delay: int
    """In steps."""


def mixed_cells(plan: Plan) -> Bools:
    """Say which neurons receive several types of synapse, which a CubaLIF cannot."""
    return sum(plan.receiving.values(), np.zeros(plan.n_neurons)) > 1


def routes(plan: Plan) -> dict[Route, list[Pathway]]:
    """Return the pathways that have synapses on each route."""
    found: dict[Route, list[Pathway]] = {}
    mixed = mixed_cells(plan).any()
    for pathway in plan.pathways:
        side = "recurrent" if pathway.pre.start < plan.n_neurons else "input"
        synapse = pathway.synapse if mixed and isinstance(pathway.synapse, Current) else None
        for delay in np.unique(pathway.wiring.delays):
            found.setdefault(Route(side, synapse, int(delay)), []).append(pathway)
    return found


def read_out(plan: Plan, most: float) -> Floats:
    """Return which cells each of at most so many outputs hears, as a matrix of 0 and 1.

    Each hears one cell: any, or else one that sends nothing on. If those are too many, each hears
    a whole population.
    """
    cells = np.eye(plan.n_neurons)
    senders = {plan.locate(pathway.pre.start)[0] for pathway in plan.pathways}
    last = [k for name, own in plan.populations.items() if name not in senders for k in own]
    if plan.n_neurons <= most or 0 < len(last) <= most:
        return cells if plan.n_neurons <= most else cells[last]
    return np.array([cells[span(own)].sum(axis=0) for own in plan.populations.values()])[
        : int(most)
    ]


def synapse_node(plan: Plan, side: str, synapse: Synapse) -> str:
    """Name the LI node of a synapse type."""
    return f"{side}_synapse_{plan.synapses.index(synapse)}"


def voltage_scale(plan: Plan) -> tuple[Floats, Floats]:
    """Return `origin` and `unit` in mV: a voltage x in the file is ``origin + unit * x``.

    NIR starts at 0, so that is where `v_init` goes. A cell that starts at its reset then has the
    reset 0 and the threshold 1, the form that most importers need.
    """
    return plan.neurons.v_init, plan.neurons.v_threshold - plan.neurons.v_reset
