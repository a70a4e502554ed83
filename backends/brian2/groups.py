"""Plan -> Brian2's groups of neurons and sources.

Brian2's default schedule gives the step rule. It integrates all variables together from their values
at the start of a step and delivers spikes afterwards, so what it delivers in step t acts in t + 1.
Users' names never enter the generated code: everything is numbered.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import brian2 as b2
import numpy as np
from brian2 import mM, ms, mV, nS, pA, pF

from neuromorph.backend import Plan, Probe, Synapse
from neuromorph.compile.junctions import coupling
from neuromorph.compile.plan import MAX_BURST
from neuromorph.describe.synapses import (
    NMDA,
    Conductance,
    Current,
    DoubleExponential,
    GapJunction,
    Jump,
)

_MEMBRANE = """
dv/dt = (v_rest - v)/tau_m + (current + i_syn + i_adapt)/c_m + jump/dt : volt (unless refractory)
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
_COUNT = "burst = int(v > v_threshold)*clip(floor((v - v_reset)/(v_threshold - v_reset)), 1, most)"

# What follows is written out for each synapse, or layer of adaptation, with its number for #.
_SYNAPSES: dict[type, str] = {  # Each gives the current or the conductance out#.
    Jump: "out# : amp",
    Current: """
        ds#/dt = -s#/tau# : amp
        tau# : second (constant)
        out# = s# : amp""",
    Conductance: """
        ds#/dt = -s#/tau# : siemens
        tau# : second (constant)
        out# = s# : siemens""",
    NMDA: """
        pooled# : siemens
        listed# : siemens
        unblocked# = 1/(1 + mg#*exp(clip(-0.062*v/mV, -200, 200))/(3.57*mM)) : 1
        out# = (pooled# + listed#)*unblocked# : siemens""",
    DoubleExponential: """
        ds#/dt = -s#/tau_rise# : UNIT
        drisen#/dt = feed#*s# - risen#/tau_decay# : UNIT
        of_s# : 1 (constant)
        of_x# : 1 (constant)
        out# = of_s#*risen# + of_x#*s# : UNIT""",
    GapJunction: """
        out# : siemens (constant)
        i# : amp""",
}
_CURRENT = "i# = out# : amp (constant over dt)"
_CONDUCTED = "i# = out#*(reversal# - v) : amp (constant over dt)"
_ADAPTATION = """
    dw#/dt = (coupling#*(v - v_rest) - w#)/tau_w# : amp
    dg#/dt = -g#/tau_w# : siemens
    tau_w# : second (constant)
    coupling# : siemens (constant)
    w_step# : amp (constant)
    g_step# : siemens (constant)
    e_adapt# : volt (constant)
"""
_CONSTANTS = {"reversal": mV, "mg": mM}


