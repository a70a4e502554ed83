"""Gap junctions, which a Plan lists once in each direction."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.plan import Pathway, Plan, span
from neuromorph.compile.wiring import Listed
from neuromorph.describe.connectors import Random
from neuromorph.describe.matrices import is_matrix
from neuromorph.describe.projection import Projection
from neuromorph.describe.synapses import GapJunction
from neuromorph.errors import ModelError


def both_ways(projection: Projection, drawn: Pathway) -> list[Pathway]:
    """Return the junctions among the pairs that were drawn, and then their mirror image."""
    entries = drawn.matrix().tocoo()
    entries.sum_duplicates()
    pre, post = (
        drawn.pre.start + entries.col.astype(int),
        drawn.post.start + entries.row.astype(int),
    )
    weights, kept = entries.data, (pre != post) & (entries.data != 0)
    first = drawn.pre.start - projection.pre.indices.min()
    if projection.pre.group is projection.post.group:
        two_way = np.isin(pre - first, projection.post.indices)
        two_way &= np.isin(post - first, projection.pre.indices)
        _, own, mirror = np.intersect1d(pre << 32 | post, post << 32 | pre, return_indices=True)
        if (odd := np.flatnonzero(~np.isclose(weights[own], weights[mirror], 1e-9, 0))).size:
            a, b = own[odd[0]], mirror[odd[0]]
            raise ModelError(
                f"{projection}: the junction between cells {pre[a] - first} and {post[a] - first} has "
                f"{weights[a]:g} nS one way and {weights[b]:g} nS the other. Make the weights symmetric."
            )
        if isinstance(projection.connect, Random) and _is_symmetric(projection):
            kept &= ~two_way | (pre < post)  # Only one of a pair's two draws may count.
        else:
            kept[own] &= pre[own] < post[own]
    columns, rows, weights = entries.col[kept], entries.row[kept], weights[kept]
    if not weights.size:
        return []
    there = Listed.from_pairs(len(drawn.pre), columns, rows, weights, np.asarray(0))
    back = Listed.from_pairs(len(drawn.post), rows, columns, weights, np.asarray(0))
    return [
        replace(drawn, wiring=there),
        replace(drawn, pre=drawn.post, post=drawn.pre, wiring=back),
    ]


def _is_symmetric(projection: Projection) -> bool:
    """Say whether a pair that could be drawn in one direction could be in the other too."""
    weights: Any = projection.weights
    if not is_matrix(weights):
        return True
    own = projection.own_positions()
    shared = weights[np.flatnonzero(own >= 0)][:, own[own >= 0]] != 0
    return not (shared != shared.T).sum()


def coupling(plan: Plan) -> Floats:
    """Return the summed conductance of each neuron's gap junctions."""
    total = np.zeros(plan.n_neurons)
    for pathway in plan.pathways:
        if isinstance(pathway.synapse, GapJunction):
            total[span(pathway.post)] += pathway.matrix().sum(axis=1)
    return total


def require_stable(plan: Plan) -> None:
    """Raise if junctions are so strong that the voltages would swing."""
    total, limit = coupling(plan), plan.capacitances / plan.dt
    if (odd := np.flatnonzero(total > limit)).size:
        name, index = plan.locate(odd[0])
        raise ModelError(
            f"The gap junctions of cell {index} in population {name!r} add up to {total[odd[0]]:.4g} "
            f"nS, but Euler's method allows c_m/dt, {limit[odd[0]]:.4g} nS. "
            "Weaken them, or use a smaller dt."
        )
