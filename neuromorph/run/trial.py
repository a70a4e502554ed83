"""The spikes, recordings and weights of one trial."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.exact import stepped
from neuromorph.compile.plan import Pathway, Probe
from neuromorph.compile.program import Program
from neuromorph.compile.timing import first_step_from
from neuromorph.describe.conditions import Condition
from neuromorph.describe.groups import Cells
from neuromorph.describe.network import Network, known_variable
from neuromorph.describe.projection import Projection
from neuromorph.describe.synapses import Synapse
from neuromorph.errors import ModelError
from neuromorph.run.changes import Change
from neuromorph.values import scalar

_PIECE = 1 << 18  # Spikes that are worked on at once, so that no read-out multiplies them all.


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """The spikes and recordings of one trial.

    Wherever `cells` is asked for, give a population, a source, a slice of one, or a name. Indices
    that come back are positions within that selection.
    """

    number: int
    _seed: int
    _program: Program
    _n_steps: int
    _steps: Ints
    _cells: Ints
    _traces: Sequence[Floats]
    _weights: Sequence[Floats]
    _histories: Mapping[int, Floats]
    _first_step: int = 0
    _changes: Sequence[Change] = ()

    def __repr__(self) -> str:
        spikes = f"{len(self._steps)} spikes in {self.duration:g} ms"
        return f"<Trial {self.number} ({self.condition.name}): {spikes}>"

    @property
    def condition(self) -> Condition:
        """The stimuli that this trial had."""
        return self._program.condition(self.number)

    @property
    def network(self) -> Network:
        """A copy of the network as it was run."""
        return self._program.network.copy()

    @property
    def dt(self) -> float:
        """The time step in ms."""
        return self._program.plan.dt

    @property
    def start(self) -> float:
        """The simulator's time in ms from which all times here count; 0 but after `Simulator.forget`."""
        return self._first_step * self.dt

    @property
    def duration(self) -> float:
        """The length in ms."""
        return self._n_steps * self.dt

    @property
    def times(self) -> Floats:
        """The time of each step in ms."""
        return np.arange(self._n_steps, dtype=float) * self.dt

    @property
    def populations(self) -> tuple[str, ...]:
        """The names of the populations."""
        return tuple(self._program.plan.populations)

    def size(self, cells: Cells) -> int:
        """Return the number of cells in a selection."""
        return len(self._program.resolve(cells)[1])

    def events(self) -> tuple[Ints, Ints]:
        """Return the step and neuron of every spike, with neurons numbered across populations.

        These are the trial's own arrays, so copy them before you change them.
        """
        return self._steps, self._cells

    def spikes(self, cells: Cells) -> tuple[Ints, Floats]:
        """Return the index and the time (ms) of each spike, in order of time."""
        indices, times = np.empty(0, int), np.empty(0)
        for found, steps in spike_pieces(self, cells):
            start = len(indices)
            for array, piece in ((indices, found), (times, steps * self.dt)):
                array.resize(
                    start + len(piece), refcheck=False
                )  # Joining would need twice the room.
                array[start:] = piece
        return indices, times

    def spike_counts(self, cells: Cells, start: float = 0, stop: float | None = None) -> Ints:
        """Return each cell's number of spikes from `start` up to, not including, `stop` (ms)."""
        window, counts = self._window(start, stop), np.zeros(self.size(cells), int)
        for indices, steps in spike_pieces(self, cells):
            inside = (steps >= window.start) & (steps < window.stop)
            counts += np.bincount(indices[inside], minlength=len(counts))
        return counts

    def rates(self, cells: Cells, start: float = 0, stop: float | None = None) -> Floats:
        """Return each cell's mean rate in Hz from `start` up to, not including, `stop` (ms)."""
        seconds = len(self._window(start, stop)) * self.dt / 1000
        return self.spike_counts(cells, start, stop) / seconds

    def trace(self, cells: Cells, variable: str = "v", synapse: Synapse | None = None) -> Floats:
        """Return a recorded variable, with a column for each cell.

        There is a row for each of `trace_times`. The arguments are those of `Network.record`.
        """
        probe, values = self._recording(cells, variable, synapse)
        return values[:, np.searchsorted(probe.cells, self._program.resolve(cells)[1])]

    def trace_times(
        self, cells: Cells, variable: str = "v", synapse: Synapse | None = None
    ) -> Floats:
        """Return the time in ms of each row of `trace`."""
        return self.times[:: self._recording(cells, variable, synapse)[0].stride]

    def weights(self, projection: Projection | str, sparse: bool = False) -> Any:
        """Return a projection's (post, pre) weights at the end of the trial, 0 where there is no synapse.

        The matrix is a NumPy array or, if `sparse`, a SciPy one.
        """
        chosen, plan = self._program.network.projection(projection), self._program.plan
        pairs = [
            *((p, p.wiring.weights) for p in plan.static),
            *zip(plan.plastic, self._weights, strict=True),
        ]
        own = [(p, w) for p, w in pairs if p.name == chosen.name]
        # Gap junctions also have a way back, which lies in this matrix only if it has the same cells.
        parts = [
            _matrix(p, w, chosen)
            for p, w in own
            if (p.pre, p.post) == (own[0][0].pre, own[0][0].post)
        ]
        matrix = sum(parts[1:], parts[0]) if parts else csc_array(chosen.shape)
        return matrix if sparse else matrix.toarray()

    def weight_history(self, projection: Projection | str) -> Floats:
        """Return the weights that `Network.record_weights` asked for, as (samples, post, pre)."""
        chosen = self._program.network.projection(projection)
        for number, samples in self._histories.items():
            if (pathway := self._program.plan.plastic[number]).name == chosen.name:
                return np.stack([_matrix(pathway, w, chosen).toarray() for w in samples])
        return np.zeros((len(self.weight_times(chosen)), *chosen.shape))  # It has no synapse.

    def weight_times(self, projection: Projection | str) -> Floats:
        """Return the time in ms of each sample of `weight_history`."""
        stride = self._program.weight_stride(projection)
        return np.arange(self._n_steps // stride + 1, dtype=float) * stride * self.dt

    def _recording(
        self, cells: Cells, variable: str, synapse: Synapse | None
    ) -> tuple[Probe, Floats]:
        """Return the most frequent recording that covers the cells."""
        group, wanted = self._program.resolve(cells)
        variable = known_variable(variable, self._program.groups[group])
        recorded = [*zip(self._program.plan.probes, self._traces, strict=True)]
        for idle in self._program.plan.idle_probes:
            shape = len(range(0, self._n_steps, idle.stride)), len(idle.cells)
            recorded.append((idle, np.broadcast_to(0.0, shape)))
        for probe, values in sorted(recorded, key=lambda pair: pair[0].stride):
            same = (probe.variable, probe.synapse) == (
                variable,
                stepped(synapse, self._program.network),
            )
            if same and np.isin(wanted, probe.cells).all():
                return probe, values
        what = repr(variable) + f", {synapse!r}" * (synapse is not None)
        raise ModelError(
            f"{what} was not recorded from all {len(wanted)} chosen cells of {group!r}. "
            f"Ask for the recorded slice, or call network.record(cells, {what}) before the run."
        )

    def _window(self, start: float, stop: float | None) -> range:
        start = scalar(start, "ms", "start")
        stop = self.duration if stop is None else scalar(stop, "ms", "stop")
        window = range(first_step_from(start, self.dt), first_step_from(stop, self.dt))
        if not 0 <= window.start < window.stop <= self._n_steps:
            raise ModelError(
                f"The window from {start:g} to {stop:g} ms must hold at least one step and lie "
                f"within the trial, 0 to {self.duration:g} ms. Move it, or run for longer."
            )
        return window


class Contents(NamedTuple):
    """What a `Trial` is made of, in the Plan's numbering. ``Trial(*contents)`` makes it again."""

    number: int
    seed: int
    program: Program
    n_steps: int
    steps: Ints
    cells: Ints
    traces: Sequence[Floats]
    weights: Sequence[Floats]
    histories: Mapping[int, Floats]
    first_step: int = 0
    """The simulator's step that is step 0 here."""
    changes: Sequence[Change] = ()
    """What the user replaced, with the simulator's steps."""


def contents(trial: Trial) -> Contents:
    """Open a trial, for the code that stores, judges or converts it. Users have its methods."""
    return Contents(*vars(trial).values())


def spike_pieces(trial: Trial, cells: Cells) -> Iterator[tuple[Ints, Ints]]:
    """Yield the index and the step of some cells' spikes in order of time, a piece at a time."""
    held = contents(trial)
    plan, (group, wanted) = held.program.plan, held.program.resolve(cells)
    position = np.full(plan.n_neurons + plan.n_sources, -1)
    position[wanted] = np.arange(len(wanted))
    for steps, fired in _source_events(held, group) if group in plan.sources else [trial.events()]:
        for start in range(0, len(steps), _PIECE):
            indices = position[fired[start : start + _PIECE]]
            chosen = indices >= 0
            yield indices[chosen], steps[start : start + _PIECE][chosen].astype(np.int64)


def _source_events(held: Contents, name: str) -> Iterator[tuple[Ints, Ints]]:
    """Draw a source's spikes again, which costs no memory until someone asks."""
    cells, stimulation = held.program.plan.sources[name], held.program.stimulation(held.number)
    stride, end = max((1 << 20) // len(cells), 1), held.first_step + held.n_steps
    changes = [x for x in held.changes if (x.kind, x.name) == ("stimulus", name)]
    edges = [held.first_step, *(change.step for change in changes), end]
    for change, (first, stop) in zip([None, *changes], pairwise(edges), strict=True):
        own = stimulation.replaced(name, change.value) if change and first < stop else stimulation
        for start in range(first, stop, stride):
            block = range(start, min(start + stride, stop))
            counts = own.source_counts(name, block, held.seed, held.number)
            where = np.nonzero(counts)
            spikes = [where[0] + start - held.first_step, where[1] + cells.start]
            steps, fired = np.repeat(spikes, counts[where], 1)
            yield steps, fired


def _matrix(pathway: Pathway, weights: Floats, projection: Projection) -> csc_array:
    """Return weights as the user knows them. A pathway's own matrix covers whole ranges of cells."""
    weights, rule = weights / pathway.gains, projection.plasticity
    if rule and np.any(pathway.gain != 1):  # The division must not carry a weight past its bound.
        weights = np.clip(weights, rule.w_min, rule.w_max)
    post, pre = projection.post.indices, projection.pre.indices
    return pathway.matrix(weights)[post - post.min()][:, pre - pre.min()]
