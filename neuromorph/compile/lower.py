"""Network -> Plan."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

import numpy as np

from neuromorph.arrays import Array, Ints
from neuromorph.compile.pathways import lower_projection
from neuromorph.compile.plan import Adapting, Neurons, Plan, Probe
from neuromorph.compile.timing import to_steps
from neuromorph.describe.groups import Group, Population
from neuromorph.describe.network import Network
from neuromorph.describe.neurons import Adaptation
from neuromorph.describe.synapses import Jump, Synapse
from neuromorph.errors import ModelError


def compile_network(network: Network, driven: Collection[str] = ()) -> Plan:
    """Compile a network.

    Args:
        network: What to compile.
        driven: Populations whose current will differ between trials. Those whose current changes
            over time need not be named.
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
    pathways = tuple(
        pathway
        for projection in network.projections.values()
        for pathway in lower_projection(network, projection, populations | sources)
    )
    probes, in_use = _probes(network, populations), {None, *(p.synapse for p in pathways)}
    return Plan(
        dt=network.dt,
        populations=populations,
        sources=sources,
        neurons=_neurons(network, varying),
        adaptations=_adaptations(network),
        pathways=pathways,
        driven=varying,
        probes=tuple(probe for probe in probes if probe.synapse in in_use),
        idle_probes=tuple(probe for probe in probes if probe.synapse not in in_use),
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
    return Neurons(
        c_m=gather(lambda p: p.neuron.c_m),
        tau_m=gather(lambda p: p.neuron.tau_m),
        v_rest=gather(lambda p: p.neuron.v_rest),
        v_reset=gather(lambda p: p.neuron.v_reset),
        v_threshold=gather(lambda p: p.neuron.v_threshold),
        v_init=gather(lambda p: p.v_init),
        refractory=gather(lambda p: to_steps(p.neuron.refractory, network.dt, f"{p}: refractory")),
        current=gather(lambda p: 0.0 if p.name in driven else p.neuron.current),
        subtract=gather(lambda p: p.neuron.reset != "value"),
        multiple=gather(lambda p: p.neuron.reset == "multiple"),
        v_min=gather(lambda p: -np.inf if p.neuron.v_min is None else p.neuron.v_min),
    )


def _adaptations(network: Network) -> tuple[Adapting, ...]:
    inert = Adaptation(tau=network.dt)

    def layer(k: int) -> Adapting:
        def gather(read: Callable[[Adaptation], object]) -> Array:
            return _gather(network, lambda p: read([*p.neuron.adaptation[k:], inert][0]))

        return Adapting(
            present=gather(lambda a: a is not inert),
            tau=gather(lambda a: a.tau),
            increment=gather(lambda a: a.increment),
            coupling=gather(lambda a: a.coupling),
            is_conductance=gather(lambda a: a.reversal is not None),
            reversal=gather(lambda a: 0.0 if a.reversal is None else a.reversal),
        )

    depth = max(len(p.neuron.adaptation) for p in network.populations.values())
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
        wanted.setdefault((recording.variable, recording.synapse, stride), []).append(cells)
    return tuple(
        Probe(variable, np.unique(np.concatenate(cells)), synapse, stride)
        for (variable, synapse, stride), cells in wanted.items()
    )
