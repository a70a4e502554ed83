"""What PyNN's standard cells and synapses cannot express."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.backend import Obstacle, Pathway, Plan, span
from neuromorph.compile.program import Program
from neuromorph.describe.plasticity import common_signal
from neuromorph.describe.signals import Schedule, is_random, levels
from neuromorph.describe.stimuli import SpikeTimes
from neuromorph.describe.synapses import Conductance, Current
from neuromorph.run.extras import with_extras

from .rules import pair_rule, time_constant
from .stimuli import inputs_of
from .wiring import CELLS, onto, projections, receptors

MAX_SYNAPSES = 1 << 25  # The script lists them one by one; this is 1 GiB of them.

_FREEZE = "train it, then export nm.freeze(result)"


def plan_obstacles(plan: Plan) -> list[Obstacle]:
    """List every reason why the cells and synapses cannot be exported."""
    return with_extras(plan, "PyNN", ["conductance probes"], lambda: _of_plan(plan))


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
        if any(not isinstance(x, SpikeTimes) and is_random(x) for x in inputs_of(program, name)):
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
    synapses = list(dict.fromkeys(p.synapse for p in pathways))
    for synapse in synapses:
        if type(synapse) not in CELLS:
            problem = "PyNN has no saturating gate or magnesium block"
            yield Obstacle(f"{synapse!r} onto {subject}", problem, "Use a slow nm.Conductance")
    if len(types := sorted({type(s).__name__ for s in synapses if type(s) in CELLS})) > 1:
        problem = (
            f"it receives {' and '.join(types)} synapses, and a PyNN population takes one type"
        )
        yield Obstacle(subject, problem, "Use one of them, or split the population")
    taken = receptors(plan, name)
    for kind in (Current, Conductance):
        for receptor, sharing in taken.items():
            if len(rivals := [repr(s) for s in sharing if isinstance(s, kind)]) > 1:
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
    if learning := pathway.learning:
        if not pair_rule(learning, plan.dt):
            yield (
                "PyNN's only rule is STDP of all pairs, with amplitudes of 0 or more and no decay, "
                "normalisation or latency",
                f"Use such an nm.STDP, or {_FREEZE}",
            )
        elif learning.w_min < 0 or np.isinf(learning.w_max):
            yield "PyNN's STDP needs bounds of 0 or more", f"Set w_min and w_max, or {_FREEZE}"
        cells = span(pathway.post)
        if np.ptp(plan.neurons.tau_m[cells]) or np.ptp(plan.neurons.c_m[cells]):
            problem = "its cells differ in tau_m or c_m, so each would need its own bounds in PyNN"
            if not isinstance(pathway.synapse, Conductance):
                yield problem, "Make them equal, or split the population"
    if release := pathway.release:
        if learning:
            yield "PyNN has no synapse with both a rule and short-term plasticity", "Remove one"
        if not isinstance(pathway.synapse, Current | Conductance):
            yield "PyNN's short-term plasticity needs a synapse that decays", "Use nm.Current"
        elif time_constant(release.recovery_decay, plan.dt) <= 2 * pathway.synapse.tau:
            problem = "PyNN's resources recover only once the synapse has decayed"
            yield problem, "Make tau_recovery more than twice the synapse's tau"
