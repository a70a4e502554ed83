"""The range of voltages for which a chip must find room in each cell."""

from __future__ import annotations

import numpy as np

from neuromorph.arrays import Bools, Floats
from neuromorph.compile.plan import Plan
from neuromorph.describe.synapses import Current

_HORIZON = 256  # The steps for which a cell without a leak is taken to add up its input.
_FAR = 1000


def working_range(plan: Plan) -> tuple[Floats, Bools]:
    """Return each cell's distance in mV from reset to threshold, and which cells never spike.

    A read-out has a threshold far beyond its reach, which must not set its scale. In its place
    stands half of what the cell would reach if all senders of one sign fired in every second step,
    and the strongest in each.
    """
    cells, n = plan.neurons, plan.n_neurons
    sums, strongest = np.zeros((2, n)), np.zeros(n)
    for pathway in plan.pathways:
        listed = pathway.wiring.listed()
        post, charge = pathway.post.start + listed.targets, listed.weights
        if isinstance(pathway.synapse, Current):
            charge = charge * pathway.synapse.tau / cells.c_m[post]
        for row, sign in zip(sums, (1, -1), strict=True):
            row += np.bincount(post, np.maximum(sign * charge, 0) + np.zeros(len(post)), n)
        np.maximum.at(strongest, post, np.abs(charge))
    step = sums.max(axis=0) / 2 + strongest + np.abs(cells.current) * plan.dt / cells.c_m
    offset = np.abs([cells.v_rest - cells.v_reset, cells.v_init - cells.v_reset]).max(axis=0)
    reach = offset + step * np.minimum(cells.tau_m / plan.dt, _HORIZON)
    gap = cells.v_threshold - cells.v_reset
    silent = (gap > _FAR * reach) & (reach > 0)
    for pathway in plan.plastic:  # Their weights may grow.
        silent[pathway.post.start : pathway.post.stop] = False
    return np.where(silent, reach / 2, gap), silent
