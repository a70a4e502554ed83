"""Stimuli -> the numbers that every backend is fed, made a block of steps at a time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.compiler.keys import stream_key
from neuromorph.compiler.plan import Plan
from neuromorph.compiler.sampling import Gaussian, Stepwise, on_grid
from neuromorph.compiler.timing import to_steps
from neuromorph.errors import ModelError
from neuromorph.graph.network import Network
from neuromorph.graph.signals import require_signal_size, signal
from neuromorph.graph.stimuli import MAX_SPIKES_PER_STEP, Poisson, SpikeTimes, checked_stimulus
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


class _PoissonEmitter:
    def __init__(self, name: str, size: int, stimulus: Poisson, dt: float) -> None:
        self._name, self._size = name, size
        self._means = on_grid(stimulus.rate, name, size, dt, f"source {name!r}: rate", dt / 1000)

    def emit(self, out: Array, first: int, steps: range, seed: int, trial: int) -> None:
        from neuromorph.compiler.noise import poisson_counts  # Numba takes a while to import.

        key = np.uint64(stream_key(seed, "poisson", self._name))
        means, rows = self._means.sample(steps, seed, trial)
        if not (means[rows[0] : rows[-1] + 1] > 0).any():
            return
        if isinstance(self._means, Gaussian):
            means = np.maximum(means, 0)
            rule = f"at most {MAX_SPIKES_PER_STEP} spikes a step. Lower its sd, or use a smaller dt"
            what = f"source {self._name!r}: a redrawn rate"
            require(means.max() <= MAX_SPIKES_PER_STEP, means.max(), what, "spikes a step", rule)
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
        self._currents: dict[str, Stepwise | Gaussian] = {}
        for name in plan.driven:
            population = network.populations[name]
            what = f"{population}: current"
            current = signal(replaced.get(name, population.neuron.current), "pA", what)
            require_signal_size(current, population.size, what)
            self._currents[name] = on_grid(current, name, population.size, plan.dt, what)

    def inputs(self, steps: range, seed: int, trial: int) -> Inputs:
        """Return the inputs of some steps. They do not depend on how a trial is cut up."""
        plan = self._plan
        counts = np.zeros((len(steps), plan.n_sources), COUNT)
        for name, emitter in self._emitters.items():
            emitter.emit(counts, plan.sources[name].start - plan.n_neurons, steps, seed, trial)
        currents = [np.empty((len(steps), 0))]
        for name, current in self._currents.items():
            values, rows = current.sample(steps, seed, trial)
            currents.append(
                np.broadcast_to(values[rows], (len(steps), len(plan.populations[name])))
            )
        return Inputs(steps.start, counts, np.ascontiguousarray(np.hstack(currents)))

    def source_counts(self, name: str, steps: range, seed: int, trial: int) -> Array:
        """Return the counts of one source alone, as `inputs` gives them."""
        counts = np.zeros((len(steps), len(self._plan.sources[name])), COUNT)
        self._emitters[name].emit(counts, 0, steps, seed, trial)
        return counts
