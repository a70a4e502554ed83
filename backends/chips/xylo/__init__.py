"""SynSense's Xylo chips, emulated in their own integer arithmetic."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from neuromorph.backend import (
    Backend,
    Chip,
    Engine,
    Obstacle,
    Plan,
    Rounding,
    installed_version,
    span,
)
from neuromorph.compile.program import Program
from neuromorph.compile.ranges import working_range
from neuromorph.describe.synapses import Current
from neuromorph.judge.chips.demands import demands

from .limits import MODELS, Model
from .outputs import output_cells, read_out
from .quantise import Configuration, quantise, roundings

_FARTHEST_START = 0.5  # Thresholds. A start nearer to the reset is rounded to it.


class XyloBackend(Backend):
    """Quantises a network for Xylo Audio 2, and runs it as the vendor's simulator would."""

    name = "xylo"
    exact = False
    extras = ("multiple", "v_min")

    def version(self) -> str:
        return installed_version("numba", "pip install numba")

    def obstacles(self, plan: Plan) -> list[Obstacle]:
        found = [*_CHIPS[self.name].exceeded(demands(plan)), *_of_wiring(plan, MODELS[self.name])]
        return list(dict.fromkeys([*found, *_of_populations(plan), *_of_projections(plan)]))

    def roundings(self, plan: Plan) -> list[Rounding]:
        return roundings(plan, self.configuration(plan))

    def configuration(self, plan: Plan) -> Configuration:
        """Quantise a plan that has no obstacles."""
        return quantise(plan, output_cells(plan, MODELS[self.name]))

    def build(self, plan: Plan) -> Engine:
        from .emulator import XyloEngine

        return XyloEngine(plan, self.configuration(plan), MODELS[self.name].title)


class XyloAudio3Backend(XyloBackend):
    """The same for Xylo Audio 3."""

    name = "xylo-audio3"


class XyloImuBackend(XyloBackend):
    """The same for Xylo IMU."""

    name = "xylo-imu"


def departures(model: Model, program: Program) -> Iterator[str]:
    """Say where the chip does something else than the network asks for."""
    plan = program.plan
    cells, outputs = plan.neurons, output_cells(plan, model)
    steps = np.array([s.tau for s in plan.synapses if isinstance(s, Current)]) / plan.dt
    leaky = cells.tau_m[cells.tau_m < 2**15 * plan.dt] / plan.dt
    if off := sorted({round(x, 1) for x in (*steps, *leaky) if abs(np.log2(x) % 1 - 0.5) < 0.45}):
        yield (
            f"Time constants such as {off[0]:g} steps become the nearest power of 2. "
            "Build or train the model with powers of 2."
        )
    if (steps < 1.4).any():
        yield "A synapse of one step lasts two on Xylo, which spreads each spike over time."
    spiking = ~working_range(plan)[1]
    for which, what in (
        (spiking & ~cells.subtract, "reset to a value, but Xylo subtracts the threshold"),
        (spiking & ~cells.multiple & ~outputs, "spike once in a step, but on Xylo up to 31 times"),
        (cells.multiple & outputs, "spike several times in a step, but Xylo's outputs only once"),
        (np.isfinite(cells.v_min), "have a floor to their voltage, which Xylo does not"),
    ):
        if names := [repr(n) for n, own in plan.populations.items() if which[span(own)].any()]:
            yield f"The cells of {', '.join(names)} {what}."
    if (wanted := read_out(plan).sum()) > model.outputs:
        yield (
            f"The read-out has {wanted} cells, but {model.title} has {model.outputs} output neurons. "
            "They run as hidden neurons, which a board gives only when it records its state."
        )


def _chip(name: str) -> Chip:
    notes = ["Xylo's reset always subtracts, and time constants become dt times a power of 2."]
    model = MODELS[name]
    return Chip(model.title, model.limits, name, True, None, notes, partial(departures, model))


_CHIPS = {name: _chip(name) for name in MODELS}
AUDIO2, AUDIO3, IMU = _CHIPS.values()


def _of_wiring(plan: Plan, model: Model) -> Iterator[Obstacle]:
    outputs = output_cells(plan, model)
    place = np.cumsum(~outputs) - 1
    for pathway in plan.pathways:
        subject = f"projection {pathway.name!r}"
        if pathway.pre.start >= plan.n_neurons:
            if place[pathway.post[-1]] >= model.wired:
                problem = f"inputs reach only the first {model.wired} neurons of {model.title}"
                yield Obstacle(subject, problem, "Add the cells with input first, or use fewer")
        elif outputs[pathway.post.start] and place[-1] - place[pathway.pre.start] >= model.wired:
            problem = f"outputs hear only the last {model.wired} hidden neurons of {model.title}"
            yield Obstacle(
                subject, problem, "Add the cells that feed the read-out last, or use fewer"
            )


def _of_populations(plan: Plan) -> Iterator[Obstacle]:
    neurons = plan.neurons
    for name, cells in plan.populations.items():
        subject, own = f"population {name!r}", span(cells)
        if neurons.refractory[own].any():
            yield Obstacle(subject, "Xylo has no refractory period", "Set refractory=0")
        start, top = (v[own] - neurons.v_reset[own] for v in (neurons.v_init, neurons.v_threshold))
        if np.any(np.abs(start) >= _FARTHEST_START * top):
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
