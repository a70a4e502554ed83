"""What PyNN's standard cells and synapses cannot express."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Obstacle, Pathway, Plan, span
from neuromorph.compile.program import Program
from neuromorph.describe.plasticity import common_signal
from neuromorph.describe.signals import ColouredNoise, Schedule, Sum, is_random, levels
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.describe.synapses import Conductance, Current, Jump, PerCell
from neuromorph.run.extras import with_extras

from .cells import CELLS, family, out_of_range, shape, shapes
from .rules import pair_rule, time_constant
from .stimuli import inputs_of
from .wiring import onto, projections, receptors

MAX_SYNAPSES = 1 << 25  # The script lists them one by one; this is 1 GiB of them.
EXTRAS = ("equations", "rise", "tau for each cell")  # Our own obstacles say which of these we take.

_FREEZE = "train it, then export nm.freeze(result)"
_UNLIKE = {
    ("LIF", "NMDA"): (
        "PyNN has no saturating gate or magnesium block",
        "Use a slow nm.Conductance",
    ),
    ("LIF", "DoubleExponential"): ("PyNN's rise time is that of the decay", "Use nm.Alpha"),
}


def plan_obstacles(plan: Plan) -> list[Obstacle]:
    """List every reason why the cells and synapses cannot be exported."""
    return with_extras(plan, "PyNN", ["conductance probes", *EXTRAS], lambda: _of_plan(plan))


def _of_plan(plan: Plan) -> list[Obstacle]:
    found = [each for name in plan.populations for each in _of_population(plan, name)]
    for pathway in plan.plastic:
        found += (Obstacle(f"projection {pathway.name!r}", *x) for x in _of_plastic(plan, pathway))
    if (size := sum(p.wiring.n_synapses for p in projections(plan))) > MAX_SYNAPSES:
        problem = (
            f"the export lists every synapse, here {size:,}, and our limit is {MAX_SYNAPSES:,}"
        )
        found.append(Obstacle("the network", problem, "Use fewer cells or sparser projections"))
    return found


def input_obstacles(program: Program) -> Iterator[Obstacle]:
    """List every reason why what the conditions feed them cannot be."""
    network = program.network
    for name, group in program.groups.items():
        if name in network.populations and network.populations[name].stochastic:
            yield Obstacle(str(group), "PyNN has no PoissonNeuron", "Use nm.LIF with Poisson input")
        fed = [x for x in inputs_of(program, name) if not isinstance(x, SpikeTimes)]
        if any(isinstance(x, Sum) for x in fed):
            problem = "its current is a sum, and the export takes one constant or Schedule"
            remedy = "Add the terms up in one Schedule, and use Poisson sources for noise"
            yield Obstacle(str(group), problem, remedy)
        if any(isinstance(x, ColouredNoise) for x in fed):
            remedy = "Use a Schedule, and Poisson sources for noise"
            yield Obstacle(str(group), "PyNN has no ColouredNoise", remedy)
        if any(is_random(x) for x in fed if not isinstance(x, Sum | ColouredNoise)):
            problem = (
                "its input is WhiteNoise or Redrawn, which PyNN's simulators do not have alike"
            )
            yield Obstacle(str(group), problem, "Use a Schedule, and Poisson sources for noise")
    for pathway in program.plan.plastic:
        own = network.projection(pathway.name).learning
        given = (own if c.learning is None else c.learning for c in program.conditions)
        gates = [common_signal(gate, "learning") for gate in given] if pathway.learning else []
        if any(np.any(levels(g) != 1) or (isinstance(g, Schedule) and g.times[0]) for g in gates):
            remedy = f"Leave learning at 1 in every condition, or {_FREEZE}"
            yield Obstacle(f"projection {pathway.name!r}", "PyNN cannot gate learning", remedy)


def _of_population(plan: Plan, name: str) -> Iterator[Obstacle]:
    subject, cells, pathways = (
        f"population {name!r}",
        span(plan.populations[name]),
        onto(plan, name),
    )
    if plan.neurons.subtract[cells].any():
        yield Obstacle(subject, "PyNN has no subtractive reset", 'Use reset="value"')
    if any(layer.present[cells].any() for layer in plan.adaptations):
        yield Obstacle(subject, "PyNN's leaky cells do not adapt", "Remove the adaptation")
    if not (cell := family(plan, name)):
        problem = "PyNN has no cell with its equations, threshold and reset"
        remedy = f"Use {' or '.join(f'nm.{x}' for x in CELLS)}, or run it on native, brian2 or lava"
        yield Obstacle(subject, problem, remedy)
        return
    if name in plan.models:
        yield from (Obstacle(subject, *x) for x in out_of_range(plan, name))
    for synapse in dict.fromkeys(p.synapse for p in pathways):
        if (own := shape(synapse)) not in CELLS[cell]:
            problem = f"PyNN's {cell} cell takes no such synapse"
            remedy = f"Use {' or '.join(f'nm.{x}' for x in CELLS[cell])}"
            yield Obstacle(
                f"{synapse!r} onto {subject}", *_UNLIKE.get((cell, own), (problem, remedy))
            )
    if len(types := [x for x in shapes(plan, name) if x in CELLS[cell]]) > 1:
        problem = (
            f"it receives {' and '.join(types)} synapses, and a PyNN population takes one type"
        )
        yield Obstacle(subject, problem, "Use one of them, or split the population")
    taken = receptors(plan, name)
    for kind in types:
        for receptor, sharing in taken.items():
            if len(rivals := [repr(s) for s in sharing if shape(s) == kind]) > 1:
                problem = f"{' and '.join(rivals)} would share its one {receptor} receptor in PyNN"
                yield Obstacle(subject, problem, "Make them equal, or split the population")
    if (
        len(
            {
                rule.tau_post
                for p in pathways
                if p.learning and (rule := pair_rule(p.learning, plan.dt))
            }
        )
        > 1
    ):
        problem = "its STDP rules differ in tau_post, which NEST and SpiNNaker keep in the cell"
        yield Obstacle(subject, problem, "Give them the same tau_post")


def _of_plastic(plan: Plan, pathway: Pathway) -> Iterator[tuple[str, str]]:
    if isinstance(vars(pathway.synapse).get("tau"), PerCell):
        problem = "its synapse has a tau for each cell, and the export of plasticity takes one"
        yield problem, "Give it one tau, or split the population"
    if learning := pathway.learning:
        if not pair_rule(learning, plan.dt):
            yield (
                "PyNN's only rule is STDP of all pairs, with amplitudes of 0 or more and no decay, "
                "normalisation or latency",
                f"Use such an nm.STDP, or {_FREEZE}",
            )
        elif learning.w_min < 0 or np.isinf(learning.w_max):
            yield "PyNN's STDP needs bounds of 0 or more", f"Set w_min and w_max, or {_FREEZE}"
        cells, leaky = span(pathway.post), plan.locate(pathway.post.start)[0] not in plan.models
        if (
            leaky
            and isinstance(pathway.synapse, Current | Jump)
            and (np.ptp(plan.neurons.tau_m[cells]) or np.ptp(plan.neurons.c_m[cells]))
        ):
            problem = "its cells differ in tau_m or c_m, so each would need its own bounds in PyNN"
            yield problem, "Make them equal, or split the population"
    if release := pathway.release:
        if learning:
            yield "PyNN has no synapse with both a rule and short-term plasticity", "Remove one"
        if not isinstance(pathway.synapse, Current | Conductance):
            yield (
                "PyNN's short-term plasticity needs a synapse that decays, and has no rise time",
                "Use nm.Current or nm.Conductance",
            )
        elif time_constant(release.recovery_decay, plan.dt) <= 2 * np.max(pathway.synapse.tau):
            problem = "PyNN's resources recover only once the synapse has decayed"
            yield problem, "Make tau_recovery more than twice the synapse's tau"
