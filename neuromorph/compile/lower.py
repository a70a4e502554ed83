"""Network -> Plan."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Ints
from neuromorph.compile.exact import made_exact, rise, stepped
from neuromorph.compile.footprint import count_listed
from neuromorph.compile.junctions import require_stable
from neuromorph.compile.pathways import lower_projection
from neuromorph.compile.plan import Adapting, Model, Neurons, Pathway, Plan, Probe
from neuromorph.compile.timing import to_steps
from neuromorph.describe.equations.neuron import Neuron
from neuromorph.describe.groups import Group, Population
from neuromorph.describe.network import Network
from neuromorph.describe.neurons import LIF, Adaptation
from neuromorph.describe.projection import Projection
from neuromorph.describe.synapses import DoubleExponential, Jump, Synapse
from neuromorph.errors import ModelError
from neuromorph.support.threads import in_threads, threads_for


def compile_network(
    network: Network, driven: Collection[str] = (), settable: Collection[str] = ()
) -> Plan:
    """Compile a network.

    Args:
        network: What to compile.
        driven: Populations whose current will differ between trials. Those whose current changes
            over time need not be named.
        settable: Projections whose weights the user will replace during a run.
    """
    if not network.populations:
        raise ModelError("The network has no neurons. Add some with network.population(...).")
    populations = _number(network.populations.values(), 0)
    sources = _number(network.sources.values(), sum(map(len, populations.values())))
    varying = tuple(
        name
        for name, population in network.populations.items()
        if name in driven
        or population.stochastic
        or not isinstance(population.neuron.current, np.ndarray)
    )

    def lower(p: Projection) -> list[Pathway]:
        return lower_projection(network, p, populations | sources, p.name in settable)

    projections = network.projections.values()
    threads = threads_for(sum(map(count_listed, projections)))
    pathways = tuple(chain.from_iterable(in_threads(lower, projections, threads)))
    probes, in_use = _probes(network, populations), {None, *(p.synapse for p in pathways)}
    models = {
        name: Model(
            populations[name], cell.dynamics, cell.parameters, cell.first_state(str(p), p.v_init)
        )
        for name, p in network.populations.items()
        if isinstance(cell := p.neuron, Neuron)
    }
    rising = {p.synapse for p in pathways if isinstance(p.synapse, DoubleExponential)}
    plan = Plan(
        dt=network.dt,
        populations=populations,
        sources=sources,
        neurons=_neurons(network, varying),
        adaptations=_adaptations(network),
        pathways=pathways,
        driven=varying,
        probes=tuple(probe for probe in probes if probe.synapse in in_use),
        idle_probes=tuple(probe for probe in probes if probe.synapse not in in_use),
        models=models,
        feeds=tuple((name, x) for name, model in models.items() for x in model.dynamics.noise),
        rises={s: rise(s, sum(map(len, populations.values()))) for s in rising},
    )
    require_stable(plan)
    _require_input_is_used(plan)
    return made_exact(plan, network) if network.method == "exact" else plan


def _require_input_is_used(plan: Plan) -> None:
    for name, model in plan.models.items():
        onto = (p for p in plan.pathways if p.post.start in model.cells)
        inputs = [f"projection {p.name!r}" for p in onto if not isinstance(p.synapse, Jump)]
        inputs += ["a current"] * bool(
            name in plan.driven or plan.neurons.current[model.cells].any()
        )
        if inputs and "I" not in model.dynamics.uses:
            raise ModelError(
                f"Population {name!r} receives {inputs[0]}, but its equations do not use I, so that "
                "would do nothing. Add a term such as I/c_m to dv/dt."
            )


def _number(groups: Iterable[Group], first: int) -> dict[str, range]:
    cells = {}
    for group in groups:
        cells[group.name] = range(first, first + group.size)
        first += group.size
    return cells


def _gather(network: Network, read: Callable[[Population], object]) -> Array:
    """Join a value, or one for each cell, of every population."""
    populations = network.populations.values()
    return np.concatenate([np.broadcast_to(np.asarray(read(p)), p.size) for p in populations])


def _neurons(network: Network, driven: Collection[str]) -> Neurons:
    gather = partial(_gather, network)

    def leaky(name: str, otherwise: object = None) -> Array:
        """Gather a parameter of `LIF`. Other cells get a value of our choice, or their first voltage."""

        def read(p: Population) -> Any:
            if isinstance(p.neuron, LIF) and (value := getattr(p.neuron, name)) is not None:
                return value
            return p.v_init if otherwise is None else otherwise

        return gather(read)

    def refractory(p: Population) -> Ints:
        time = 0.0 if isinstance(p.neuron.refractory, str) else p.neuron.refractory
        return to_steps(time, network.dt, f"{p}: refractory")

    return Neurons(
        c_m=leaky("c_m", np.inf),
        tau_m=leaky("tau_m", np.inf),
        v_rest=leaky("v_rest"),
        v_reset=leaky("v_reset"),
        v_threshold=leaky("v_threshold", np.inf),
        v_init=gather(lambda p: p.v_init),
        refractory=gather(refractory),
        current=gather(lambda p: 0.0 if p.name in driven else p.neuron.current),
        subtract=gather(lambda p: isinstance(p.neuron, LIF) and p.neuron.reset != "value"),
        multiple=gather(lambda p: p.neuron.reset == "multiple"),
        v_min=leaky("v_min", -np.inf),
    )


def _adaptations_of(population: Population) -> tuple[Adaptation, ...]:
    return population.neuron.adaptation if isinstance(population.neuron, LIF) else ()


def _adaptations(network: Network) -> tuple[Adapting, ...]:
    inert = Adaptation(tau=network.dt)

    def layer(k: int) -> Adapting:
        def gather(read: Callable[[Adaptation], object]) -> Array:
            return _gather(network, lambda p: read([*_adaptations_of(p)[k:], inert][0]))

        return Adapting(
            present=gather(lambda a: a is not inert),
            tau=gather(lambda a: a.tau),
            increment=gather(lambda a: a.increment),
            coupling=gather(lambda a: a.coupling),
            is_conductance=gather(lambda a: a.reversal is not None),
            reversal=gather(lambda a: 0.0 if a.reversal is None else a.reversal),
        )

    depth = max(len(_adaptations_of(p)) for p in network.populations.values())
    return tuple(map(layer, range(depth)))


def _probes(network: Network, populations: Mapping[str, range]) -> tuple[Probe, ...]:
    wanted: dict[tuple[str, Synapse | None, int], list[Ints]] = {}
    synapses = (projection.synapse for projection in network.projections.values())
    carrying = dict.fromkeys(synapse for synapse in synapses if not isinstance(synapse, Jump))
    for recording in network.recordings:
        if recording.synapse is not None and recording.synapse not in carrying:
            raise ModelError(
                f"Cannot record the current of {recording.synapse!r}: the synapses that carry a "
                f"current in this network are {list(carrying)}. Name one of them."
            )
        stride = int(to_steps(recording.every, network.dt, "record: every"))
        cells = populations[recording.cells.group.name].start + recording.cells.indices
        key = (recording.variable, stepped(recording.synapse, network), stride)
        wanted.setdefault(key, []).append(cells)
    return tuple(
        Probe(variable, np.unique(np.concatenate(cells)), synapse, stride)
        for (variable, synapse, stride), cells in wanted.items()
    )
