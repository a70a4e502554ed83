"""`sweep`: build each parameter set, look up what is known of it, and run the rest."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, SweepWarning
from neuromorph.run.backend import Backend, get_backend
from neuromorph.run.simulation import trial_numbers
from neuromorph.run.simulator import MAX_TRIAL
from neuromorph.run.task import Task, as_task
from neuromorph.support.progress import Progress
from neuromorph.support.registry import DEFAULT_BACKEND
from neuromorph.support.threads import usable_cores
from neuromorph.support.writing import as_path
from neuromorph.sweeping import cluster, grid, local
from neuromorph.sweeping.fingerprint import DoubtError, fingerprint, software
from neuromorph.sweeping.jobs import FAILURES, Job, Outcome, describe
from neuromorph.sweeping.store import MAX_SEED, Store, default_path
from neuromorph.sweeping.table import Row, tabulate
from neuromorph.values import not_negative, numbered, positive, whole

if TYPE_CHECKING:
    from pandas import DataFrame


def sweep(
    build: Callable[..., Network | Task] | Network | Task,
    over: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | Iterable[int] = 1,
    trials: int | Iterable[int] | None = None,
    duration: float | None = None,
    backend: str | Backend = DEFAULT_BACKEND,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    wait: float = 60.0,
    store: str | PathLike[str] | bool = True,
    progress: Progress | None = None,
) -> DataFrame:
    """Run every combination of some parameters, and return a table with a row for each trial.

    The columns are the parameters, ``condition``, ``seed``, ``trial``, the task's measures, and
    ``error``, which is missing unless the trial failed. The table does not depend on where the
    trials ran. ``table.attrs["reused"]`` counts those that came from the store.

    Args:
        build: Takes the parameters as keywords, and returns a task or a network. With no
            parameters, it may be the task or network itself.
        over: The values of each parameter: a list, or a dict that gives each value a name.
        seeds: How many seeds of the noise to use, or a list of them.
        trials: For each parameter set and seed, how many trials to run, or their numbers. They
            take the task's conditions in turn. By default, the task's own number.
        duration: The length of a trial in ms. By default, the task's own duration.
        backend: A name from ``neuromorph doctor``, or a `Backend`.
        workers: The most trials to run at once on this machine; one for each core by default.
        scheduler: The address of a Dask scheduler to run on instead.
        client: A ``distributed.Client`` to run on instead. It is left open.
        wait: How many seconds a scheduler may be without workers before we give up.
        store: The file that keeps finished trials. True uses your cache folder; False keeps none.
        progress: Called now and then with the backend's name and the share of the work done.
    """
    over = {} if over is None else over
    seeds = numbered(seeds, "seeds", MAX_SEED)
    numbers = None if trials is None else numbered(trials, "trials", MAX_TRIAL)
    points = grid.points(over, len(seeds) * len(numbers or [0]))
    if callable(build):
        grid.require_parameters(build, over, getattr(build, "__name__", "the function"))
    elif over or not isinstance(build, Network | Task):
        raise ModelError(
            f"Cannot sweep {build!r:.80}. Give a function that takes the parameters and returns "
            "an nm.Network or an nm.Task."
        )
    places = {"workers": workers, "scheduler": scheduler, "client": client}
    if len(given := [name for name, value in places.items() if value is not None]) > 1:
        raise ModelError(f"Give either {given[0]} or {given[1]}: each says where the trials run.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
        raise ModelError(f"scheduler is {scheduler!r:.80}. Give an address, as tcp://HOST:8786.")
    if client is not None and not hasattr(client, "nthreads"):
        raise ModelError(f"client is {client!r:.80}. Give a distributed.Client.")
    if not isinstance(store, str | PathLike | bool):
        raise ModelError(f"store is {store!r:.80}. Give a path, True for the usual one, or False.")
    workers = usable_cores() if workers is None else whole(workers, "workers", 1)
    wait = not_negative(wait, "", "wait")
    duration = None if duration is None else positive(duration, "ms", "duration")
    chosen = get_backend(backend)
    code = software(chosen)
    path = default_path() if store is True else as_path(store) if store else None

    def run(overlap: bool) -> _Ledger:
        ledger = _Ledger(kept)
        runner = (
            local.run_here(jobs(ledger, watch=overlap), workers, overlap)
            if client is None
            else cluster.run_there(jobs(ledger, watch=False), client, wait)
        )
        with closing(runner):
            for outcomes in runner:
                ledger.record(outcomes)
                if progress:
                    progress(chosen.name, ledger.finished / len(points))
        return ledger

    def jobs(ledger: _Ledger, watch: bool) -> Iterator[Job]:
        in_use = None
        for index, point in enumerate(points):
            with _unchanged(in_use if watch else None):
                try:
                    built = build(**point.values) if callable(build) else build
                except FAILURES as error:
                    ledger.refuse(point, seeds, numbers, error)
                    continue
            task = as_task(built, duration)  # A mistake here would be the same at every point.
            own = trial_numbers(task, numbers)
            grid.require_rows(len(ledger.rows) + (len(points) - index) * len(seeds) * len(own))
            try:
                program = task.compile()
            except FAILURES as error:
                ledger.refuse(point, seeds, numbers, error)
                continue
            task = replace(task, network=program.network)
            wanted = [(seed, n) for seed in seeds for n in own]
            job = ledger.enter(point, Job(index, task, program, chosen, wanted), code)
            if job.trials:
                in_use = task.readout
                yield job

    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(cluster.connected(scheduler))
        kept = stack.enter_context(closing(Store(path))) if path else None
        try:
            ledger = run(overlap=True)
        except DoubtError:
            ledger = run(overlap=False)

    for message in ledger.notes:
        warnings.warn(message, SweepWarning, stacklevel=2)
    if errors := [row.error for row in ledger.rows if row.error]:
        message = f"{len(errors)} of {len(ledger.rows)} rows have an error. The first: {errors[0]}"
        warnings.warn(message, SweepWarning, stacklevel=2)
    table = tabulate(ledger.rows)
    table.attrs.update(backend=chosen.name, software=code, reused=ledger.reused)
    return table


@contextmanager
def _unchanged(readout: object) -> Iterator[None]:
    """Raise `DoubtError` if the block may have changed what a read-out uses, such as a global.

    Trials that still run would be measured with the next parameter set's values.
    """
    before = fingerprint(readout)
    yield
    if fingerprint(readout) != before:
        raise DoubtError


class _Ledger:
    """The rows in the table's order, filled in from the store or as trials finish."""

    def __init__(self, store: Store | None) -> None:
        self.rows: list[Row] = []
        self.notes: dict[str, None] = {}
        self.reused = 0
        self.finished = 0.0  # In parameter sets.
        self._store = store
        self._doubted: set[str] = set()
        self._open: dict[tuple[int, int, int], tuple[Row, str | None, float]] = {}

    def refuse(
        self,
        point: grid.Point,
        seeds: Sequence[int],
        trials: Sequence[int] | None,
        error: BaseException,
    ) -> None:
        """Add the rows of a parameter set that cannot be built."""
        numbers: list[int | None] = [*trials] if trials else [None]
        why = describe(error)
        self.rows += [Row(point.labels, None, s, n, error=why) for s in seeds for n in numbers]
        self.finished += 1

    def enter(self, point: grid.Point, job: Job, code: str) -> Job:
        """Add the rows of a job, and return what is left to run of it."""
        model, share, left = self._model(job, code), 1 / len(job.trials), []
        known = {}
        if self._store and model:
            with self._without_store_on_error():
                known = self._store.read(model)
        for seed, trial in job.trials:
            row = Row(point.labels, str(job.program.condition(trial).name), seed, trial)
            self.rows.append(row)
            if (seed, trial) in known:
                row.measures = known[seed, trial]
                self.reused += 1
                self.finished += share
            else:
                self._open[job.point, seed, trial] = row, model, share
                left.append((seed, trial))
        return replace(job, trials=left)

    def record(self, outcomes: list[Outcome]) -> None:
        """Fill in some rows. Failures are not kept, so that they are tried again."""
        keep = []
        for outcome in outcomes:
            row, model, share = self._open.pop((outcome.point, outcome.seed, outcome.trial))
            row.measures, row.error = outcome.measures, outcome.error
            self.finished += share
            if model and outcome.read:
                self._doubted.add(model)
                self._doubt(f"the read-out reads {outcome.read}")
            if model and outcome.error is None:
                keep.append((model, outcome.seed, outcome.trial, outcome.measures))
        # A read-out may keep what it has read, so its later trials are in doubt too.
        if self._store and (keep := [each for each in keep if each[0] not in self._doubted]):
            with self._without_store_on_error():
                self._store.add(keep)

    @contextmanager
    def _without_store_on_error(self) -> Iterator[None]:
        """A store that fails, as on a full disk, must not cost the table."""
        try:
            yield
        except ModelError as error:
            self._store = None
            self.notes[f"The sweep went on without its store. {error}"] = None

    def _doubt(self, why: object) -> None:
        self.notes[f"Trials were not kept, as a change to the model could go unnoticed: {why}."] = (
            None
        )

    def _model(self, job: Job, code: str) -> str | None:
        if self._store is None:
            return None
        try:
            return fingerprint(code, job.backend, job.program, job.task.duration, job.task.readout)
        except DoubtError as doubt:
            self._doubt(doubt)
            return None
