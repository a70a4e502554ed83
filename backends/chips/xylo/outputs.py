"""Which cells of a network can be Xylo's output neurons.

An output neuron hears hidden neurons only, has one synaptic state, sends nothing on, and spikes at
most once in a step.
"""

from __future__ import annotations

import numpy as np

from neuromorph.arrays import Bools
from neuromorph.backend import Plan, span

from .limits import Model


def read_out(plan: Plan) -> Bools:
    """Say which cells belong to the populations that end the network, and could be outputs."""
    found = np.asarray(sum(plan.receiving.values(), np.zeros(plan.n_neurons)) <= 1)
    reached = np.zeros(plan.n_neurons, bool)
    for pathway in plan.pathways:
        reached[span(pathway.post)] = True
        found[span(pathway.pre if pathway.pre.start < plan.n_neurons else pathway.post)] = False
    for cells in map(span, plan.populations.values()):
        found[cells] = found[cells].all() and reached[cells].any()
    return found


def output_cells(plan: Plan, model: Model) -> Bools:
    """Say which cells are output neurons: the whole read-out, or none if the chip has too few."""
    found = read_out(plan)
    return found & (found.sum() <= model.outputs)
