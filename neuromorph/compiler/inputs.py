"""Stimuli -> the numbers that every backend is fed, made a block of steps at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compiler.keys import stream_key
from neuromorph.compiler.plan import Plan
from neuromorph.compiler.timing import to_steps
from neuromorph.errors import ModelError
from neuromorph.graph.network import Network
from neuromorph.graph.signals import Schedule, Signal, require_signal_size, signal
from neuromorph.graph.stimuli import Poisson, SpikeTimes, checked_stimulus
from neuromorph.graph.values import require

COUNT = np.uint16


@dataclass(frozen=True, eq=False)
class Inputs:
    """What comes from outside the neurons in the steps from `start` on, one row for each step."""

    start: int
    counts: Array
    """Spikes that each source cell emits in the step. They arrive later, like any spike."""
    currents: Floats
    """The current in pA of each of `Plan.driven_cells`."""

    def __len__(self) -> int:
        return len(self.counts)


class _Stepwise:
    """A signal on the grid: `values[k]` holds from step `changes[k]`."""

    def __init__(self, value: Signal, dt: float, what: str, scale: float = 1.0) -> None:
        if not isinstance(value, Schedule):
            value = Schedule([0], value.reshape(1, -1))
        steps = to_steps(value.times, dt, f"{what}: times")
        rule = f"at least a step ({dt:g} ms) after the time before it. Use a smaller dt"
        require(np.diff(steps, prepend=-1) > 0, value.times, f"{what}: times", "ms", rule)
        self.changes = steps
        self.values = np.vstack([np.zeros_like(value.values[0]), value.values * scale])

    def rows(self, steps: range) -> Ints:
        """Return the row of `values` that holds in each step."""
        return np.searchsorted(self.changes, np.arange(steps.start, steps.stop), side="right")


class _PoissonEmitter:
    def __init__(self, name: str, size: int, stimulus: Poisson, dt: float) -> None:
        self._name, self._size = name, size
        self._means = _Stepwise(stimulus.rate, dt, f"source {name!r}: rate", scale=dt / 1000)

    def emit(self, out: Array, first: int, steps: range, seed: int, trial: int) -> None:
        from neuromorph.compiler.noise import poisson_counts  # Numba takes a while to import.

        key = np.uint64(stream_key(seed, "poisson", self._name))
        means, rows = self._means.values, self._means.rows(steps)
        poisson_counts(out, first, self._size, means, rows, key, trial, steps.start)


class _ListEmitter:
    def __init__(self, name: str, size: int, stimulus: SpikeTimes, dt: float) -> None:
        steps = to_steps(stimulus.times, dt, f"source {name!r}: times")
        events, self._counts = np.unique(steps * size + stimulus.indices, return_counts=True)
        self._steps, self._cells = np.divmod(events, size)
        if self._counts.max(initial=0) > np.iinfo(COUNT).max:
            raise ModelError(
                f"source {name!r} has {self._counts.max()} spikes of one cell in one step, but "
                f"the limit is {np.iinfo(COUNT).max}. Use fewer spikes with a larger weight."
            )

    def emit(self, out: Array, first: int, steps: range, seed: int, trial: int) -> None:
        due = slice(*np.searchsorted(self._steps, [steps.start, steps.stop]))
        out[self._steps[due] - steps.start, first + self._cells[due]] = self._counts[due]


class Stimulation:
    """The stimuli of one condition, compiled.

    Args:
        network: Gives the stimuli and currents that `replaced` does not.
        plan: The compiled network.
        replaced: By name, a stimulus for a source or a current for a driven population.
    """

    def __init__(self, network: Network, plan: Plan, replaced: Mapping[str, Any]) -> None:
        self._plan = plan
        self._emitters: dict[str, _PoissonEmitter | _ListEmitter] = {}
        for name, source in network.sources.items():
            given = replaced.get(name, source.stimulus)
            stimulus = checked_stimulus(given, str(source), source.size, plan.dt)
            self._emitters[name] = (
                _PoissonEmitter(name, source.size, stimulus, plan.dt)
                if isinstance(stimulus, Poisson)
                else _ListEmitter(name, source.size, stimulus, plan.dt)
            )
        self._currents: dict[str, _Stepwise] = {}
        for name in plan.driven:
            population = network.populations[name]
            what = f"{population}: current"
            current = signal(replaced.get(name, population.neuron.current), "pA", what)
            require_signal_size(current, population.size, what)
            self._currents[name] = _Stepwise(current, plan.dt, what)

    def inputs(self, steps: range, seed: int, trial: int) -> Inputs:
        """Return the inputs of some steps. They do not depend on how a trial is cut up."""
        plan = self._plan
        counts = np.zeros((len(steps), plan.n_sources), COUNT)
        for name, emitter in self._emitters.items():
            emitter.emit(counts, plan.sources[name].start - plan.n_neurons, steps, seed, trial)
        currents = [np.empty((len(steps), 0))]
        for name, current in self._currents.items():
            shape = (len(steps), len(plan.populations[name]))
            currents.append(np.broadcast_to(current.values[current.rows(steps)], shape))
        return Inputs(steps.start, counts, np.ascontiguousarray(np.hstack(currents)))

    def source_counts(self, name: str, steps: range, seed: int, trial: int) -> Array:
        """Return the counts of one source alone, as `inputs` gives them."""
        counts = np.zeros((len(steps), len(self._plan.sources[name])), COUNT)
        self._emitters[name].emit(counts, 0, steps, seed, trial)
        return counts
