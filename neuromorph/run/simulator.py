"""A network built on one backend, and the running state that goes with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.program import Program
from neuromorph.compile.timing import MAX_STEPS, duration_steps
from neuromorph.describe.conditions import Condition
from neuromorph.describe.network import Network
from neuromorph.errors import BlowUpError, LoadNote, SimulationError
from neuromorph.run.backend import Backend, Outputs, Snapshot, get_backend
from neuromorph.run.recorder import Recorder
from neuromorph.run.stability import find_blow_up
from neuromorph.run.trial import Trial, contents
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.values import whole

if TYPE_CHECKING:
    from typing_extensions import Self

MAX_TRIAL = 2**32 - 1  # The trial is one word of the noise counter.


class Checkpoint(NamedTuple):
    """All that it takes to continue a trial."""

    trial: Trial
    first_weights: Sequence[Floats]
    """Those that the trial began with, which earlier trials may have learned."""
    snapshot: Snapshot | None


class Simulator:
    """Builds a network once, then runs trials of it, whole or in pieces.

    Use it in a ``with`` block. `simulate` does all this for the usual case.

    Args:
        network: The network to run.
        backend: A name from ``neuromorph doctor``, or a `Backend`.
        seed: The seed of the noise.
        conditions: Trial k has the condition ``k % len(conditions)``.
    """

    def __init__(
        self,
        network: Network | Program,
        backend: str | Backend = DEFAULT_BACKEND,
        *,
        seed: int = 0,
        conditions: Sequence[Condition] = (),
    ) -> None:
        self.seed = whole(seed, "seed")
        self.backend = get_backend(backend)
        compiled = network if isinstance(network, Program) else Program.compile(network, conditions)
        self._program = compiled
        self._engine = self.backend.start(compiled.plan)
        self._closed = False
        self._recorder = Recorder(compiled, self.seed, 0, self._engine.weights())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle continues the trial with an engine of its own."""
        return type(self).resume, (self.checkpoint(), self.backend)

    @property
    def description(self) -> str:
        """A short description of what the backend runs."""
        return self._engine.description

    def close(self) -> None:
        """Release the backend. Trials that were returned stay usable."""
        self._closed = True
        self._recorder.close()
        self._engine.close()

    def fork(self) -> Simulator | None:
        """Return a simulator for another thread that shares this build, or None if that is impossible."""
        self._require_open()
        if (engine := self._engine.fork()) is None:
            return None
        twin: Simulator = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._engine = engine
        twin._recorder = Recorder(self._program, self.seed, 0, engine.weights())
        return twin

    def reset(self, trial: int = 0, keep_weights: bool = False) -> None:
        """Go to the start of the trial with this number, which decides its noise and condition.

        All activity is forgotten, and so is what was learned, unless `keep_weights`.
        """
        trial = whole(trial, "trial", 0, MAX_TRIAL)
        self._require_open()
        plastic = bool(self._program.plan.plastic)
        learned = self._engine.weights() if keep_weights and plastic else None
        if self._recorder.step or plastic:
            self._engine.reset()
        if learned is not None:
            self._engine.set_weights(learned)
        self._recorder = Recorder(self._program, self.seed, trial, self._engine.weights())

    def run(self, duration: float, progress: Callable[[int], None] | None = None) -> Trial:
        """Continue the trial for `duration` ms, and return all of it so far.

        `progress` is called now and then with the number of steps done since its last call.
        """
        self._require_open()
        plan, recorder = self._program.plan, self._recorder
        stimulation = self._program.stimulation(recorder.trial)
        stop = recorder.step + duration_steps(duration, plan.dt)
        whole(stop, "The number of steps in a trial", 1, MAX_STEPS)
        self._program.footprint.require(stop, trials=1)
        stride = self._engine.block_steps(plan)
        try:
            while recorder.step < stop:
                steps = range(
                    recorder.step, min(recorder.step + stride, recorder.next_stop(), stop)
                )
                outputs = self._engine.advance(stimulation.inputs(steps, self.seed, recorder.trial))
                recorder.add(steps, outputs, self._engine.weights)
                self._require_bounded(outputs)
                if progress:
                    progress(len(steps))
            weights = self._engine.weights()
            self._require_finite(weights)
        except BaseException:
            self.close()  # The engine may have stopped halfway through a step.
            raise
        return recorder.so_far(weights)

    def checkpoint(self) -> Checkpoint:
        """Return the trial so far, with all that `resume` needs to continue it."""
        self._require_open()
        recorder, engine = self._recorder, self._engine
        return Checkpoint(
            recorder.so_far(engine.weights()), recorder.first_weights, engine.snapshot()
        )

    @classmethod
    def resume(cls, checkpoint: Checkpoint, backend: str | Backend) -> Simulator:
        """Return a new simulator that continues from a checkpoint, on any backend."""
        trial, first_weights, snapshot = checkpoint
        self = cls(contents(trial).program, backend, seed=contents(trial).seed)
        try:
            if not all(map(np.array_equal, first_weights, self._recorder.first_weights)):
                self._engine.set_weights(first_weights)
            self._recorder = Recorder(self._program, self.seed, trial.number, first_weights)
            if snapshot and self._engine.restore(snapshot):
                self._recorder.take_over(trial)
            elif trial.duration:
                self._replay(trial, "has another layout" if snapshot else "was not stored")
        except BaseException:
            self.close()
            raise
        return self

    def _replay(self, saved: Trial, reason: str) -> None:
        what = f"the first {saved.duration:g} ms of trial {saved.number} on {self.backend.name}"
        message = f"The backend's state {reason}, so {what} are run again and checked."
        warnings.warn(message, LoadNote, stacklevel=4)
        if not all(map(np.array_equal, self.run(saved.duration).events(), saved.events())):
            raise SimulationError(
                f"Cannot resume: {what} do not give the spikes that were saved. Use the backend "
                "and the versions that nm.provenance(path) names."
            )

    def _require_open(self) -> None:
        if self._closed:
            raise SimulationError("This Simulator was closed, or its run failed. Make a new one.")

    def _require_bounded(self, outputs: Outputs) -> None:
        if found := find_blow_up(self._program.plan, outputs):
            cell, evidence = found
            name, index = self._program.plan.locate(cell)
            raise BlowUpError(
                f"The voltage of cell {index} in population {name!r} blew up by "
                f"{self._recorder.step * self._program.plan.dt:g} ms of trial {self._recorder.trial} on "
                f"{self.backend.name}: {evidence}"
            )

    def _require_finite(self, weights: Sequence[Floats]) -> None:
        for pathway, values in zip(self._program.plan.plastic, weights, strict=True):
            if not np.isfinite(values).all():
                raise BlowUpError(
                    f"The weights of projection {pathway.name!r} blew up in trial "
                    f"{self._recorder.trial} on {self.backend.name}. "
                    "Give its rule w_min and w_max, or smaller coefficients."
                )
