"""Exact integration of linear cells, as a change of constants.

Over one step, a linear system moves by a fixed matrix. With other time constants, capacitances and
weights, the step rule has that very matrix, so no backend needs a second integrator.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, special

from neuromorph.arrays import Floats
from neuromorph.compile.learning import Learning
from neuromorph.compile.plan import Pathway, Plan, Rise, span
from neuromorph.compile.wiring import Packed
from neuromorph.describe.network import Network
from neuromorph.describe.neurons import LIF
from neuromorph.describe.synapses import Conductance, Current, DoubleExponential, Synapse
from neuromorph.errors import ModelError

_REMEDY = 'Use method="euler", or write the cell as an nm.Neuron, which has a method of its own.'


def stepped(synapse: Any, network: Network) -> Any:
    """Return the synapse that stands for a user's own in the Plan."""
    if network.method == "exact" and isinstance(synapse, Current | Conductance):
        return replace(synapse, tau=_slowed(np.asarray(synapse.tau), network.dt))
    return synapse


def rise(synapse: DoubleExponential, n_neurons: int) -> Rise:
    """Return the constants with which a pulse peaks at its weight, in continuous time."""
    ratio = np.log(synapse.tau_decay / synapse.tau_rise)
    peak_time = synapse.tau_rise / special.exprel(-ratio)
    feed = np.exp(peak_time / synapse.tau_decay) / synapse.tau_rise
    ones = np.ones(n_neurons)
    return Rise(synapse.tau_rise, synapse.tau_decay, float(feed), ones, 0 * ones)


def made_exact(plan: Plan, network: Network) -> Plan:
    """Change the constants of a plan whose synapses are already `stepped`."""
    # A cell that is not a LIF gets the mean of each synaptic variable over the step.
    leak, dt = np.zeros(plan.n_neurons), plan.dt
    for name, population in network.populations.items():
        if isinstance(population.neuron, LIF) and not population.stochastic:
            _require_linear(plan, name, population.neuron)
            leak[span(plan.populations[name])] = dt / population.neuron.tau_m
    cells, slowing = plan.neurons, special.exprel(-leak)
    return replace(
        plan,
        neurons=replace(cells, c_m=cells.c_m / slowing, tau_m=cells.tau_m / slowing),
        adaptations=tuple(
            replace(a, tau=_slowed(a.tau, dt), increment=a.increment * _gain(leak, dt / a.tau))
            for a in plan.adaptations
        ),
        pathways=tuple(_weighted(plan, pathway, leak) for pathway in plan.pathways),
        rises={synapse: _exact_rise(own, leak, dt) for synapse, own in plan.rises.items()},
    )


def _require_linear(plan: Plan, name: str, neuron: LIF) -> None:
    opening = f'Population {name!r} cannot be integrated with method="exact"'
    if any(a.reversal is not None or a.coupling.any() for a in neuron.adaptation):
        raise ModelError(f"{opening}, as its adaptation depends on the voltage. {_REMEDY}")
    for pathway in plan.pathways:
        if pathway.post.start in plan.populations[name] and pathway.synapse.weight_unit == "nS":
            raise ModelError(
                f"{opening}, as projection {pathway.name!r} gives it a conductance. {_REMEDY}"
            )


def _slowed(tau: Any, dt: float) -> Any:
    """Return the time constant that decays by Euler's rule as `tau` really does."""
    return tau / special.exprel(-dt / tau)


def _gain(leak: Floats, decay: Floats) -> Floats:
    """Return the constant current that moves the voltage in a step as a decaying current of 1 does."""
    return np.exp(-leak) * special.exprel(leak - decay) / special.exprel(-leak)


def _weighted(plan: Plan, pathway: Pathway, leak: Floats) -> Pathway:
    synapse: Synapse = pathway.synapse
    if not isinstance(synapse, Current | Conductance):
        return pathway
    post, wiring = span(pathway.post), pathway.wiring
    gains = _gain(leak[post], -np.log1p(-plan.dt / plan.time_constants(synapse)[post]))
    if not np.ptp(gains):
        gain, learning = float(gains[0]), pathway.learning
        if isinstance(wiring, Packed):
            wiring = replace(wiring, scale=gain)
        else:
            wiring = replace(wiring, weights=np.asarray(wiring.weights * gain))
        return replace(
            pathway, wiring=wiring, gain=gain, learning=learning and _rule(learning, gain)
        )
    if pathway.learning:
        raise ModelError(
            f'Projection {pathway.name!r} cannot learn with method="exact", as its targets differ in '
            'their time constants. Give each kind of cell a projection, or use method="euler".'
        )
    listed = wiring.listed()
    weights = listed.weights * gains[listed.targets]
    return replace(pathway, wiring=replace(listed, weights=weights), gain=gains)


def _rule(learning: Learning, gain: float) -> Learning:
    """Return the rule that does the same to weights which are `gain` times as large."""
    terms = tuple(
        replace(x, coefficient=x.coefficient * gain ** ((x.target == "weight") - x.weight))
        for x in learning.terms
    )
    bounds = {name: getattr(learning, name) * gain for name in ("w_min", "w_max")}
    return replace(learning, terms=terms, total=learning.total and learning.total * gain, **bounds)


def _exact_rise(own: Rise, leak: Floats, dt: float) -> Rise:
    leaks, which = np.unique(leak, return_inverse=True)
    rates = np.tile(np.diag([-dt / own.tau_rise, -dt / own.tau_decay, 0]), (len(leaks), 1, 1))
    rates[:, 1, 0], rates[:, 2, 1], rates[:, 2, 2] = own.feed * dt, 1, -leaks
    step = linalg.expm(rates)  # Of x, s, and the charge that the membrane keeps.
    of_x, of_s = (step[:, 2, :2] / special.exprel(-leaks)[:, None])[which].T
    taus = (float(_slowed(tau, dt)) for tau in (own.tau_rise, own.tau_decay))
    return Rise(next(taus), next(taus), float(step[0, 1, 0] / dt), of_s, of_x)
