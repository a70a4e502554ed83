"""A network built on one backend, and the running state that goes with it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.compile.program import Program
from neuromorph.compile.timing import MAX_STEPS, duration_steps
from neuromorph.describe.conditions import Condition
from neuromorph.describe.groups import Cells, Group
from neuromorph.describe.network import Network
from neuromorph.describe.projection import Projection
from neuromorph.errors import BlowUpError, LoadNote, ModelError, SimulationError
from neuromorph.run import changes
from neuromorph.run.backend import Backend, Outputs, Snapshot, get_backend
from neuromorph.run.changes import Change
from neuromorph.run.recorder import Recorder
from neuromorph.run.stability import find_blow_up, find_undefined
from neuromorph.run.trial import Trial, contents
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.support.threads import sharing, usable_cores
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
        changing: The populations whose current, and the projections whose weights, you will replace
            during a trial. Others are built as constants, which is faster.
        threads: The most threads to run on; one for each core by default. Simulators that run at
            the same time share them. Results do not depend on it.
    """

    def __init__(
        self,
        network: Network | Program,
        backend: str | Backend = DEFAULT_BACKEND,
        *,
        seed: int = 0,
        conditions: Sequence[Condition] = (),
        changing: Iterable[Group | Projection | str] = (),
        threads: int | None = None,
    ) -> None:
        self._threads = usable_cores() if threads is None else whole(threads, "threads", 1)
        self.seed = whole(seed, "seed")
        self.backend = get_backend(backend)
        if not isinstance(network, Program):
            names = (
                changes.changing_names(network, changing) if isinstance(network, Network) else []
            )
            network = Program.compile(network, conditions, changing=names)
        self._program = network
        self._engine = self.backend.start(network.plan)
        self._closed, self._block_steps = False, self._engine.block_steps(network.plan)
        self._begin(0)

    def _begin(self, trial: int) -> None:
        self._recorder = Recorder(self._program, self.seed, trial, self._engine.weights())
        self._stimulation, self._used = self._program.stimulation(trial), False
        self._stimuli: dict[str, Change] = {}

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

    @property
    def time(self) -> float:
        """How far the trial has run, in ms."""
        return self._recorder.step * self._program.plan.dt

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
        twin._begin(0)
        return twin

    def reset(self, trial: int = 0, keep_weights: bool = False) -> None:
        """Go to the start of the trial with this number, which decides its noise and condition.

        All activity is forgotten, and so is all that you have set. What was learned is forgotten
        too, unless `keep_weights`.
        """
        trial = whole(trial, "trial", 0, MAX_TRIAL)
        self._require_open()
        plastic = bool(self._program.plan.plastic)
        learned = self._engine.weights() if keep_weights and plastic else None
        if self._recorder.step or self._used or plastic:
            self._engine.reset()
        if learned is not None:
            self._engine.set_weights(learned)
        self._begin(trial)

    def set_stimulus(self, cells: Cells, stimulus: Any) -> None:
        """Give a source another `Poisson` or `SpikeTimes`, or a population another current, from now on.

        Times in the stimulus count from the start of the trial, as `time` does.
        """
        self._make(changes.new_stimulus(self._program, self._recorder.step, cells, stimulus))

    def set_weights(self, projection: Projection | str, weights: Any) -> None:
        """Replace the weights of a projection's synapses by one number, or by a (post, pre) matrix.

        Spikes that are still in their delay are transmitted with the new weights.
        """
        self._make(changes.new_weights(self._program, self._recorder.step, projection, weights))

    def state(self, cells: Cells, variable: str = "v") -> Floats:
        """Return the present voltage of some cells, or another state variable of a `Neuron`."""
        self._require_open()
        population, indices = changes.state_variable(self._program, cells, variable)
        return self._engine.state(population, variable)[indices]

    def set_state(self, cells: Cells, /, **variables: ArrayLike) -> None:
        """Replace state variables of some cells, as in ``set_state(cells, v=-65)``."""
        self._require_open()
        found = {}
        for name, given in variables.items():
            population, indices = changes.state_variable(self._program, cells, name)
            found[name] = self._engine.state(population, name)
            found[name][indices] = changes.state_values(population, name, given, len(indices))
        if not found:
            raise ModelError("set_state got no values. Name them, as in set_state(cells, v=-65).")
        self._make(Change(self._recorder.step, "state", population, found))

    def _make(self, change: Change) -> None:
        self._require_open()
        if change.kind == "stimulus":
            self._stimulation = self._stimulation.replaced(change.name, change.value)
            self._stimuli[change.name] = change
        elif change.kind == "weights":
            pairs = zip(self._program.plan.plastic, self._engine.weights(), strict=True)
            self._engine.set_weights(
                [change.value if p.name == change.name else w for p, w in pairs]
            )
        else:
            self._used = True
            for variable, values in change.value.items():
                self._engine.set_state(change.name, variable, values)
        self._recorder.note(change)

    def forget(self) -> None:
        """Drop all that was recorded, so that a long run needs no more memory than a short one.

        The network goes on undisturbed. Times in the next `Trial` count from now, which is its `start`.
        """
        self._require_open()
        trial, now = self._recorder.trial, self._recorder.step
        if now > self._recorder.first:
            self._recorder = Recorder(self._program, self.seed, trial, self._engine.weights(), now)
            for change in self._stimuli.values():
                self._recorder.note(change._replace(step=now))

    def run(self, duration: float, progress: Callable[[int], None] | None = None) -> Trial:
        """Continue the trial for `duration` ms, and return all that is recorded of it so far.

        `progress` is called now and then with the number of steps done since its last call.
        """
        self._require_open()
        recorder = self._recorder
        stop = recorder.step + duration_steps(duration, self._program.plan.dt)
        whole(stop, "The number of steps in a trial", 1, MAX_STEPS)
        self._program.footprint.require(stop - recorder.first, trials=1)
        try:
            with sharing(self._threads) as share:
                while recorder.step < stop:
                    done = self._run_block(stop, share())
                    if progress:
                        progress(done)
            weights = self._engine.weights()
            self._require_finite(weights)
        except BaseException:
            self.close()  # The engine may have stopped halfway through a step.
            raise
        return recorder.so_far(weights)

    def _run_block(self, stop: int, threads: int) -> int:
        engine, recorder = self._engine, self._recorder
        end = min(recorder.step + self._block_steps, recorder.next_stop(), stop)
        steps, engine.threads = range(recorder.step, end), threads
        outputs = engine.advance(
            self._stimulation.inputs(steps, self.seed, recorder.trial, threads)
        )
        recorder.add(steps, outputs, engine.weights)
        self._require_bounded(outputs)
        return len(steps)

    def checkpoint(self) -> Checkpoint:
        """Return the trial so far, with all that `resume` needs to continue it."""
        self._require_open()
        recorder, engine = self._recorder, self._engine
        if (snapshot := engine.snapshot()) is None and recorder.first:
            raise SimulationError(
                f"Cannot save or copy this simulator. {self.backend.name} resumes by running the trial "
                "again, but forget() has dropped its start. Use native, or save the Trial alone."
            )
        return Checkpoint(recorder.so_far(engine.weights()), recorder.first_weights, snapshot)

    @classmethod
    def resume(cls, checkpoint: Checkpoint, backend: str | Backend) -> Simulator:
        """Return a new simulator that continues from a checkpoint, on any backend."""
        trial, first_weights, snapshot = checkpoint
        self = cls(contents(trial).program, backend, seed=contents(trial).seed)
        try:
            if not all(map(np.array_equal, first_weights, self._recorder.first_weights)):
                self._engine.set_weights(first_weights)
            self._begin(trial.number)
            if snapshot and self._engine.restore(snapshot):
                self._recorder.take_over(trial)
                self._used = True
                for change in contents(trial).changes:  # The snapshot has all but the stimuli.
                    (self._make if change.kind == "stimulus" else self._recorder.note)(change)
            else:
                self._replay(trial, "has another layout" if snapshot else "was not stored")
        except BaseException:
            self.close()
            raise
        return self

    def _replay(self, saved: Trial, reason: str) -> None:
        held, dt, found = contents(saved), saved.dt, saved
        if held.first_step:
            raise SimulationError(
                f"Cannot resume on {self.backend.name}: the state {reason}, and the trial cannot be "
                "run again, as forget() has dropped its start. Load it on the backend that saved it."
            )
        what = f"the first {saved.duration:g} ms of trial {saved.number} on {self.backend.name}"
        if held.n_steps:
            message = f"The backend's state {reason}, so {what} are run again and checked."
            warnings.warn(message, LoadNote, stacklevel=4)
        for change in [*held.changes, None]:
            if steps := (change.step if change else held.n_steps) - self._recorder.step:
                found = self.run(steps * dt)
            if change:
                self._make(change)
        if not all(map(np.array_equal, found.events(), saved.events())):
            raise SimulationError(
                f"Cannot resume: {what} do not give the spikes that were saved. Use the backend "
                "and the versions that nm.provenance(path) names."
            )

    def _require_open(self) -> None:
        if self._closed:
            raise SimulationError("This Simulator was closed, or its run failed. Make a new one.")

    def _require_bounded(self, outputs: Outputs) -> None:
        plan = self._program.plan
        if found := find_blow_up(plan, outputs) or find_undefined(plan, self._engine):
            name, index = plan.locate(found[0])
            raise BlowUpError(
                f"The {'state' if name in plan.models else 'voltage'} of cell {index} in population "
                f"{name!r} blew up by {self.time:g} ms of trial {self._recorder.trial} on "
                f"{self.backend.name}: {found[1]}"
            )

    def _require_finite(self, weights: Sequence[Floats]) -> None:
        for pathway, values in zip(self._program.plan.plastic, weights, strict=True):
            if not np.isfinite(values).all():
                raise BlowUpError(
                    f"The weights of projection {pathway.name!r} blew up in trial "
                    f"{self._recorder.trial} on {self.backend.name}. "
                    "Give its rule w_min and w_max, or smaller coefficients."
                )
