"""Run jobs on the workers of a Dask scheduler. We only connect to it; nothing here listens."""

from __future__ import annotations

import asyncio
import io
import pickle
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from types import FunctionType, ModuleType
from typing import Any

from neuromorph.errors import SimulationError, UnavailableError
from neuromorph.run.backend import Backend
from neuromorph.run.simulator import Simulator
from neuromorph.sweeping.fingerprint import is_library, software
from neuromorph.sweeping.jobs import FAILURES, Job, Outcome, can_fork, failed, run_in_turn

CONNECT_TIMEOUT = 5.0
MAX_BATCH = 16
"""The most trials that share a build on a worker, and that are lost together if the sweep stops."""

_ALONE = threading.Lock()  # Held by a backend that cannot share its process.
_RESUME = "Finished trials are kept in the store, so run the same sweep again to continue."


@dataclass(frozen=True, eq=False)
class _Batch:
    point: int
    parcel: bytes
    trials: Sequence[tuple[int, int]]


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Give a client of the scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise UnavailableError(
            "A sweep on a scheduler needs Dask. Add it with: pip install 'neuromorph[dask]'"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise UnavailableError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    try:
        yield client
    finally:
        client.close()


def run_there(
    jobs: Iterable[Job], client: Any, wait: float
) -> Generator[list[Outcome], None, None]:
    """Yield outcomes as they come. Give up once there has been no worker for `wait` seconds."""
    running: dict[Any, _Batch] = {}
    # Dask blames all that a dying worker held, so these run again alone.
    suspects: list[_Batch] = []
    crew = _Crew(client, wait)

    def submit(batch: _Batch) -> None:
        future = client.submit(_work, batch.point, batch.parcel, batch.trials, pure=False)
        running[future] = batch

    def collect(everything: bool, alone: bool = False) -> Iterator[list[Outcome]]:
        while running and (everything or len(running) >= 4 * crew.threads()):
            if not (done := [future for future in running if future.done()]):
                crew.threads()
                time.sleep(0.01)
            for future in done:
                batch = running.pop(future)
                if future.cancelled():
                    raise SimulationError(
                        f"The scheduler stopped, or cancelled our work. {_RESUME}"
                    )
                try:
                    outcomes = future.result()
                except Exception as error:  # Dask tried several workers, and each of them died.
                    if alone:
                        yield failed(batch.point, batch.trials, error)
                    elif len(batch.trials) == 1:
                        suspects.append(batch)
                    else:
                        for trial in batch.trials:
                            submit(replace(batch, trials=[trial]))
                else:
                    yield outcomes

    try:
        for job in jobs:
            size = min(max(len(job.trials) // (2 * crew.threads()), 1), MAX_BATCH)
            try:
                parcel = _pack((job.task, job.backend, software(job.backend)))
            except FAILURES as error:
                yield failed(job.point, job.trials, error)
                continue
            for first in range(0, len(job.trials), size):
                submit(_Batch(job.point, parcel, job.trials[first : first + size]))
                yield from collect(everything=False)
        yield from collect(everything=True)
        for batch in suspects:
            submit(batch)
            yield from collect(everything=True, alone=True)
    finally:
        for future in running:
            future.release()


class _Crew:
    """Counts the threads of the workers, at most once a second."""

    def __init__(self, client: Any, wait: float) -> None:
        self._client, self._wait = client, wait
        self._threads, self._counted = 0, -float("inf")

    def threads(self) -> int:
        """Return their number, once there is one."""
        start = time.monotonic()
        while not self._threads or time.monotonic() > self._counted + 1:
            self._threads, self._counted = self._count(), time.monotonic()
            if self._threads:
                break
            if self._counted - start >= self._wait:
                address = self._client.scheduler.address
                raise UnavailableError(
                    f"The scheduler has had no workers for {self._wait:g} s. Start some with "
                    f"`dask worker {address}`, or allow longer with wait (--wait). {_RESUME}"
                )
            time.sleep(0.1)
        return self._threads

    def _count(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise SimulationError(f"The scheduler no longer answers. {_RESUME}") from error


def _pack(value: Any) -> bytes:
    """Pickle a value with the code of the user's own modules, which workers may not have."""
    import cloudpickle

    registered = set(cloudpickle.list_registry_pickle_by_value())

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            name = item.__name__ if isinstance(item, ModuleType) else None
            if isinstance(item, FunctionType | type):
                name = item.__module__
            if name in sys.modules and name not in registered and _is_users(name):
                registered.add(name)
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            if callable(item) and hasattr(item, "cache_parameters") and _is_users(item.__module__):
                return _cached, (item.__wrapped__, item.cache_parameters())  # Else sent by name.
            return super().reducer_override(item)

    with ExitStack() as stack, io.BytesIO() as file:
        Packer(file).dump(value)
        return file.getvalue()


def _is_users(module: str) -> bool:
    return not (is_library(module) or module.startswith("neuromorph."))


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _workers_software(backend: Backend) -> str:
    """Ask in the worker's main thread, as that imports the backend, and Brian2 imports in no other."""
    from distributed import get_worker

    async def ask() -> str:
        return software(backend)

    return asyncio.run_coroutine_threadsafe(ask(), get_worker().loop.asyncio_loop).result()


def _work(point: int, parcel: bytes, trials: Sequence[tuple[int, int]]) -> list[Outcome]:
    """Run some trials, on a worker."""
    try:
        task, backend, wanted = pickle.loads(parcel)
        if (found := _workers_software(backend)) != wanted:
            raise UnavailableError(
                f"A worker has {found}, not {wanted}. Install the same versions on all machines."
            )
        job = Job(point, task, task.compile(), backend, trials)
        with _ALONE:
            simulator = Simulator(job.program, backend, threads=1)
            if not can_fork(simulator):
                return list(run_in_turn(job, simulator))
        return list(run_in_turn(job, simulator))
    except FAILURES as error:
        return failed(point, trials, error)
