"""Network -> pools of like cells, or every reason why it has no mean field."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.program import Program
from neuromorph.compile.sampling import on_grid
from neuromorph.compile.timing import to_steps
from neuromorph.describe.conditions import Condition
from neuromorph.describe.connectors import AllToAll, OneToOne
from neuromorph.describe.groups import Group, Slice, Source
from neuromorph.describe.matrices import Drawn
from neuromorph.describe.network import Network
from neuromorph.describe.neurons import LIF
from neuromorph.describe.projection import Projection
from neuromorph.describe.signals import Noisy, Schedule, Signal, Sum, signal
from neuromorph.describe.stimuli import Poisson
from neuromorph.describe.synapses import NMDA, Conductance, Current
from neuromorph.errors import Obstacle
from neuromorph.run.backend import refuse
from neuromorph.run.extras import foreign_parts
from neuromorph.values import not_negative

MAX_POOLS = 16  # The number of fixed points can grow exponentially with that of pools.
MAX_OPENING = 20.0  # Of alpha tau_rise; beyond it, rounding spoils the series for the NMDA gate.


@dataclass(frozen=True, eq=False)
class Afferents:
    """All that reaches one cell of each pool through one kind of synapse."""

    weights: Floats
    """(post, pre): the summed weight from each pool."""
    drive: Floats
    """Weight times rate (1/ms), summed over the Poisson sources."""
    noise: Floats
    """The same with the weights squared."""


@dataclass(frozen=True, eq=False)
class Pools:
    """A network reduced to one cell for each pool. Arrays have an entry for each of `cells`."""

    cells: Mapping[str, Slice]
    dt: float
    c_m: Floats
    tau_m: Floats
    v_rest: Floats
    v_reset: Floats
    v_threshold: Floats
    refractory: Floats
    current: Floats
    tau_noise: Floats
    """The time constant of the synapses that carry the Poisson input."""
    afferents: Mapping[Current | Conductance | NMDA, Afferents]


def find_pools(network: Network, condition: Condition | None, time: float | None) -> Pools:
    """Reduce a network, or raise `UnsupportedError` with every obstacle."""
    return _Reduction(network, Condition() if condition is None else condition, time).pools()


def _partition(network: Network) -> Iterator[Slice]:
    """Cut each population into the sets of cells that no projection's selection tells apart."""
    ends = [end for p in network.projections.values() for end in (p.pre, p.post)]
    for population in network.populations.values():
        labels = np.zeros(population.size, int)
        for end in ends:
            if end.group is population:
                labels[end.indices] += labels.max() + 1
                labels = np.unique(labels, return_inverse=True)[1]
        for first in np.sort(np.unique(labels, return_index=True)[1]):
            yield population[labels == labels[first]]