def make_neurons(plan: Plan, clock: Any, emitted: Any) -> Any:
    """Return one NeuronGroup for all populations. ``emitted(step, i)`` gives past bursts."""
    equations, resets, i_syn, i_adapt = [_MEMBRANE], [_RESET], ["0*amp"], ["0*amp"]
    neurons, constants = plan.neurons, dict[str, Any]()
    if counted := neurons.multiple.any():
        equations.append("burst : 1\nmost : 1 (constant)")
        resets.append("v -= (burst - 1)*(v_threshold - v_reset)")
        constants["emitted"] = emitted
    if floored := np.isfinite(neurons.v_min).any():
        equations.append("v_min : volt (constant)")
    states: dict[str, Any] = {}
    for k, synapse in enumerate(plan.synapses):
        text, own_constants, own_states = _synapse(plan, synapse)
        equations.append(text.replace("#", str(k)))
        i_syn.append(f"i{k}")
        constants |= {f"{name}{k}": value for name, value in own_constants.items()}
        states |= {f"{name}{k}": value for name, value in own_states.items()}
    for k in range(len(plan.adaptations)):
        equations.append(_ADAPTATION.replace("#", str(k)))
        i_adapt.append(f"g{k}*(e_adapt{k} - v) - w{k}")
        resets += [f"w{k} += w_step{k}", f"g{k} += g_step{k}"]
    equations.append(f"i_syn = {' + '.join(i_syn)} : amp (constant over dt)")
    equations.append(f"i_adapt = {' + '.join(i_adapt)} : amp (constant over dt)")
    equations += _conductances(plan)
    group = b2.NeuronGroup(
        plan.n_neurons,
        "\n".join(equations),
        method="euler",
        threshold="v > v_threshold",
        reset="\n".join(resets),
        refractory="dead_time",
        namespace=constants,
        name="neurons",
        clock=clock,
    )
    group.c_m = neurons.c_m * pF
    group.tau_m = neurons.tau_m * ms
    group.v_rest = neurons.v_rest * mV
    group.v_reset = neurons.v_reset * mV
    group.v_threshold = neurons.v_threshold * mV
    group.v = neurons.v_init * mV
    group.current = neurons.current * pA
    group.dead_time = (neurons.refractory + 1) * clock.dt  # Brian2 counts the spike's own step.
    group.subtract = neurons.subtract.astype(float)
    group.set_states(states)
    for k, layer in enumerate(plan.adaptations):
        states = {
            "tau_w": layer.tau * ms,
            "coupling": layer.coupling * nS,
            "w_step": layer.increment * ~layer.is_conductance * pA,
            "g_step": layer.increment * layer.is_conductance * nS,
            "e_adapt": layer.reversal * mV,
        }
        group.set_states({f"{name}{k}": values for name, values in states.items()})
    if counted:
        group.most = np.where(neurons.multiple, MAX_BURST, 1)
        group.run_regularly(_COUNT, when="before_thresholds")
    if floored:
        group.v_min = neurons.v_min * mV
        group.run_regularly("v = clip(v, v_min, inf*volt)", when="after_resets")
    if Jump() in plan.synapses:
        group.run_regularly("jump = 0*volt", when="after_groups")
    return group


def _synapse(plan: Plan, synapse: Synapse) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """Return a synapse's equations, its constants, and its values for each neuron."""
    text = next(text for kind, text in _SYNAPSES.items() if isinstance(synapse, kind))
    given, states = vars(synapse), {}
    constants = {n: given[n] * unit for n, unit in _CONSTANTS.items() if given.get(n) is not None}
    if isinstance(synapse, GapJunction):
        return text, constants, {"out": coupling(plan) * nS}
    if isinstance(synapse, Current | Conductance):
        states["tau"] = plan.time_constants(synapse) * ms
    if rise := plan.rises.get(synapse):
        constants |= {"tau_rise": rise.tau_rise * ms, "tau_decay": rise.tau_decay * ms}
        constants["feed"], states = rise.feed / ms, {"of_s": rise.of_s, "of_x": rise.of_x}
    unit, current = ("siemens", _CONDUCTED) if "reversal" in constants else ("amp", _CURRENT)
    return f"{text.replace('UNIT', unit)}\n{current}", constants, states


def _conductances(plan: Plan) -> list[str]:
    """Return the equations of the conductances that are recorded, or that other groups need."""
    own = {f"g_syn{k}": [f"out{k}"] * (s.weight_unit == "nS") for k, s in enumerate(plan.synapses)}
    sums = {
        **own,
        "g_syn": [name for names in own.values() for name in names],
        "g_adapt": [f"g{k}" for k in range(len(plan.adaptations))],
    }
    needed = {"g_syn"} if plan.models else set()
    needed |= {variable_of(plan, probe) for probe in plan.probes}
    return [
        f"{name} = {' + '.join(['0*siemens', *parts])} : siemens (constant over dt)"
        for name, parts in sums.items()
        if name in needed
    ]


def variable_of(plan: Plan, probe: Probe) -> str:
    """Return the name in the group of all neurons of what a probe asks for."""
    if probe.synapse is None:
        return probe.variable
    return f"{'i' if probe.variable == 'i_syn' else 'g_syn'}{plan.synapses.index(probe.synapse)}"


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


def numpy_function(function: Callable[..., Any], n_arguments: int) -> Any:
    """Make a Python function of pure numbers callable from Brian2's code."""
    wrapped = b2.Function(None, arg_units=[1] * n_arguments, return_unit=1)
    wrapped.implementations.add_implementation("numpy", function)
    return wrapped
