"""Stimuli -> the numbers that every backend is fed, made a block of steps at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.compile.plan import Plan
from neuromorph.compile.sampling import Gaussian, Stepwise, on_grid, random_thresholds
from neuromorph.compile.timing import to_steps
from neuromorph.describe.conditions import Condition
from neuromorph.describe.network import Network
from neuromorph.describe.plasticity import Reward, common_signal
from neuromorph.describe.projection import Projection
from neuromorph.describe.signals import WhiteNoise, is_random, levels, require_signal_size, signal
from neuromorph.describe.stimuli import MAX_SPIKES_PER_STEP, Poisson, SpikeTimes, checked_stimulus
from neuromorph.errors import ModelError
from neuromorph.support.seeds import stream_key
from neuromorph.values import require

COUNT = np.uint16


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
        from neuromorph.compile.poisson import poisson_counts  # Numba takes a while to import.

        key = np.uint64(stream_key(seed, "poisson", self._name))
        means, rows = self._means.sample(steps, seed, trial)
        if not (means[rows[0] : rows[-1] + 1] > 0).any():
            out[:, first : first + self._size] = 0
            return
        if isinstance(self._means, Gaussian):
            means = np.maximum(means, 0)
            rule = f"at most {MAX_SPIKES_PER_STEP} spikes a step. Lower its sd, or use a smaller dt"
            what = f"source {self._name!r}: a redrawn rate"
            require(means.max() <= MAX_SPIKES_PER_STEP, means.max(), what, "spikes a step", rule)
        poisson_counts(out, first, self._size, means, rows, key, trial, steps.start)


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
        self._plan, self._populations, replaced = plan, network.populations, condition.stimuli
        self._teaching = [
            _teaching(network.projection(p.name), condition, plan.dt) for p in plan.plastic
        ]
        self._emitters: dict[str, _PoissonEmitter | _ListEmitter] = {}
        for name, source in network.sources.items():
            given = replaced.get(name, source.stimulus)
            stimulus = checked_stimulus(given, str(source), source.size, plan.dt)
            self._emitters[name] = (
                _PoissonEmitter(name, source.size, stimulus, plan.dt, substeps)
                if isinstance(stimulus, Poisson)
                else _ListEmitter(name, source.size, stimulus, plan.dt)
            )
        self.random = any(emitter.random for emitter in self._emitters.values())
        self.peak = max((emitter.peak for emitter in self._emitters.values()), default=0)
        self._currents: dict[str, tuple[Stepwise | Gaussian, int]] = {}
        for name in plan.driven:
            population = network.populations[name]
            what = f"{population}: current"
            current = signal(replaced.get(name, population.neuron.current), "pA", what)
            require_signal_size(current, population.size, what)
            parts = substeps if isinstance(current, WhiteNoise) else 1
            self._currents[name] = (
                on_grid(current, name, population.size, plan.dt / parts, what),
                parts,
            )
            self.random |= is_random(current) or bool(population.stochastic)

    def inputs(self, steps: range, seed: int, trial: int) -> Inputs:
        """Return the inputs of some steps. They do not depend on how a trial is cut up."""
        plan = self._plan
        counts = np.empty((len(steps), plan.n_sources), COUNT)
        for name, emitter in self._emitters.items():
            emitter.emit(counts, plan.sources[name].start - plan.n_neurons, steps, seed, trial)
        currents = [np.empty((len(steps), 0))]
        for name, (current, parts) in self._currents.items():
            values, rows = current.sample(_divided(steps, parts), seed, trial)
            population, values = self._populations[name], values[rows]
            if parts > 1:
                values = values.reshape(len(steps), parts, -1).mean(axis=1)
            if population.stochastic:
                values = values - random_thresholds(population, plan.dt, steps, seed, trial)
            currents.append(np.broadcast_to(values, (len(steps), population.size)))
        teaching = np.empty((len(steps), len(plan.plastic), 3))
        for number, signals in enumerate(self._teaching):
            for column, (values, rows) in enumerate(each.sample(steps) for each in signals):
                teaching[:, number, column] = values[rows, 0]
        return Inputs(steps.start, counts, np.ascontiguousarray(np.hstack(currents)), teaching)

    def source_counts(self, name: str, steps: range, seed: int, trial: int) -> Array:
        """Return the counts of one source alone, as `inputs` gives them."""
        counts = np.empty((len(steps), len(self._plan.sources[name])), COUNT)
        self._emitters[name].emit(counts, 0, steps, seed, trial)
        return counts
