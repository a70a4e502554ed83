"""What a simulator has gathered of the trial that it is running."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.compile.footprint import SPIKE_BYTES
from neuromorph.compile.program import Program
from neuromorph.compile.timing import MAX_STEPS
from neuromorph.run.backend import Outputs
from neuromorph.run.changes import Change
from neuromorph.run.trial import Trial, contents
from neuromorph.support.memory import Claim, growth_limit, require_memory

_IN_FLIGHT = 32  # About the bytes of a spike on its way out of a backend.
_BURST = 1000  # The most spikes in a step of a cell with reset="multiple".
_NO_SPIKES, _NO_CHANGES = np.empty(0, np.int32), np.empty(0, object)


class Recorder:
    """The outputs of one trial from the step `first` up to `step`, thinned to what was asked for."""

    def __init__(
        self, program: Program, seed: int, trial: int, weights: Sequence[Floats], first: int = 0
    ) -> None:
        self._program, self._seed, self.trial = program, seed, trial
        self.first = self.step = first
        self._changes = _Rows(_NO_CHANGES)
        self.first_weights = weights
        plan = program.plan
        self._spikes = [_Rows(_NO_SPIKES), _Rows(_NO_SPIKES)]  # Their steps and their cells.
        self._traces = [_Rows(np.empty((0, len(probe.cells)))) for probe in plan.probes]
        self._histories = {k: _Rows(weights[k][None]) for k in program.weight_strides}
        bursting = int(np.count_nonzero(plan.neurons.multiple))
        self._most_spikes = max(plan.n_neurons + (_BURST - 1) * bursting, 1)
        self._claim = Claim()

    def take_over(self, trial: Trial) -> None:
        """Go on from where a trial stopped."""
        held = contents(trial)
        self.first, self.step = held.first_step, held.first_step + held.n_steps
        self._spikes = [_Rows(held.steps), _Rows(held.cells)]
        self._traces = [_Rows(trace) for trace in held.traces]
        self._histories = {k: _Rows(samples) for k, samples in held.histories.items()}

    def note(self, change: Change) -> None:
        """Keep what the user has changed."""
        self._changes.append(np.fromiter([change], object, 1))

    def next_stop(self) -> int:
        """Return the step before which a block must end.

        Weights may be due there, and the block must fit into memory even if every cell fires.
        """
        fitting = self._claim.working_room() / _IN_FLIGHT / self._most_spikes
        stop = min(self.step + max(int(min(fitting, MAX_STEPS)), 1), MAX_STEPS)
        for stride in self._program.weight_strides.values():
            stop = min(stop, self.step + stride - (self.step - self.first) % stride)
        return stop

    def add(self, steps: range, outputs: Outputs, weights: Callable[[], Sequence[Floats]]) -> None:
        """Keep the next block, and the weights if they are due. Raise if the spikes do not fit."""
        count = self._spikes[0].length + len(outputs.steps)
        self._require_room(count, steps.stop)
        spike_steps = outputs.steps - self.first if self.first else outputs.steps
        for rows, block in zip(self._spikes, (spike_steps, outputs.cells), strict=True):
            if rows.length and not rows.reserve(len(block)):  # The caller holds an earlier part.
                self._require_room(count, steps.stop, copied=rows.length)
            rows.append(block)
        probes = self._program.plan.probes
        for rows, probe, trace in zip(self._traces, probes, outputs.traces, strict=True):
            rows.append(trace[(self.first - steps.start) % probe.stride :: probe.stride])
        self.step = steps.stop
        for number, stride in self._program.weight_strides.items():
            if (self.step - self.first) % stride == 0:
                self._histories[number].append(weights()[number][None])

    def so_far(self, weights: Sequence[Floats]) -> Trial:
        """Return the trial up to now, when it has these weights."""
        self._claim.release()
        steps, cells, *traces = (rows.view() for rows in (*self._spikes, *self._traces))
        histories = {k: samples.view() for k, samples in self._histories.items()}
        recorded = (steps, cells, traces, weights, histories, self.first, self._changes.view())
        return Trial(self.trial, self._seed, self._program, self.step - self.first, *recorded)  # type: ignore[arg-type]

    def close(self) -> None:
        """Let go of the spikes. A notebook keeps its last error, and with it this object."""
        self._claim.release()
        self._spikes = []

    def _require_room(self, spikes: int, step: int, copied: int = 0) -> None:
        self._claim.hold(SPIKE_BYTES * spikes)
        footprint, held = self._program.footprint, SPIKE_BYTES * copied
        foreseen, claimed = footprint.total(step - self.first, 1) + held, Claim.total()
        if foreseen + claimed <= (limit := growth_limit(foreseen)):
            return
        time, parts = step * self._program.plan.dt, footprint.parts(step - self.first, 1)
        require_memory(
            parts | {"the trial that `run` returned earlier": held, "spikes": claimed},
            f"With {spikes:,} spikes by {time:g} ms of trial {self.trial}, this run",
            "If the activity has run away, weaken the excitation. "
            "Otherwise run fewer or shorter trials",
            limit,
        )


class _Rows:
    """An array that grows at its end. Views of the earlier rows stay valid, and never change."""

    def __init__(self, first: Array) -> None:
        self.length, self._viewed = len(first), False
        self._array = np.array(first, order="C") if self.length else first

    def reserve(self, more: int) -> bool:
        """Make room for more rows, and say whether that was possible without a copy."""
        stop, room = self.length + more, len(self._array)
        return stop <= room or self._resize(max(stop, room + room // 16))

    def append(self, block: Array) -> None:
        stop = self.length + len(block)
        if not self.length:  # Most trials run in one block.
            take = np.asarray if block.base is None else np.array  # A view may be of a buffer.
            self._array, self.length = take(block, self._array.dtype, order="C"), stop
            return
        if not self.reserve(len(block)):
            # The half that is not yet written to costs no memory.
            larger = np.empty((2 * stop, *self._array.shape[1:]), self._array.dtype)
            larger[: self.length] = self._array[: self.length]
            self._array = larger
        self._array[self.length : stop] = block
        self.length = stop

    def view(self) -> Array:
        if not self._viewed and self.length < len(self._array):  # Few trials are continued.
            self._resize(self.length)
        self._viewed = True
        return self._array[: self.length]

    def _resize(self, rows: int) -> bool:
        """Change the size without a copy, which NumPy refuses for as long as a view exists."""
        try:
            self._array.resize((rows, *self._array.shape[1:]))
        except ValueError:
            return False
        return True
