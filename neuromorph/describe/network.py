"""The container that users add populations, sources and projections to."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.describe.connectors import AllToAll, Connector
from neuromorph.describe.distributions import EDGE, Distribution
from neuromorph.describe.equations.neuron import Neuron
from neuromorph.describe.groups import Cells, Group, Population, Slice, Source, select
from neuromorph.describe.including import Included
from neuromorph.describe.neurons import LIF, PoissonNeuron
from neuromorph.describe.plasticity import Reward, Rule, ShortTerm
from neuromorph.describe.projection import Projection
from neuromorph.describe.stimuli import Stimulus, checked_stimulus
from neuromorph.describe.synapses import Synapse
from neuromorph.errors import ModelError, unknown_name
from neuromorph.support.registry import Displayed
from neuromorph.support.seeds import uniform_stream
from neuromorph.values import per_cell, positive, require_resolved, require_size, whole

VARIABLES = {"v": "mV", "i_syn": "pA", "i_adapt": "pA"}
CONDUCTANCES = {"g_syn": "nS", "g_adapt": "nS"}
METHODS = ("euler", "exact")
MAX_CELLS = 10**8


@dataclass(frozen=True, eq=False)
class Recording:
    """A request to record one variable of some cells; see `Network.record`."""

    cells: Slice
    variable: str
    synapse: Synapse | None
    every: float


class Network(Displayed):
    """A graph of populations, sources and projections.

    Args:
        dt: The time step in ms.
        seed: The seed of the random wiring. Noise has its own seed, given with each run.
        method: ``"euler"`` for forward Euler, or ``"exact"`` to integrate `LIF` cells and their
            current synapses exactly, as NEST and Brian2 do. A `Neuron` keeps its own method.
    """

    _method = "euler"  # Also for a network that was pickled without one.

    def __init__(self, dt: float = 0.1, seed: int = 0, *, method: str = "euler") -> None:
        if not isinstance(method, str) or method not in METHODS:
            raise unknown_name("method for a Network", method, METHODS)
        self._method = str(method)
        self._dt = positive(dt, "ms", "Network: dt")
        if getattr(dt, "dtype", None) == np.float32:  # Its error would add up over the steps.
            self._dt = float(f"{self._dt:.7g}")
        self._seed = whole(seed, "Network: seed")
        self._groups: dict[str, Group] = {}
        self._projections: dict[str, Projection] = {}
        self._recordings: list[Recording] = []
        self._weight_recordings: dict[str, float] = {}
        self._earlier: list[Group] = []

    @property
    def dt(self) -> float:
        """The time step in ms."""
        return self._dt

    @property
    def seed(self) -> int:
        """The seed of the wiring."""
        return self._seed

    @property
    def method(self) -> str:
        """How linear cells and synapses are integrated."""
        return self._method

    @property
    def populations(self) -> Mapping[str, Population]:
        """The populations by name, in the order they were added."""
        return {name: g for name, g in self._groups.items() if isinstance(g, Population)}

    @property
    def sources(self) -> Mapping[str, Source]:
        """The sources by name, in the order they were added."""
        return {name: g for name, g in self._groups.items() if isinstance(g, Source)}

    @property
    def projections(self) -> Mapping[str, Projection]:
        """The projections by name, in the order they were added."""
        return dict(self._projections)

    @property
    def recordings(self) -> tuple[Recording, ...]:
        """What `record` has asked for."""
        return tuple(self._recordings)

    @property
    def weight_recordings(self) -> Mapping[str, float]:
        """What `record_weights` has asked for: the interval in ms, by projection."""
        return dict(self._weight_recordings)

    def __getitem__(self, name: str) -> Group:
        """Return the population or source of that name."""
        return select(self._groups, name).group

    def __contains__(self, name: str) -> bool:
        return name in self._groups

    def __copy__(self) -> Network:
        twin = object.__new__(type(self))
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def __repr__(self) -> str:
        cells = sum(map(len, self.populations.values()))
        return (
            f"<Network of {cells} neurons in {len(self.populations)} populations, "
            f"{len(self.sources)} sources, {len(self._projections)} projections, dt={self.dt:g} ms>"
        )

    def population(
        self,
        name: str,
        size: int,
        neuron: LIF | Neuron | PoissonNeuron,
        v_init: ArrayLike | Distribution | None = None,
    ) -> Population:
        """Add `size` neurons, which start each trial at `v_init` (mV).

        That is one number, one for each cell, or a distribution such as `Normal`, which is drawn once.
        By default a `LIF` starts at its `v_rest`, and a `Neuron` at its initial value.
        """
        owner = self._claim("population", name, self._groups)
        size = whole(size, f"{owner}: size", 1, MAX_CELLS)
        if not isinstance(neuron, LIF | Neuron | PoissonNeuron):
            raise ModelError(
                f"{owner}: the neuron is {neuron!r:.80}. Use nm.LIF(...) or nm.Neuron(...)."
            )
        neuron.check(owner, size, self.dt)
        stochastic = neuron if isinstance(neuron, PoissonNeuron) else None
        neuron = neuron.membrane(self.dt) if isinstance(neuron, PoissonNeuron) else neuron
        drawn = None
        if isinstance(v_init, Distribution):
            drawn = v_init.checked("mV", f"{owner}: v_init")
            shares = uniform_stream(self.seed, "v_init", name)(size)
            v_init = drawn.draw(shares.clip(EDGE, 1 - EDGE))
        start = None if v_init is None else per_cell(v_init, "mV", f"{owner}: v_init")
        require_size(np.asarray(start), size, f"{owner}: v_init")
        if isinstance(neuron, Neuron):
            start = neuron.first_state(owner, start)["v"]
        elif start is None:
            start = neuron.v_rest
        self._groups[name] = population = Population(name, size, neuron, start, stochastic, drawn)
        return population

    def source(self, name: str, size: int, stimulus: Stimulus) -> Source:
        """Add `size` input cells that emit the spikes of `stimulus`, a `Poisson` or `SpikeTimes`."""
        owner = self._claim("source", name, self._groups)
        size = whole(size, f"{owner}: size", 1, MAX_CELLS)
        source = Source(name, size, checked_stimulus(stimulus, owner, size, self.dt))
        self._groups[name] = source
        return source

    def project(
        self,
        pre: Cells,
        post: Cells,
        synapse: Synapse,
        weights: Any,
        connect: Connector | None = None,
        delay: Any = 0.0,
        name: str | None = None,
        *,
        plasticity: Rule | None = None,
        learning: Any = 1.0,
        reward: Reward | None = None,
        short_term: ShortTerm | None = None,
        keep_zeros: bool = False,
        release_probability: Any = None,
    ) -> Projection:
        """Connect the cells `pre` to the neurons `post`.

        Args:
            pre: The sending population or source, or a slice of one.
            post: The receiving population, or a slice of one.
            synapse: `Jump` (weights in mV), `Current` (pA), `Conductance` (nS), `NMDA` (nS),
                `Alpha` or `DoubleExponential` (pA or nS), or `GapJunction` (nS).
            weights: One number, or a dense or SciPy sparse matrix of shape (post, pre) whose zeros
                and masked entries are absent synapses. A pair that a sparse matrix lists twice has
                two synapses. With `OneToOne`, also one number for each pair. Or a `Normal`,
                `LogNormal`, `Uniform` or `Distance`, which gives each synapse its own value.
            connect: Which pairs are connected; all by default. With a matrix, a synapse exists
                where the connector makes one and the weight is not zero.
            delay: Time in ms on top of the one step that every spike takes; shaped like `weights`.
            name: By default ``"pre->post"``, numbered if repeated. The random wiring depends on it.
            plasticity: A learning rule. To start from blank synapses, pass ``weights=0``, or
                `keep_zeros`.
            learning: Scales the rule's changes of weight; a `Schedule` of 0 and 1 switches it.
            reward: A `Reward`, if the learning rule uses one.
            short_term: A `ShortTerm`, for short-term depression and facilitation.
            keep_zeros: Whether the zeros of a dense matrix of weights, and those that a sparse one
                stores, are synapses that start at 0.
            release_probability: The chance that a synapse transmits a spike; shaped like `weights`.
        """
        senders, receivers = select(self._groups, pre), select(self._groups, post)
        if name is None:
            name = stem = f"{senders.name}->{receivers.name}"
            repeat = 1
            while name in self._projections:
                repeat += 1
                name = f"{stem} #{repeat}"
        owner = self._claim("projection", name, self._projections)
        rule = AllToAll() if connect is None else connect
        changes = (plasticity, learning, reward, short_term, bool(keep_zeros), release_probability)
        projection = Projection(name, senders, receivers, synapse, weights, rule, delay, *changes)
        earners = (
            receivers if not reward or reward.cells is None else select(self._groups, reward.cells)
        )
        if not isinstance(earners.group, Population):
            raise ModelError(f"{owner}: a Reward's cells must be neurons, not {earners.group}.")
        for group in (senders.group, receivers.group, earners.group):
            counted = isinstance(group, Population) and group.neuron.reset == "multiple"
            if counted and projection.is_plastic:
                raise ModelError(
                    f"{owner} is plastic, but {group} can spike several times in a step, which "
                    'plasticity does not allow. Give those cells reset="subtract".'
                )
        synapse.check(owner, self.dt)
        self._projections[name] = projection
        return projection

    def include(self, circuit: Network, prefix: str) -> Included:
        """Add a copy of the network `circuit`, and put ``prefix.`` before each of its names.

        Random wiring and noise follow the new names, so two copies of a circuit are independent.
        """
        if not isinstance(circuit, Network):
            raise ModelError(
                f"Cannot include {circuit!r:.80}. Give a network, such as task.network."
            )
        if not isinstance(prefix, str) or not prefix:
            raise ModelError(f"The prefix must be a non-empty string, not {prefix!r:.80}.")
        if circuit.dt != self.dt:
            raise ModelError(
                f"The circuit {prefix!r} was made for a step of {circuit.dt:g} ms, but the network's is "
                f"{self.dt:g} ms. Give both the same dt."
            )
        if circuit.method != self.method:
            raise ModelError(
                f"The circuit {prefix!r} has the method {circuit.method!r}, but the network has "
                f"{self.method!r}. Give both the same method."
            )
        draft: Network = self.copy()  # If a name is taken, this network stays as it was.
        included = Included(prefix, draft._add_all(circuit, f"{prefix}."))
        vars(self).update(vars(draft))
        return included

    def record(
        self,
        cells: Cells,
        variable: str | Iterable[str] = "v",
        synapse: Synapse | None = None,
        every: float | None = None,
    ) -> None:
        """Record a variable of some neurons. Spikes are always recorded.

        Args:
            cells: A population, or a slice of one.
            variable: ``"v"``, the voltage at the end of a step (mV); ``"i_syn"``, the synaptic
                current that drove the step (pA); or ``"i_adapt"``, the same for adaptation.
                Positive currents depolarise. ``"g_syn"`` and ``"g_adapt"`` are the conductances
                behind them (nS). A `Neuron` also has its own state variables and named
                expressions. A list records several.
            synapse: With ``"i_syn"`` or ``"g_syn"``, count only the synapses that equal this one.
            every: The time between samples in ms, from time 0 on; every step by default.
        """
        chosen = select(self._groups, cells)
        if not isinstance(chosen.group, Population):
            raise ModelError(f"{chosen.group} has no state to record. Record a population.")
        listed: list[object] = (
            [*variable] if np.iterable(variable) and not isinstance(variable, str) else []
        )
        names = [known_variable(name, chosen.group) for name in listed or [variable]]
        if synapse is not None and not (
            {*names} <= {"i_syn", "g_syn"} and isinstance(synapse, Synapse)
        ):
            raise ModelError(
                f"Cannot record {variable!r} of {synapse!r:.80}. "
                'Ask for "i_syn" or "g_syn" with a synapse such as nm.NMDA(), or leave the synapse out.'
            )
        interval = self.dt if every is None else positive(every, "ms", "record: every")
        require_resolved(interval, self.dt, "record: every")
        self._recordings += [Recording(chosen, name, synapse, interval) for name in names]

    def record_weights(self, projection: Projection | str, every: float) -> None:
        """Record a plastic projection's weights at time 0 and then at intervals of `every` ms."""
        chosen = self.projection(projection)
        if not chosen.plasticity:
            raise ModelError(f"{chosen} has no learning rule, so its weights never change.")
        interval = positive(every, "ms", "record_weights: every")
        require_resolved(interval, self.dt, "record_weights: every")
        self._weight_recordings[chosen.name] = interval

    def projection(self, projection: Projection | str) -> Projection:
        """Return this network's projection of the same name."""
        name = projection.name if isinstance(projection, Projection) else projection
        if not isinstance(name, str) or name not in self._projections:
            raise unknown_name("projection", name, self._projections)
        return self._projections[name]

    def copy(self) -> Network:
        """Return a copy that can be extended without changing this network."""
        twin = Network(self.dt, self.seed)
        vars(twin).update(vars(copy.copy(self)))
        return twin

    def with_dt(self, dt: float) -> Network:
        """Return a copy with the time step `dt` (ms). Recordings of every step use the new step."""
        twin: Network = Network(dt, self.seed, method=self.method)
        twin._add_all(self, "")
        return succeeding(self, twin)

    def with_static_weights(self, weights: Mapping[str, Any]) -> Network:
        """Return a copy in which the named projections have these matrices, and no learning rule."""
        twin: Network = self.copy()
        for name, matrix in weights.items():
            twin._projections[name] = replace(
                self.projection(name),
                weights=matrix,
                connect=AllToAll(),
                plasticity=None,
                reward=None,
                keep_zeros=False,
            )
            twin._weight_recordings.pop(name, None)
        return twin

    def _add_all(self, circuit: Network, prefix: str) -> dict[str, Group]:
        groups: dict[str, Group] = {}
        for name, p in circuit.populations.items():
            groups[name] = self.population(
                prefix + name, p.size, p.stochastic or p.neuron, p.v_drawn or p.v_init
            )
        for name, source in circuit.sources.items():
            groups[name] = self.source(prefix + name, source.size, source.stimulus)

        def moved(cells: Cells) -> Slice:
            chosen = select({**circuit.populations, **circuit.sources}, cells)
            return Slice(groups[chosen.group.name], chosen.indices)

        for name, old in circuit.projections.items():
            reward = old.reward
            if reward and reward.cells is not None:
                reward = replace(reward, cells=moved(reward.cells))
            self.project(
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
                keep_zeros=old.keep_zeros,
                release_probability=old.release_probability,
            )
        for asked in circuit.recordings:
            every = None if asked.every == circuit.dt else asked.every
            self.record(moved(asked.cells), asked.variable, asked.synapse, every)
        for name, interval in circuit.weight_recordings.items():
            self.record_weights(prefix + name, interval)
        return groups

    @staticmethod
    def _claim(kind: str, name: str, taken: Mapping[str, object]) -> str:
        """Check a new name, and return how errors should refer to its owner."""
        if not isinstance(name, str) or not name:
            raise ModelError(f"A {kind}'s name must be a non-empty string, not {name!r:.80}.")
        if name in taken:
            raise ModelError(f"The network already has {taken[name]}. Choose another name.")
        return f"{kind} {name!r}"


