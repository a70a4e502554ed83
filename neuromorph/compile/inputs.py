"""Stimuli -> the numbers that every backend is fed, made a block of steps at a time."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial, reduce
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.compile.plan import Plan
from neuromorph.compile.sampling import Coloured, Gaussian, Stepwise, on_grid, random_thresholds
from neuromorph.compile.timing import to_steps
from neuromorph.describe.conditions import Condition
from neuromorph.describe.groups import Population
from neuromorph.describe.network import Network
from neuromorph.describe.plasticity import Reward, common_signal
from neuromorph.describe.projection import Projection
from neuromorph.describe.signals import (
    ColouredNoise,
    WhiteNoise,
    is_random,
    levels,
    require_signal_size,
    signal,
    terms_of,
)
from neuromorph.describe.stimuli import MAX_SPIKES_PER_STEP, Poisson, SpikeTimes, checked_stimulus
from neuromorph.errors import ModelError
from neuromorph.support.seeds import stream_key
from neuromorph.support.threads import in_threads
from neuromorph.values import require

COUNT = np.uint16
_COUNTS_FOR_A_THREAD = 1 << 20  # Fewer are drawn sooner than a thread starts.


@dataclass(frozen=True, eq=False)
class Inputs:
    """What comes from outside the neurons in the steps from `start` on, one row for each step."""

    start: int
    counts: Array
    """Spikes that each source cell emits in the step. They arrive later, like any spike."""
    currents: Floats
    """The current in pA of each of `Plan.driven_cells`."""
    teaching: Floats
    """For each of `Plan.plastic`: the gate, the reward for the step, and the reward for each spike."""
    feeds: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """The values of `Plan.feeds`, each with a column for every cell of its population."""
    key: float = 0.0
    """A whole number. Added to a step's number, it gives that step's key for `Pathway.chance`."""

    def __len__(self) -> int:
        return len(self.counts)


class _PoissonEmitter:
    peak = np.inf

    def __init__(self, name: str, size: int, stimulus: Poisson, dt: float, substeps: int) -> None:
        self._name, self._size, self._substeps, dt = name, size, substeps, dt / substeps
        self._means = on_grid(stimulus.rate, name, size, dt, f"source {name!r}: rate", dt / 1000)
        self.random = bool(levels(stimulus.rate).any()) or is_random(stimulus.rate)

    def emit(self, out: Array, first: int, steps: range, seed: int, trial: int) -> None:
        if self._substeps == 1:
            self._draw(out, first, steps, seed, trial)
            return
        fine = np.empty((len(steps), self._substeps, self._size), COUNT)
        self._draw(fine.reshape(-1, self._size), 0, _divided(steps, self._substeps), seed, trial)
        out[:, first : first + self._size] = fine.sum(axis=1, dtype=COUNT)

    def _draw(self, out: Array, first: int, steps: range, seed: int, trial: int) -> None:
        if not self.random:
            out[:, first : first + self._size] = 0
            return
        means, rows = self._means.sample(steps, seed, trial)
        if isinstance(self._means, Gaussian):
            means = np.maximum(means, 0)
            rule = f"at most {MAX_SPIKES_PER_STEP} spikes a step. Lower its sd, or use a smaller dt"
            what = f"source {self._name!r}: a redrawn rate"
            require(means.max() <= MAX_SPIKES_PER_STEP, means.max(), what, "spikes a step", rule)
        _poisson(seed, self._name)(out, first, self._size, means, rows, trial, steps.start)


@lru_cache(maxsize=1024)
def _poisson(seed: int, name: str) -> Callable[..., None]:
    """Return the function that draws a source's counts."""
    from neuromorph.compile.poisson import poisson_counts  # Numba takes a while to import.

    return partial(poisson_counts, np.uint64(stream_key(seed, "poisson", name)))


