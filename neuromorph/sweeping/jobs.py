"""Run trials and measure them. Whatever goes wrong in one becomes its outcome."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from neuromorph.compile.program import Program
from neuromorph.run.backend import Backend
from neuromorph.run.result import Result
from neuromorph.run.simulator import Simulator
from neuromorph.run.task import Task
from neuromorph.support.watching import watching_reads
from neuromorph.sweeping.fingerprint import is_data

FAILURES = (Exception, SystemExit)
_READING = threading.Lock()  # A read-out need not be safe to call from two threads.


@dataclass(frozen=True, eq=False)
class Job:
    """Trials of one parameter set that are still to run, each a seed and a trial's number."""

    point: int
    task: Task
    program: Program
    backend: Backend
    trials: Sequence[tuple[int, int]]


@dataclass(frozen=True)
class Outcome:
    """The measures of a trial, or why there are none."""

    point: int
    seed: int
    trial: int
    measures: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    read: str | None = None
    """A file of the user's that the read-out read, which makes the measures unfit to keep."""


def describe(error: BaseException) -> str:
    """Return an error as the table shows it."""
    return f"{type(error).__name__}: {error}"


def failed(point: int, trials: Sequence[tuple[int, int]], error: BaseException) -> list[Outcome]:
    """Return the outcomes of trials that one error kept from running."""
    return [Outcome(point, seed, trial, error=describe(error)) for seed, trial in trials]


def run_trial(
    job: Job,
    simulator: Simulator,
    seed: int,
    trial: int,
    progress: Callable[[int], None] | None = None,
) -> Outcome:
    """Run and measure one trial."""
    files, thread = [], threading.get_ident()

    def note(name: str) -> None:
        if threading.get_ident() == thread and is_data(name):
            files.append(name)

    try:
        simulator.seed = seed
        simulator.reset(trial)
        result = Result(job.backend.name, seed, (simulator.run(job.task.duration, progress),))
        with _READING, watching_reads(note):
            measures = job.task.measure(result)
    except FAILURES as error:
        return Outcome(job.point, seed, trial, {}, describe(error), next(iter(files), None))
    numbers = {str(name): float(values[0]) for name, values in measures.items()}
    return Outcome(job.point, seed, trial, numbers, read=next(iter(files), None))


def run_in_turn(job: Job, simulator: Simulator) -> Generator[Outcome, None, None]:
    """Run a job's trials one by one, and close the simulator. After a failure, build it anew."""
    with ExitStack() as stack:
        stack.enter_context(simulator)
        spoilt = False
        for seed, trial in job.trials:
            try:
                if spoilt:
                    stack.close()
                    simulator = stack.enter_context(Simulator(job.program, job.backend, threads=1))
            except FAILURES as error:
                outcome = Outcome(job.point, seed, trial, error=describe(error))
            else:
                outcome = run_trial(job, simulator, seed, trial)
            spoilt = outcome.error is not None
            yield outcome


def can_fork(simulator: Simulator) -> bool:
    """Say whether a backend may run in several threads at once."""
    if twin := simulator.fork():
        twin.close()
    return twin is not None
