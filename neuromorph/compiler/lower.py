"""Network -> Plan."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping

import numpy as np

from neuromorph.arrays import Array, Ints
from neuromorph.compiler.pathways import lower_projection
from neuromorph.compiler.plan import Neurons, Plan, Probe
from neuromorph.compiler.timing import to_steps
from neuromorph.errors import ModelError
from neuromorph.graph.groups import Group, Population
from neuromorph.graph.network import Network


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
        if name in driven or not isinstance(population.neuron.current, np.ndarray)
    )
    pathways = tuple(
        pathway
        for projection in network.projections.values()
        for pathway in lower_projection(projection, populations | sources, network.dt, network.seed)
    )
    neurons, probes = _neurons(network, varying), _probes(network, populations)
    return Plan(network.dt, populations, sources, neurons, pathways, varying, probes)


def _number(groups: Iterable[Group], first: int) -> dict[str, range]:
    cells = {}
    for group in groups:
        cells[group.name] = range(first, first + group.size)
        first += group.size
    return cells


def _neurons(network: Network, driven: Collection[str]) -> Neurons:
    def gather(read: Callable[[Population], object]) -> Array:
        populations = network.populations.values()
        return np.concatenate([np.broadcast_to(np.asarray(read(p)), p.size) for p in populations])

    return Neurons(
        c_m=gather(lambda p: p.neuron.c_m),
        tau_m=gather(lambda p: p.neuron.tau_m),
        v_rest=gather(lambda p: p.neuron.v_rest),
        v_reset=gather(lambda p: p.neuron.v_reset),
        v_threshold=gather(lambda p: p.neuron.v_threshold),
        v_init=gather(lambda p: p.v_init),
        refractory=gather(lambda p: to_steps(p.neuron.refractory, network.dt, f"{p}: refractory")),
        current=gather(lambda p: 0.0 if p.name in driven else p.neuron.current),
        subtract=gather(lambda p: p.neuron.reset == "subtract"),
    )


def _probes(network: Network, populations: Mapping[str, range]) -> tuple[Probe, ...]:
    wanted: dict[str, list[Ints]] = {}
    for recording in network.recordings:
        first = populations[recording.cells.group.name].start
        wanted.setdefault(recording.variable, []).append(first + recording.cells.indices)
    return tuple(Probe(name, np.unique(np.concatenate(cells))) for name, cells in wanted.items())
