"""A task in a form that the rewriting steps can change, with what was seen of the original."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.pathways import as_matrices
from neuromorph.describe.conditions import Condition
from neuromorph.describe.connectors import AllToAll, Connector, OneToOne
from neuromorph.describe.groups import Slice
from neuromorph.describe.matrices import Drawn
from neuromorph.describe.network import Network, Recording, succeeding
from neuromorph.describe.neurons import LIF
from neuromorph.describe.signals import Redrawn, Schedule, levels
from neuromorph.describe.stimuli import Poisson, Stimulus
from neuromorph.describe.synapses import Conductance, Current, Synapse
from neuromorph.run.result import Result
from neuromorph.run.simulation import simulate
from neuromorph.run.task import Task
from neuromorph.support.formatting import in_words

_WATCHED = 16  # Cells of each population whose voltage is averaged.
_GLANCE = 6  # Trials.


@dataclass
class Cells:
    """A population, with its mean voltage in mV and its mean and highest rates in Hz."""

    size: int
    neuron: Any
    v_init: Any
    v: float = 0.0
    rate: float = 0.0
    peak: float = 0.0
    busiest: float = 0.0
    """The rate over a trial that only one cell in a hundred exceeds."""
    kind: str = ""
    """Groups of one kind mirror each other, and are changed alike."""
    added: bool = False
    driven: list[Any] = field(default_factory=list)
    """The current that each condition gives it, or None."""

    def change(self, **parameters: Any) -> None:
        """Replace some arguments of the neuron."""
        self.neuron = replace(self.neuron, **parameters)

    def inject(self, current: float) -> None:
        """Add a constant current in pA, by moving the resting voltage."""
        cell = self.neuron
        self.change(v_rest=cell.v_rest + current * cell.tau_m / cell.c_m)


@dataclass
class Feed:
    """A source, with its stimulus in the network and in each condition, and its mean rate in Hz."""

    size: int
    stimuli: list[Stimulus | None]
    rate: float = 0.0
    kind: str = ""

    @property
    def silent(self) -> bool:
        """Whether it fires only where a condition says so."""
        return isinstance(own := self.stimuli[0], Poisson) and not levels(own.rate).any()

    def multiply(self, factor: float) -> None:
        """Multiply all Poisson rates."""
        self.stimuli = [
            Poisson(_times(x.rate, factor)) if isinstance(x, Poisson) else x for x in self.stimuli
        ]
        self.rate *= factor


@dataclass
class Link:
    """A projection, with the mean over its population's cells of the summed weights onto each."""

    name: str
    pre: str
    post: str
    synapse: Synapse
    weights: Any
    total: float
    connect: Connector = field(default_factory=AllToAll)
    delay: Any = 0.0
    cells: tuple[Ints | None, Ints | None] = (None, None)
    """The senders and the receivers, where those are not the whole groups."""
    plasticity: dict[str, Any] = field(default_factory=dict)
    tuned: bool = True
    own: bool = False
    """Whether it comes from a relay, and stands for a population's synapses onto itself."""

    def scale(self, factor: float) -> None:
        """Multiply the weights."""
        self.weights, self.total = self.weights * factor, self.total * factor

    @property
    def uniform(self) -> bool:
        """Whether it treats all cells of both groups alike, so that their numbers can change."""
        whole = self.cells[0] is None and self.cells[1] is None and not self.plasticity
        plain = isinstance(self.weights, float) and isinstance(self.delay, float)
        return whole and plain and self.connect in (AllToAll(), OneToOne())


