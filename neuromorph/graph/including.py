"""Copy one network into another: as a part of it, or at another time step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from neuromorph.errors import ModelError
from neuromorph.graph.conditions import Condition
from neuromorph.graph.groups import Group, Slice
from neuromorph.graph.network import Cells, Network, select


@dataclass(frozen=True, eq=False)
class Included:
    """A circuit within a larger network. Index it with one of the circuit's own names."""

    prefix: str
    groups: Mapping[str, Group] = field(repr=False)

    def __getitem__(self, name: str) -> Group:
        return select(self.groups, name).group

    def condition(self, condition: Condition) -> Condition:
        """Return one of the circuit's own conditions, for the larger network."""
        stimuli = {self[name].name: stimulus for name, stimulus in condition.stimuli.items()}
        return replace(condition, stimuli=stimuli)


def copy_into(network: Network, circuit: Network, prefix: str) -> Included:
    """Add the groups, projections and recordings of `circuit` to `network`."""
    if not isinstance(circuit, Network):
        raise ModelError(f"Cannot include {circuit!r:.80}. Give a network, such as task.network.")
    if not isinstance(prefix, str) or not prefix:
        raise ModelError(f"The prefix must be a non-empty string, not {prefix!r:.80}.")
    if circuit.dt != network.dt:
        raise ModelError(
            f"The circuit {prefix!r} was made for a step of {circuit.dt:g} ms, but the network's is "
            f"{network.dt:g} ms. Give both the same dt."
        )
    return Included(prefix, _copy(network, circuit, f"{prefix}."))


def at_step(circuit: Network, dt: float) -> Network:
    """Return the same network with another time step. What it records in every step, it still does."""
    network = Network(dt, circuit.seed)
    _copy(network, circuit, "")
    return network


def _copy(network: Network, circuit: Network, prefix: str) -> dict[str, Group]:
    groups: dict[str, Group] = {}
    for name, p in circuit.populations.items():
        groups[name] = network.population(prefix + name, p.size, p.stochastic or p.neuron, p.v_init)
    for name, source in circuit.sources.items():
        groups[name] = network.source(prefix + name, source.size, source.stimulus)

    def moved(cells: Cells) -> Slice:
        chosen = select({**circuit.populations, **circuit.sources}, cells)
        return Slice(groups[chosen.group.name], chosen.indices)

    for name, old in circuit.projections.items():
        reward = old.reward
        if reward and reward.cells is not None:
            reward = replace(reward, cells=moved(reward.cells))
        network.project(
            moved(old.pre),
            moved(old.post),
            old.synapse,
            old.weights,
            old.connect,
            old.delay,
            prefix + name,
            plasticity=old.plasticity,
            learning=old.learning,
            reward=reward,
            short_term=old.short_term,
        )
    for asked in circuit.recordings:
        every = None if asked.every == circuit.dt else asked.every
        network.record(moved(asked.cells), asked.variable, asked.synapse, every)
    for name, interval in circuit.weight_recordings.items():
        network.record_weights(prefix + name, interval)
    return groups
