"""Xylo Audio 2, emulated in its own integer arithmetic."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Backend, Engine, Obstacle, Plan, Rounding, installed_version, span
from neuromorph.describe.synapses import Current
from neuromorph.judge.chips.demands import demands

from .limits import XYLO
from .quantise import quantise, roundings


class XyloBackend(Backend):
    """Quantises a network for Xylo, and runs it as the vendor's simulator would."""

    name = "xylo"
    exact = False

    def version(self) -> str:
        return installed_version("numba", "pip install numba")

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        found = [*XYLO.exceeded(demands(plan)), *_of_populations(plan), *_of_projections(plan)]
        return list(dict.fromkeys(found))

    def roundings(self, plan: Plan) -> list[Rounding]:
        return roundings(plan)

    def build(self, plan: Plan) -> Engine:
        from .emulator import XyloEngine

        return XyloEngine(plan, quantise(plan))


def _of_populations(plan: Plan) -> Iterator[Obstacle]:
    neurons = plan.neurons
    for name, cells in plan.populations.items():
        subject, own = f"population {name!r}", span(cells)
        if neurons.refractory[own].any():
            yield Obstacle(subject, "Xylo has no refractory period", "Set refractory=0")
        if np.any(neurons.v_init[own] != neurons.v_reset[own]):
            yield Obstacle(subject, "Xylo's neurons start at their reset", "Set v_init to v_reset")
        if name in plan.driven:
            problem = "Xylo's bias is constant, and this current changes or is random"
            yield Obstacle(subject, problem, "Deliver the changing part as spikes from a source")
        if any(layer.present[own].any() for layer in plan.adaptations):
            yield Obstacle(subject, "Xylo has no adaptation", "Remove the adaptation")


def _of_projections(plan: Plan) -> Iterator[Obstacle]:
    for pathway in plan.pathways:
        subject = f"projection {pathway.name!r}"
        if not isinstance(pathway.synapse, Current):
            problem = f"Xylo has only decaying currents, not {pathway.synapse!r}"
            yield Obstacle(subject, problem, "Use nm.Current")
        if np.any(pathway.wiring.delays):
            yield Obstacle(subject, "Xylo has no delays", "Set delay=0")
        if pathway.learning:
            yield Obstacle(subject, "Xylo does not learn", "Train it, then use nm.freeze(result)")
        if pathway.release:
            yield Obstacle(subject, "Xylo has no short-term plasticity", "Remove short_term")