@dataclass
class Draft:
    """The parts of a task."""

    original: Task
    dt: float
    populations: dict[str, Cells]
    sources: dict[str, Feed]
    links: list[Link]

    @property
    def leaky(self) -> dict[str, Cells]:
        """The original's populations of `LIF` cells."""
        return {
            n: c for n, c in self.populations.items() if isinstance(c.neuron, LIF) and not c.added
        }

    def as_current(self, link: Link, tau: float) -> None:
        """Give a current or a jump another time constant, and the same charge."""
        c_m = float(np.mean(self.populations[link.post].neuron.c_m))
        link.scale((link.synapse.tau if isinstance(link.synapse, Current) else c_m) / tau)
        link.synapse = Current(tau)

    def copy(self) -> Draft:
        """Return a draft that can be changed without changing this one."""
        populations = {name: copy.copy(cells) for name, cells in self.populations.items()}
        sources = {name: copy.copy(feed) for name, feed in self.sources.items()}
        links = [copy.copy(link) for link in self.links]
        return replace(self, populations=populations, sources=sources, links=links)

    def group(self, name: str) -> Cells | Feed:
        """Return a population or a source."""
        return self.populations[name] if name in self.populations else self.sources[name]

    def onto(self, name: str) -> list[Link]:
        """Return the links that end on a population."""
        return [link for link in self.links if link.post == name]

    def unused(self, name: str) -> str:
        """Return a name like this one that no group or link has."""
        while name in {*self.populations, *self.sources, *(link.name for link in self.links)}:
            name += "'"
        return name

    def drive(self, link: Link) -> float:
        """Return the mean current in pA that a link gives a cell at the original's rates."""
        cells, synapse = self.populations[link.post], link.synapse
        arriving = link.total * self.group(link.pre).rate / 1000
        if isinstance(synapse, Conductance):
            return arriving * synapse.tau * (synapse.reversal - cells.v)
        return arriving * (
            synapse.tau if isinstance(synapse, Current) else np.mean(cells.neuron.c_m)
        )

    def leaks(self, name: str) -> bool:
        """Say whether a population has a resting voltage to which it returns."""
        cell = self.populations[name].neuron
        return isinstance(cell, LIF) and bool(np.max(cell.tau_m) < 1000 * self.dt)

    def amplify(self, link: Link, factor: float) -> None:
        """Scale weights, and keep the mean input. That hardly moves the rates at which cells work."""
        before = self.drive(link)
        link.scale(factor)
        if self.leaks(link.post):
            self.populations[link.post].inject(before - self.drive(link))

    def can_record(self, asked: Recording) -> bool:
        """Say whether the cells and the synapse of one of the original's recordings still exist."""
        name = asked.cells.group.name
        synapses = [None, *(link.synapse for link in self.onto(name))]
        return asked.synapse in synapses and asked.cells.indices.min() < self.group(name).size

    def task(self) -> Task:
        """Build the task as it stands."""
        old, net = self.original, Network(self.dt, self.original.network.seed)
        for name, cells in self.populations.items():
            net.population(name, cells.size, cells.neuron, cells.v_init)
        for name, feed in self.sources.items():
            assert feed.stimuli[0]
            net.source(name, feed.size, feed.stimuli[0])
        for x in self.links:
            ends = zip((x.pre, x.post), x.cells, strict=True)
            pre, post = (net[name] if own is None else net[name][own] for name, own in ends)
            net.project(pre, post, x.synapse, x.weights, x.connect, x.delay, x.name, **x.plasticity)
        for asked in filter(self.can_record, old.network.recordings):
            group = net[asked.cells.group.name]
            kept = asked.cells.indices[asked.cells.indices < group.size]
            every = None if asked.every < self.dt * 1.001 else asked.every
            net.record(group[kept], asked.variable, asked.synapse, every=every)
        conditions = list(self._conditions())
        return replace(
            old, network=succeeding(old.network, net), conditions=conditions, counterpart=None
        )

    def _conditions(self) -> Iterator[Condition]:
        for k, condition in enumerate(self.original.conditions):
            fed = {name: feed.stimuli[k + 1] for name, feed in self.sources.items()}
            driven = {name: c.driven[k] for name, c in self.populations.items() if c.driven}
            yield replace(
                condition, stimuli={n: x for n, x in (fed | driven).items() if x is not None}
            )


def named(names: Iterable[str]) -> str:
    """List names for a sentence, each once."""
    return in_words([*map(repr, dict.fromkeys(names))])


