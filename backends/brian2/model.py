"""Plan -> Brian2 objects.

Brian2's default schedule gives the step rule. It integrates all variables together from their values
at the start of a step and delivers spikes afterwards, so what it delivers in step t acts in t + 1.
Users' names never enter the generated code: everything is numbered.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import brian2 as b2
import numpy as np
from brian2 import ms, mV, pA, pF

from neuromorph.compiler.plan import Pathway, Plan
from neuromorph.graph.synapses import Current, Jump

_MEMBRANE = """
dv/dt = (v_rest - v)/tau_m + (current + i_syn)/c_m + jump/dt : volt (unless refractory)
jump : volt
current : amp
c_m : farad (constant)
tau_m : second (constant)
v_rest : volt (constant)
v_reset : volt (constant)
v_threshold : volt (constant)
dead_time : second (constant)
subtract : 1 (constant)
"""
_RESET = "v = v_reset + subtract*(v - v_threshold)"
_UNITS = {"mV": (mV, "volt"), "pA": (pA, "amp")}


def make_neurons(plan: Plan, clock: Any) -> Any:
    """Return one NeuronGroup for all populations."""
    equations, terms, constants = [_MEMBRANE], ["0*amp"], {}
    for k, synapse in enumerate(plan.synapses):
        if isinstance(synapse, Current):
            equations.append(f"ds{k}/dt = -s{k}/tau{k} : amp")
            terms.append(f"s{k}")
            constants[f"tau{k}"] = synapse.tau * ms
    equations.append(f"i_syn = {' + '.join(terms)} : amp (constant over dt)")
    group = b2.NeuronGroup(
        plan.n_neurons,
        "\n".join(equations),
        method="euler",
        threshold="v > v_threshold",
        reset=_RESET,
        refractory="dead_time",
        namespace=constants,
        name="neurons",
        clock=clock,
    )
    neurons = plan.neurons
    group.c_m = neurons.c_m * pF
    group.tau_m = neurons.tau_m * ms
    group.v_rest = neurons.v_rest * mV
    group.v_reset = neurons.v_reset * mV
    group.v_threshold = neurons.v_threshold * mV
    group.v = neurons.v_init * mV
    group.current = neurons.current * pA
    group.dead_time = (neurons.refractory + 1) * clock.dt  # Brian2 counts the spike's own step.
    group.subtract = neurons.subtract.astype(float)
    if Jump() in plan.synapses:
        group.run_regularly("jump = 0*volt", when="after_groups")
    return group


def make_sources(plan: Plan, clock: Any, emitted: Any) -> Any:
    """Return a group whose cell i has an event whenever ``emitted(step, i)`` is not 0."""
    return b2.NeuronGroup(
        plan.n_sources,
        "",
        threshold="emitted(timestep(t, dt), i) > 0",
        reset="",
        namespace={"emitted": emitted},
        name="sources",
        clock=clock,
    )


def make_synapses(plan: Plan, neurons: Any, sources: Any) -> Iterator[Any]:
    """Yield a Synapses object for each kind of synapse, from neurons and from sources."""
    for k, synapse in enumerate(plan.synapses):
        variable = "jump" if isinstance(synapse, Jump) else f"s{k}"
        pathways = [p for p in plan.pathways if p.synapse == synapse]
        if recurrent := [p for p in pathways if p.pre.start < plan.n_neurons]:
            yield _connect(f"recurrent{k}", neurons, neurons, recurrent, f"{variable}_post += w")
        if external := [p for p in pathways if p.pre.start >= plan.n_neurons]:
            # An event says that a source cell fired; how often is looked up when it arrives.
            on_pre = f"{variable}_post += w*emitted(timestep(t, dt) - lag, i)"
            yield _connect(f"external{k}", sources, neurons, external, on_pre)


def _connect(name: str, pre: Any, post: Any, pathways: Sequence[Pathway], on_pre: str) -> Any:
    first = 0 if pre is post else len(post)
    unit, dimension = _UNITS[pathways[0].synapse.weight_unit]
    parts = []
    for pathway in pathways:
        listed = pathway.wiring.listed()
        ends = (listed.senders + pathway.pre.start - first, listed.targets + pathway.post.start)
        parts.append(np.broadcast_arrays(*ends, listed.weights, listed.delays))
    i, j, weights, delays = map(np.concatenate, zip(*parts, strict=True))
    synapses = b2.Synapses(
        pre,
        post,
        f"w : {dimension} (constant)\nlag : integer (constant)",
        on_pre=on_pre,
        namespace=pre.namespace,
        name=name,
        clock=post.clock,
    )
    synapses.connect(i=i, j=j, namespace={})
    synapses.w = weights * unit
    synapses.lag = delays
    synapses.delay = delays * post.clock.dt
    return synapses
