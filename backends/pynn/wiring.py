"""Sort a plan's synapses onto the two receptors of PyNN's cells."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.backend import Pathway, Plan, Synapse
from neuromorph.describe.synapses import Conductance, DoubleExponential

RECEPTORS = ("excitatory", "inhibitory")
_THRESHOLD = -50.0  # In mV, for cells that follow equations.


def projections(plan: Plan) -> list[Pathway]:
    """Return the first pathway of each projection. A second one only cancels self-connections."""
    first: dict[str, Pathway] = {}
    for pathway in plan.pathways:
        first.setdefault(pathway.name, pathway)
    return list(first.values())


def onto(plan: Plan, population: str) -> list[Pathway]:
    """Return those of `projections` that end in a population."""
    return [p for p in projections(plan) if p.post.start in plan.populations[population]]


def conducts(synapse: Synapse) -> bool:
    """Say whether a synapse is a conductance that one of PyNN's receptors could be."""
    return isinstance(synapse, Conductance | DoubleExponential) and synapse.reversal is not None


def scales(plan: Plan, pathway: Pathway) -> Floats:
    """Return what a user's weight of 1 is in the plan, for each cell of the receiving group."""
    name, first = plan.locate(pathway.post.start)
    found = np.full(len(plan.populations[name]), np.max(pathway.gain))
    found[first : first + len(pathway.post)] = pathway.gain
    return found


def receptors(plan: Plan, population: str) -> dict[str, list[Synapse]]:
    """Return the synapses that need each receptor of a population. PyNN has room for one."""
    pathways = onto(plan, population)
    kinds = dict.fromkeys(p.synapse for p in pathways)
    ranked = sorted(filter(conducts, kinds), key=lambda s: -vars(s)["reversal"])
    if ranked:  # A conductance may take either receptor, as its reversal gives the sign.
        threshold = plan.neurons.v_threshold[plan.populations[population].start]
        threshold = _THRESHOLD if population in plan.models else threshold
        split = int(len(ranked) > 1 or vars(ranked[0])["reversal"] > threshold)
        return {"excitatory": [*ranked[:split]], "inhibitory": [*ranked[split:]]}
    return {
        receptor: list(
            dict.fromkeys(p.synapse for p in pathways if sign(p.wiring.weights, 0).any())
        )
        for receptor, sign in zip(RECEPTORS, (np.greater_equal, np.less), strict=True)
    }


def synapse_rows(plan: Plan, pathway: Pathway) -> Iterator[tuple[str, Floats]]:
    """Yield each receptor that a projection uses, with rows of sender, receiver, weight and delay.

    Cells are counted within their whole groups, since sPyNNaker takes only some views.
    """
    (_, first_pre), (post, first_post) = plan.locate(pathway.pre[0]), plan.locate(pathway.post[0])
    listed = pathway.wiring.listed()
    columns = (
        listed.senders + first_pre,
        listed.targets + first_post,
        listed.weights,
        listed.delays,
    )
    rows = np.column_stack(np.broadcast_arrays(*columns))
    for other in plan.pathways:
        if other.name == pathway.name and other is not pathway:
            own = other.wiring.listed()
            rows = np.delete(
                rows, own.senders.astype(int) * len(pathway.post) + own.targets, axis=0
            )
    inhibits = rows[:, 2] < 0
    if conducts(pathway.synapse):
        inhibits[:] = pathway.synapse in receptors(plan, post)["inhibitory"]
    for receptor, chosen in zip(RECEPTORS, (~inhibits, inhibits), strict=True):
        if chosen.any():
            yield receptor, rows[chosen]