class _Reduction:
    """Notes each obstacle and goes on, with NaN for what it could not read."""

    def __init__(self, network: Network, condition: Condition, time: float | None) -> None:
        self.network, self.program = network, Program.compile(network, [condition])
        refuse(
            "This network has no mean field", foreign_parts(self.program.plan, "mean-field theory")
        )
        self.stimuli = condition.stimuli
        self.step: int | None = None
        if time is not None:
            self.step = int(to_steps(not_negative(time, "ms", "time"), network.dt, "time"))
        self.cells = {pool.name: pool for pool in _partition(network)}
        self.members = [self.program.resolve(pool)[1] for pool in self.cells.values()]
        self.obstacles: list[Obstacle] = []
        n = len(self.cells)
        self.afferents: dict[Any, Afferents] = defaultdict(
            lambda: Afferents(np.zeros((n, n)), np.zeros(n), np.zeros(n))
        )
        self.trains: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self.taus: list[set[float]] = [set() for _ in self.cells]

    def pools(self) -> Pools:
        if len(self.cells) > MAX_POOLS:
            problem = f"it has {len(self.cells)} pools, and the limit is {MAX_POOLS}"
            self.note("network", problem, "Use fewer populations and slices")
        parameters = self.neurons()
        rates = {name: self.rate(source) for name, source in self.network.sources.items()}
        for projection in self.network.projections.values():
            self.check_synapse(projection)
            if isinstance(projection.pre.group, Source):
                self.add_external(projection, rates[projection.pre.group.name])
            else:
                self.add_recurrent(projection)
        self.check_noise(parameters["tau_m"])
        refuse("This network has no mean field", list(dict.fromkeys(self.obstacles)))
        return Pools(
            cells=self.cells,
            dt=self.network.dt,
            tau_noise=np.array([tau for (tau,) in self.taus]),
            afferents=dict(self.afferents),
            **parameters,
        )

    def note(self, subject: object, problem: str, remedy: str) -> None:
        self.obstacles.append(Obstacle(str(subject), problem, remedy))

    def shared(self, values: Floats, what: str) -> Floats:
        """Turn a value for each neuron into one for each pool."""
        for name, members in zip(self.cells, self.members, strict=True):
            if np.ptp(values[members]) > 0:
                remedy = "Give them all the same value, or put each kind in its own population"
                self.note(f"pool {name!r}", f"its cells differ in {what}", remedy)
        return values[[members[0] for members in self.members]]

    def level(self, value: Signal, group: Group, what: str) -> Floats:
        """Return a rate or current for each cell of a group, as a simulation would read it."""
        if isinstance(value, Noisy | Sum):
            self.note(group, f"its {what} is {type(value).__name__}", "Give its mean instead")
        elif isinstance(value, Schedule) and self.step is None:
            self.note(group, f"its {what} is a Schedule", "Pass time= to say when to read it")
        else:
            step = self.step or 0
            stepwise = on_grid(value, group.name, group.size, self.network.dt, f"{group}: {what}")
            values, rows = stepwise.sample(range(step, step + 1), 0, 0)
            return np.broadcast_to(values[rows[0]], group.size)
        return np.full(group.size, np.nan)

    def neurons(self) -> dict[str, Floats]:
        currents = []
        for name, population in self.network.populations.items():
            assert isinstance(population.neuron, LIF)
            if population.neuron.adaptation:
                self.note(population, "its cells adapt", "Leave out the adaptation")
            if population.neuron.reset != "value":
                self.note(population, "its reset subtracts", 'Use reset="value"')
            if population.neuron.v_min is not None:
                self.note(population, "its voltage has a floor", "Leave out v_min")
            current = signal(self.stimuli.get(name, population.neuron.current), "pA", "current")
            currents.append(self.level(current, population, "current"))
        neurons = self.program.plan.neurons
        values = {n: vars(neurons)[n] for n in ("c_m", "tau_m", "v_rest", "v_reset", "v_threshold")}
        values["refractory"] = neurons.refractory * self.network.dt
        values["current"] = np.concatenate(currents)
        return {name: self.shared(value, name) for name, value in values.items()}

    def rate(self, source: Source) -> Floats:
        stimulus = self.stimuli.get(source.name, source.stimulus)
        if isinstance(stimulus, Poisson):
            return self.level(stimulus.rate, source, "rate") / 1000
        self.note(source, "it emits given spikes", "Use nm.Poisson, whose rate may be 0")
        return np.full(source.size, np.nan)

    def check_synapse(self, projection: Projection) -> None:
        synapse = projection.synapse
        if not isinstance(synapse, Current | Conductance | NMDA):
            self.note(projection, f"its synapse is {synapse}", "Use nm.Current or nm.Conductance")
        elif isinstance(synapse, NMDA) and synapse.alpha * synapse.tau_rise > MAX_OPENING:
            self.note(projection, f"alpha times tau_rise is above {MAX_OPENING:g}", "Lower either")

    def selected(self, cells: Slice) -> Ints:
        """Return 1 for each pool that is part of a selection, and 0 for the others."""
        firsts = [members[0] for members in self.members]
        return np.isin(firsts, self.program.resolve(cells)[1]).astype(int)

    def add_recurrent(self, projection: Projection) -> None:
        rule, weights = projection.connect, projection.weights
        low, high = (weights,) * 2 if isinstance(weights, float) else (weights.min(), weights.max())
        if low != high or isinstance(weights, Drawn):
            remedy = "Make a projection with one weight for each pair of pools"
            self.note(projection, f"its weights range from {low:g} to {high:g}", remedy)
        if not isinstance(rule, AllToAll):
            remedy = "Use nm.AllToAll(), with the same summed weight"
            self.note(projection, f"it connects neurons by {type(rule).__name__}", remedy)
            return
        pairs = np.outer(self.selected(projection.post), self.selected(projection.pre))
        senders = pairs * [len(members) for members in self.members]
        if not rule.self_connections:
            senders -= np.diag(pairs.diagonal())
        self.afferents[projection.synapse].weights[:] += high * senders

    def add_external(self, projection: Projection, rates: Floats) -> None:
        synapse, weights = projection.synapse, projection.weights
        post = self.program.resolve(projection.post)[1]
        if isinstance(synapse, NMDA):
            self.note(projection, "a source acts through NMDA", "Use nm.Conductance")
        if not isinstance(projection.connect, OneToOne):
            remedy = "Give each cell its own source cell, at the summed rate, through nm.OneToOne()"
            self.note(projection, "cells may share input spikes", remedy)
            return
        trains = set(zip(projection.pre.indices.tolist(), post.tolist(), strict=True))
        if trains & self.trains[projection.pre.group.name]:
            self.note(projection, "it repeats a train that its cells get", "Use a second source")
        self.trains[projection.pre.group.name] |= trains

        if isinstance(weights, Drawn):
            self.note(projection, "its weights differ between cells", "Give it one weight")
            return
        weight, rate = np.zeros((2, self.program.plan.n_neurons))
        weight[post] = weights if isinstance(weights, float) else weights.diagonal()
        rate[post] = rates[projection.pre.indices]
        weight = self.shared(weight, f"the weight of {projection}")
        rate = self.shared(rate, f"the rate of {projection.pre.group}")
        self.afferents[synapse].drive[:] += weight * rate
        self.afferents[synapse].noise[:] += weight**2 * rate
        if isinstance(synapse, Current | Conductance):
            for pool in np.flatnonzero(weight * rate):
                self.taus[pool].add(synapse.tau)

    def check_noise(self, tau_m: Floats) -> None:
        for name, taus, limit in zip(self.cells, self.taus, tau_m, strict=True):
            pool, listed = f"pool {name!r}", " and ".join(f"{tau:g}" for tau in sorted(taus))
            if not taus:
                remedy = "Connect a Poisson source one to one, through a current or conductance"
                self.note(pool, "its cells have no Poisson background of their own", remedy)
            elif len(taus) > 1:
                self.note(pool, f"its Poisson inputs decay in {listed} ms", "Give them one tau")
            elif max(taus) >= limit:
                problem = f"its Poisson input decays in {listed} ms"
                self.note(pool, problem, f"Use a tau well below tau_m ({limit:g} ms)")
