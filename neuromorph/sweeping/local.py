"""Run jobs on this machine, in threads, which need no main guard and nothing to be pickled."""

from __future__ import annotations

import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing

from neuromorph.run.simulator import Simulator
from neuromorph.sweeping.jobs import (
    FAILURES,
    Job,
    Outcome,
    can_fork,
    failed,
    run_in_turn,
    run_trial,
)


def run_here(
    jobs: Iterable[Job], workers: int, overlap: bool
) -> Generator[list[Outcome], None, None]:
    """Yield outcomes as they come. Only the builds that are in use are held in memory.

    Unless jobs may `overlap`, each is finished before the next is asked for.
    """
    stopped = threading.Event()
    running: dict[Future[Outcome], Simulator] = {}
    builds: set[Simulator] = set()

    def check(steps: int) -> None:
        if stopped.is_set():
            raise CancelledError

    def work(job: Job, build: Simulator, seed: int, trial: int) -> Outcome:
        try:
            check(0)
            with build.fork() or build as twin:
                return run_trial(job, twin, seed, trial, check)
        except FAILURES as error:
            return failed(job.point, [(seed, trial)], error)[0]

    def collect(leave: int) -> Iterator[list[Outcome]]:
        while len(running) > leave:
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in done:
                del running[future]
            yield [future.result() for future in done]

    def release() -> None:
        for build in builds - set(running.values()):
            builds.remove(build)
            build.close()

    # Unwinds upwards: stop the threads, wait for them, close the builds.
    with ExitStack() as stack:
        stack.callback(release)
        stack.callback(running.clear)
        pool = stack.enter_context(ThreadPoolExecutor(workers))
        stack.callback(stopped.set)
        for job in jobs:
            release()
            try:
                builds.add(build := Simulator(job.program, job.backend, threads=workers))
                threaded = can_fork(build)
            except FAILURES as error:
                yield failed(job.point, job.trials, error)
                continue
            if not threaded:
                with closing(run_in_turn(job, build)) as outcomes:
                    yield from ([outcome] for outcome in outcomes)
                continue
            for seed, trial in job.trials:
                running[pool.submit(work, job, build, seed, trial)] = build
                yield from collect(leave=2 * workers - 1)
            if not overlap:
                yield from collect(leave=0)
        yield from collect(leave=0)