class _ListEmitter:
    random = False

    def __init__(self, name: str, size: int, stimulus: SpikeTimes, dt: float) -> None:
        self._size, steps = size, to_steps(stimulus.times, dt, f"source {name!r}: times")
        events, self._counts = np.unique(steps * size + stimulus.indices, return_counts=True)
        self._steps, self._cells = np.divmod(events, size)
        self.peak = self._counts.max(initial=0)
        if self.peak > np.iinfo(COUNT).max:
            raise ModelError(
                f"source {name!r} has {self._counts.max()} spikes of one cell in one step, but "
                f"the limit is {np.iinfo(COUNT).max}. Use fewer spikes with a larger weight."
            )

    def emit(self, out: Array, first: int, steps: range, seed: int, trial: int) -> None:
        out[:, first : first + self._size] = 0
        due = slice(*np.searchsorted(self._steps, [steps.start, steps.stop]))
        out[self._steps[due] - steps.start, first + self._cells[due]] = self._counts[due]


class _Current:
    """The current that is injected into a population, as a sum of terms."""

    def __init__(self, population: Population, given: Any, dt: float, substeps: int) -> None:
        self._population, self._dt, what = population, dt, f"{population}: current"
        current = signal(given, "pA", what)
        require_signal_size(current, population.size, what)
        self.random = is_random(current) or bool(population.stochastic)
        self._terms: list[tuple[Stepwise | Gaussian, int]] = []
        self.noises: list[Gaussian] = []
        for term in terms_of(current):
            parts = substeps if isinstance(term, WhiteNoise | ColouredNoise) else 1
            stream = population.name + "\0" * len(self.noises)
            sampler = on_grid(term, stream, population.size, dt / parts, what)
            self._terms.append((sampler, parts))
            self.noises += [sampler] if isinstance(sampler, Gaussian) else []

    def follow(self, earlier: _Current) -> None:
        """Take over how far coloured noise has got, which saves drawing it again from the start."""
        for a, b in zip(earlier.noises, self.noises, strict=False):
            if isinstance(a, Coloured) and isinstance(b, Coloured) and a.decay == b.decay:
                b.reached = a.reached

    def sample(self, steps: range, seed: int, trial: int) -> Floats:
        population, found = self._population, []
        for term, parts in self._terms:
            values, rows = term.sample(_divided(steps, parts), seed, trial)
            found.append(_merged(values[rows], parts))
        if population.stochastic:
            found.append(-random_thresholds(population, self._dt, steps, seed, trial))
        return np.broadcast_to(reduce(np.add, found), (len(steps), population.size))


def _merged(values: Floats, parts: int) -> Floats:
    """Return the mean of each so many rows."""
    return values.reshape(-1, parts, values.shape[1]).mean(axis=1) if parts > 1 else values


def _beside(steps: range, tables: list[Floats]) -> Floats:
    return np.ascontiguousarray(np.hstack(tables), float) if tables else np.empty((len(steps), 0))


def _divided(steps: range, substeps: int) -> range:
    return range(steps.start * substeps, steps.stop * substeps)


def _teaching(projection: Projection, condition: Condition, dt: float) -> list[Stepwise]:
    gate = projection.learning if condition.learning is None else condition.learning
    reward = condition.reward or projection.reward or Reward()
    if projection.reward and projection.reward.cells is None and levels(reward.per_spike).any():
        raise ModelError(
            f"{projection} is rewarded per spike, but of no cells. "
            "Pass cells= to its Reward to say whose spikes count."
        )
    return [
        Stepwise(common_signal(gate, "learning"), dt, f"{projection}: learning"),
        Stepwise(reward.rate, dt, f"{projection}: reward", scale=dt),
        Stepwise(reward.per_spike, dt, f"{projection}: reward"),
    ]