def known_variable(name: object, group: Group) -> str:
    """Return the name of one variable that can be recorded from a group."""
    known = [*VARIABLES, *CONDUCTANCES]
    if isinstance(group, Population) and isinstance(group.neuron, Neuron):
        known = [*group.neuron.dynamics.variables, "i_syn", "g_syn"]
    if not isinstance(name, str) or name not in known:
        raise unknown_name("variable", name, known)
    return str(name)


def unit_of(variable: str) -> str:
    """Return the unit of a recorded variable. We do not know those of a `Neuron`'s own."""
    return (VARIABLES | CONDUCTANCES).get(variable, "")


def succeeding(earlier: Network, later: Network) -> Network:
    """Let the groups of a network stand for those of the same name in its rewritten form.

    A read-out may hold on to the objects that it was written with.
    """
    before = vars(earlier)
    vars(later)["_earlier"] = [*before["_earlier"], *before["_groups"].values()]
    return later


def present(network: Network, cells: Cells) -> Cells:
    """Return the network's own form of cells that may be those of a network which it succeeds."""
    group = cells.group if isinstance(cells, Slice) else cells
    if isinstance(group, str) or not any(group is old for old in vars(network)["_earlier"]):
        return cells
    return network[group.name][cells.indices] if isinstance(cells, Slice) else group.name
