"""Run the same trials in several ways, add more while they promise a verdict, and judge each way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.program import Program
from neuromorph.errors import BlowUpError, UnavailableError, UnsupportedError
from neuromorph.judge.comparison import judge
from neuromorph.judge.divergence import diagnose, splits
from neuromorph.judge.report import Comparison
from neuromorph.judge.sameness import mismatch
from neuromorph.judge.shadowing import shadow
from neuromorph.judge.statistics import Verdict
from neuromorph.judge.ties import replay_without_ties
from neuromorph.run.backend import Backend, get_backend
from neuromorph.run.result import Result
from neuromorph.run.simulation import run_trials
from neuromorph.run.simulator import Simulator
from neuromorph.run.task import Task
from neuromorph.run.trial import contents
from neuromorph.support.memory import Claim, memory_limit
from neuromorph.support.progress import Progress

FIRST_TRIALS, MOST_TRIALS = 100, 10_000
_MAGNIFIED = (
    "The runs differ by rounding alone, which the cells' equations magnify. "
    "With each step starting from the reference's state, they are identical."
)


@dataclass(eq=False)
class Entrant:
    """A program on a backend, and the trials that it has run so far."""

    program: Program
    backend: str | Backend
    result: Result | None = None
    measures: Mapping[str, Floats] = field(default_factory=dict)
    engine: str = ""

    def run(
        self, task: Task, numbers: Sequence[int], seed: int, progress: Progress | None
    ) -> Result:
        """Run those of some trials that follow the ones it has."""
        done = self.result.trials if self.result else ()
        if self.result and len(done) == len(numbers):
            return self.result
        with Simulator(self.program, self.backend, seed=seed) as simulator:
            more = run_trials(simulator, task, numbers[len(done) :], progress)
        self.result, self.engine = replace(more, trials=(*done, *more)), simulator.description
        self.measures = task.measure(self.result)
        return self.result


def contest(
    task: Task,
    entrants: Mapping[str, Entrant],
    numbers: Sequence[int] | None,
    seed: int,
    progress: Progress | None,
) -> dict[str, Comparison]:
    """Compare each entrant with the first that runs. Without `numbers`, run enough for a verdict."""
    if numbers is not None:
        return _round(task, entrants, numbers, seed, progress)
    program = next(iter(entrants.values())).program
    count, conditions = len(first_trials(task, program)), len(program.conditions)
    while True:
        found = _round(task, entrants, range(count), seed, progress)
        more = _next_count(list(found.values()), count) // conditions * conditions
        if more <= count:
            return found
        count = more


def first_trials(task: Task, program: Program) -> range:
    """Return the trials to begin with: whole rounds of the conditions, and one if nothing is random."""
    noisy, conditions = any(s.random for s in program.stimulations), len(program.conditions)
    rounds = -(-(task.inexact_trials or FIRST_TRIALS) // conditions) if noisy else 1
    return range(rounds * conditions)


def _next_count(found: Sequence[Comparison], count: int) -> int:
    """Return how many trials to have next. An early estimate of the need is rough."""
    needed = max((c.trials_needed or 0 for c in found), default=0)
    failed = any(c.verdict is Verdict.DIFFERENT and c.result is None for c in found)
    if not needed or failed or (count >= MOST_TRIALS / 4 and needed > 4 * MOST_TRIALS):
        return count
    room = memory_limit() / 8 / held_bytes(c.result for c in found if c.result)
    return int(min(np.clip(needed, 1.25 * count, 3 * count), room * count, MOST_TRIALS))


def held_bytes(results: Iterable[Result]) -> int:
    """Return the size of some results, with room for the rates of their cells."""
    held = (contents(trial) for result in results for trial in result)
    return sum(
        8 * x.program.plan.n_neurons
        + sum(a.nbytes for a in (x.steps, x.cells, *x.traces, *x.weights))
        for x in held
    )


def _round(
    task: Task,
    entrants: Mapping[str, Entrant],
    numbers: Sequence[int],
    seed: int,
    progress: Progress | None,
) -> dict[str, Comparison]:
    found: dict[str, Comparison] = {}
    reference: Entrant | None = None
    for name, entrant in entrants.items():
        try:
            with Claim() as earlier:
                earlier.hold(held_bytes(e.result for e in entrants.values() if e.result))
                entrant.run(task, numbers, seed, progress)
            found[name] = _judge(task, reference or entrant, entrant, progress)
            reference = reference or entrant
        except UnavailableError as error:
            found[name] = Comparison(Verdict.UNAVAILABLE, str(error))
        except UnsupportedError as error:
            found[name] = Comparison(Verdict.UNSUPPORTED, str(error))
        except BlowUpError as error:
            if reference is None:
                raise
            found[name] = Comparison(Verdict.DIFFERENT, str(error))
    ran = [name for name, comparison in found.items() if comparison.result is not None]
    if len(ran) == 1:
        alone = "No other backend ran, so there is nothing to compare it with."
        found[ran[0]] = replace(found[ran[0]], verdict=Verdict.INCONCLUSIVE, reason=alone)
    return found


def _judge(task: Task, reference: Entrant, other: Entrant, progress: Progress | None) -> Comparison:
    """Judge behaviour. Two floating-point backends must moreover differ by rounding alone."""
    assert reference.result
    assert other.result
    results = reference.result, other.result
    found = replace(judge(task, results, (reference.measures, other.measures)), engine=other.engine)
    if found.verdict is Verdict.IDENTICAL or other.program is not reference.program:
        return found
    backends = get_backend(reference.backend), get_backend(other.backend)
    program, seed = other.program, other.result.seed
    if not (backends[0].exact and backends[1].exact):
        first = next(splits(*results), None)
        return replace(found, divergence=first and diagnose(program, backends, seed, [first]))

    def different(reason: str) -> Comparison:
        return replace(found, verdict=Verdict.DIFFERENT, reason=reason, trials_needed=None)

    parted = {split.trial: split for split in splits(*results)}
    alike = [pair for pair in zip(*results, strict=True) if pair[0].number not in parted]
    fault = mismatch(alike)
    if program.plan.models and (fault or parted):
        numbers = [*parted, *(pair[0].number for pair in alike if mismatch([pair]))]
        steps = contents(results[0].trials[0]).n_steps
        if not (found_fault := shadow(program, backends, seed, numbers, steps)):
            return replace(found, reason=f"{_MAGNIFIED} {found.reason}")
        if fault or not diagnose(program, backends, seed, list(parted.values())).rounding:
            return different(f"With each step starting from the reference's state, {found_fault}.")
    if fault:
        return different(f"The spikes are the same, but {fault}.")
    if not parted:
        return found
    divergence = diagnose(program, backends, seed, list(parted.values()))
    found = replace(found, divergence=divergence)
    if not divergence.rounding:
        return different("It differs from the reference by more than rounding can explain.")
    if fault := replay_without_ties(task, program, backends, seed, list(parted), progress):
        return different(f"A tie with the threshold hides another difference. {fault}")
    cleared = (
        "The runs differ only where a voltage ties with a threshold. "
        "With the thresholds moved slightly, they are identical."
    )
    return replace(found, reason=f"{cleared} {found.reason}")