class Stimulation:
    """The stimuli of one condition, compiled.

    What the condition does not replace comes from the network.

    With `substeps`, Poisson spikes and white noise are drawn at a step that many times finer, and
    merged. They have the same statistics, and follow those of a run at the finer step.

    Attributes:
        random: Whether two trials can differ.
        peak: The most spikes that a source cell can emit in a step; infinite for Poisson spikes.
    """

    def __init__(
        self, network: Network, plan: Plan, condition: Condition, substeps: int = 1
    ) -> None:
        self._plan, self._substeps = plan, substeps
        self._groups = {**network.sources, **network.populations}
        self._teaching = [
            _teaching(network.projection(p.name), condition, plan.dt) for p in plan.plastic
        ]
        self._emitters: dict[str, _PoissonEmitter | _ListEmitter] = {}
        self._currents: dict[str, _Current] = {}
        for name, source in network.sources.items():
            self._set(name, condition.stimuli.get(name, source.stimulus))
        for name in plan.driven:
            self._set(name, condition.stimuli.get(name, network.populations[name].neuron.current))
        self._by_chance = any(pathway.chance for pathway in plan.plastic)
        self.random = bool(plan.feeds) or self._by_chance
        self.random |= any(emitter.random for emitter in self._emitters.values())
        self.random |= any(current.random for current in self._currents.values())
        self.peak = max((emitter.peak for emitter in self._emitters.values()), default=0)

    def replaced(self, name: str, given: Any) -> Stimulation:
        """Return a copy with another stimulus for a source, or current for one of `Plan.driven`."""
        twin: Stimulation = copy.copy(self)
        twin._emitters, twin._currents = dict(self._emitters), dict(self._currents)
        twin._set(name, given)
        if name in self._currents:
            twin._currents[name].follow(self._currents[name])
        return twin

    def _set(self, name: str, given: Any) -> None:
        group, dt = self._groups[name], self._plan.dt
        if isinstance(group, Population):
            self._currents[name] = _Current(group, given, dt, self._substeps)
        elif isinstance(stimulus := checked_stimulus(given, str(group), group.size, dt), Poisson):
            self._emitters[name] = _PoissonEmitter(name, group.size, stimulus, dt, self._substeps)
        else:
            self._emitters[name] = _ListEmitter(name, group.size, stimulus, dt)

    def inputs(self, steps: range, seed: int, trial: int, threads: int = 1) -> Inputs:
        """Return the inputs of some steps. They do not depend on how a trial is cut up."""
        plan = self._plan
        counts = np.empty((len(steps), plan.n_sources), COUNT)
        # Many pieces let a core that is free take over from one that is held up.
        n = min(len(steps), counts.size // _COUNTS_FOR_A_THREAD)
        if min(n, threads) < 2:
            self._emit(counts, steps, seed, trial)
        else:
            edges = [len(steps) * k // n for k in range(n + 1)]
            pieces = starmap(slice, pairwise(edges))
            in_threads(
                lambda own: self._emit(counts[own], steps[own], seed, trial), pieces, threads
            )
        currents = _beside(steps, [x.sample(steps, seed, trial) for x in self._currents.values()])
        feeds = _beside(steps, [self._noise(*feed, steps, seed, trial) for feed in plan.feeds])
        key = stream_key(seed, "release", str(trial)) >> 12 if self._by_chance else 0
        teaching = np.empty((len(steps), len(plan.plastic), 3))
        for number, signals in enumerate(self._teaching):
            for column, (values, rows) in enumerate(each.sample(steps) for each in signals):
                teaching[:, number, column] = values[rows, 0]
        return Inputs(steps.start, counts, currents, teaching, feeds, float(key))

    def _emit(self, counts: Array, steps: range, seed: int, trial: int) -> None:
        for name, emitter in self._emitters.items():
            first = self._plan.sources[name].start - self._plan.n_neurons
            emitter.emit(counts, first, steps, seed, trial)

    def _noise(self, population: str, name: str, steps: range, seed: int, trial: int) -> Floats:
        """Draw ``xi`` or ``rand`` for a population that follows equations."""
        from neuromorph.compile.noise import gaussians, uniforms

        size, key = self._groups[population].size, stream_key(seed, name, population)
        if name.startswith("rand"):
            return uniforms(size, steps, key, trial)
        fine = gaussians(size, _divided(steps, self._substeps), key, trial)
        return _merged(fine, self._substeps) / np.sqrt(self._plan.dt / self._substeps)

    def source_counts(self, name: str, steps: range, seed: int, trial: int) -> Array:
        """Return the counts of one source alone, as `inputs` gives them."""
        counts = np.empty((len(steps), len(self._plan.sources[name])), COUNT)
        self._emitters[name].emit(counts, 0, steps, seed, trial)
        return counts