def draft_of(task: Task, seen: Result) -> Draft:
    """Take a task apart, and note the rates and voltages at which its cells work."""
    net, plan = task.network, task.compile().plan

    def given(name: str) -> list[Any]:
        return [condition.stimuli.get(name) for condition in task.conditions]

    populations = {
        name: Cells(p.size, p.stochastic or p.neuron, p.v_init, driven=given(name))
        for name, p in net.populations.items()
    }
    sources = {name: Feed(s.size, [s.stimulus, *given(name)]) for name, s in net.sources.items()}
    links = []
    for name, p in net.projections.items():
        if isinstance(p.weights, Drawn) or isinstance(p.delay, Drawn):
            weights, delay = as_matrices(net, p)
            p = replace(p, weights=weights, connect=AllToAll(), delay=delay, keep_zeros=True)
        wirings = [pathway.wiring for pathway in plan.pathways if pathway.name == name]
        total = sum(float(np.mean(w.weights)) * w.n_synapses for w in wirings) / p.post.group.size
        changing = {"plasticity": p.plasticity, "learning": p.learning, "short_term": p.short_term}
        changing["keep_zeros"] = p.keep_zeros
        plastic = changing | {"reward": p.reward} if p.plasticity or p.short_term else {}
        ends = (p.pre.group.name, p.post.group.name)
        cells = (_part(p.pre), _part(p.post))
        links.append(
            Link(
                name,
                *ends,
                p.synapse,
                p.weights,
                total,
                p.connect,
                p.delay,
                cells,
                plastic,
                not plastic,
            )
        )
    draft = Draft(task, net.dt, populations, sources, links)
    _find_kinds(draft)
    _observe(draft, seen)
    return draft


def _part(chosen: Slice) -> Ints | None:
    return None if chosen.contiguous and len(chosen) == chosen.group.size else chosen.indices


def _times(signal: Any, factor: float) -> Any:
    if isinstance(signal, Redrawn):
        return replace(signal, mean=_times(signal.mean, factor), sd=_times(signal.sd, factor))
    scaled = levels(signal) * factor
    return Schedule(signal.times, scaled) if isinstance(signal, Schedule) else scaled


def _find_kinds(draft: Draft) -> None:
    """Name each group after the first that has its parameters and the same links to the same kinds."""
    groups: dict[str, Cells | Feed] = {**draft.populations, **draft.sources}
    marks: dict[str, Any] = {
        name: (g.size, repr((g.neuron, g.v_init)) if isinstance(g, Cells) else g.silent)
        for name, g in groups.items()
    }
    for _ in range(min(len(groups), 8)):
        for name, group in groups.items():
            group.kind = next(other for other in groups if marks[other] == marks[name])
        for name, group in groups.items():
            own = (x for x in draft.links if name in (x.pre, x.post))
            seen = (
                (
                    x.pre == name,
                    x.post == name,
                    groups[x.pre].kind,
                    groups[x.post].kind,
                    repr(x.synapse),
                    f"{x.total:.9g}",
                )
                for x in own
            )
            marks[name] = group.kind, sorted(seen)


def _observe(draft: Draft, seen: Result) -> None:
    """Fill in the mean voltages and the rates. Groups of one kind get the same."""
    task, watched = draft.original, draft.original.network.copy()
    for name, cells in draft.populations.items():
        watched.record(watched[name][:: -(-cells.size // _WATCHED)])
    places = np.unique(np.linspace(0, len(seen) - 1, _GLANCE).astype(int))
    numbers = [seen.trials[k].number for k in places]
    glance = simulate(replace(task, network=watched), trials=numbers, seed=seen.seed)
    edges = np.linspace(0, task.duration, max(round(task.duration / 100), 1) + 1)

    def kind_of(group: Cells | Feed, among: Sequence[str]) -> list[str]:
        return [name for name in among if draft.group(name).kind == group.kind]

    heard = {name: np.mean([t.rates(name).mean() for t in glance]) for name in draft.sources}
    for feed in draft.sources.values():
        feed.rate = float(np.mean([heard[name] for name in kind_of(feed, list(heard))]))
    for cells in draft.populations.values():
        names, stride = kind_of(cells, list(draft.populations)), -(-cells.size // _WATCHED)
        # The median leaves out the rise from the first voltage.
        cells.v = float(
            np.median([t.trace(watched[n][::stride]).mean(1) for t in glance for n in names])
        )
        counts = [np.histogram(t.spikes(n)[1], edges)[0] for t in seen for n in names]
        rates: Floats = np.array(counts) / cells.size / np.diff(edges) * 1000
        cells.rate, cells.peak = float(rates.mean()), float(rates.max())
        cells.busiest = float(np.percentile([t.rates(n) for t in seen for n in names], 99))
