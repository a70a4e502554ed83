"""Many trials from one build."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack

from neuromorph.compile.footprint import SPIKE_BYTES, Footprint
from neuromorph.compile.timing import MAX_STEPS, duration_steps
from neuromorph.describe.network import Network
from neuromorph.run.backend import Backend
from neuromorph.run.result import Result
from neuromorph.run.simulator import MAX_TRIAL, Simulator
from neuromorph.run.task import Task, as_task
from neuromorph.support.memory import Claim
from neuromorph.support.progress import Progress
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.support.threads import usable_cores
from neuromorph.values import numbered, whole


def simulate(
    network: Network | Task,
    duration: float | None = None,
    *,
    backend: str | Backend = DEFAULT_BACKEND,
    trials: int | Iterable[int] | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a network or a task.

    Args:
        network: The `Network` or `Task` to run.
        duration: The length of a trial in ms. By default, the task's own duration.
        backend: A name from ``neuromorph doctor``, or a `Backend`.
        trials: How many trials to run, or their numbers. A trial with a given number and seed is
            the same whichever others run with it.
        seed: The seed of the noise.
        threads: The most threads to run on; one for each core by default. Trials run side by side,
            and `native` gives a large network the threads that are left. Results do not depend on it.
        progress: Called now and then with the backend's name and the share of the work done.
    """
    task = as_task(network, duration)
    numbers = trial_numbers(task, trials)
    _require_room(task, len(numbers))
    with Simulator(task.compile(), backend, seed=seed, threads=threads) as simulator:
        return run_trials(simulator, task, numbers, progress, threads)


def trial_numbers(task: Task, trials: int | Iterable[int] | None) -> Sequence[int]:
    """Return the numbers of the trials to run."""
    if trials is None:
        trials = task.trials or max(len(task.conditions), 1)
    return numbered(trials, "trials", MAX_TRIAL)


def run_trials(
    simulator: Simulator,
    task: Task,
    numbers: Sequence[int],
    progress: Progress | None = None,
    threads: int | None = None,
) -> Result:
    """Run some trials of a task on a simulator that was built for it."""
    steps = duration_steps(task.duration, task.network.dt)
    _require_room(task, len(numbers))
    threads = min(usable_cores() if threads is None else whole(threads, "threads", 1), len(numbers))
    waiting, trials, done = deque(numbers), {}, 0
    lock, failed, finished, spikes = threading.Lock(), threading.Event(), Claim(), 0

    def count(more: int) -> None:
        nonlocal done
        if failed.is_set():
            raise CancelledError
        with lock:
            done += more
            if progress:
                progress(simulator.backend.name, done / (steps * len(numbers)))

    def work(own: Simulator) -> None:
        nonlocal spikes
        try:
            while (number := _take(waiting)) is not None:
                own.reset(number)
                trials[number] = own.run(steps * task.network.dt, count)
                with lock:
                    spikes += len(trials[number].events()[0])
                    finished.hold(SPIKE_BYTES * spikes)
        except CancelledError:
            pass
        except BaseException:
            failed.set()
            raise

    with finished, ExitStack() as stack:
        twins = [
            stack.enter_context(twin) for _ in range(threads - 1) if (twin := simulator.fork())
        ]
        pool = stack.enter_context(ThreadPoolExecutor(threads))
        stack.callback(failed.set)  # Whatever ends this block, the other threads stop first.
        others = [pool.submit(work, twin) for twin in twins]
        work(simulator)
        for other in others:
            other.result()
    return Result(simulator.backend.name, simulator.seed, tuple(trials[n] for n in numbers))


def _require_room(task: Task, trials: int) -> None:
    Footprint(task.network).require(round(min(task.duration / task.network.dt, MAX_STEPS)), trials)


def _take(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
