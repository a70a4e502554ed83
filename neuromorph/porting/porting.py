"""`port`: watch the original, rewrite it, tune the result, and judge it on fresh trials."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from neuromorph.compile.program import Program
from neuromorph.describe.network import Network
from neuromorph.errors import BlowUpError, GridWarning, ModelError, Obstacle, OverflowWarning
from neuromorph.judge.chips.chip import Chip
from neuromorph.judge.chips.fit import fit
from neuromorph.judge.comparison import judge
from neuromorph.judge.contest import FIRST_TRIALS, MOST_TRIALS, Entrant, held_bytes
from neuromorph.judge.report import Comparison
from neuromorph.judge.statistics import Verdict
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.costs import CORES, cost_like
from neuromorph.porting.draft import draft_of
from neuromorph.porting.report import PortReport
from neuromorph.porting.steps import rewrite
from neuromorph.porting.target import Target
from neuromorph.porting.tuning import Tuner
from neuromorph.run.backend import Backend, get_backend
from neuromorph.run.extras import foreign_parts
from neuromorph.run.result import Result
from neuromorph.run.simulation import simulate
from neuromorph.run.task import Task, as_task
from neuromorph.support import registry
from neuromorph.support.memory import memory_limit
from neuromorph.support.progress import Progress
from neuromorph.values import positive, whole

_WATCHING, _TUNING, _JUDGING = 0.14, 0.38, 0.42  # Shares of the budget.
_FIRST_WATCHED, _MOST_WATCHED, _SAMPLES_AT_ONCE = 30, 1000, 32
_OVERTIME = 3  # Budgets, after which a slow machine gives up.


def port(
    network: Network | Task,
    chip: str | Chip,
    duration: float | None = None,
    *,
    budget: float = 720.0,
    slack: float = 2.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> PortReport:
    """Rewrite a network into what a chip can run, and tune it until it behaves like the original.

    Args:
        network: What to port. A task's measures, conditions and margins say what must be kept.
        chip: A name as for `fit`, or a `Chip`.
        duration: The length of a trial in ms. A task has its own.
        budget: About how many seconds to spend, on a machine with two cores. The work is planned
            from this number and not by the clock, so a seed gives the same port on any machine.
        slack: The verdict allows this many times the task's margins. A port is another network
            with other noise, so it cannot be held as closely as a backend.
        seed: The seed of the noise and of the search.
        progress: Called now and then with the name of a stage and the share of it that is done.
    """
    target: Chip = chip if isinstance(chip, Chip) else registry.load("chip", chip)
    task, seed = as_task(network, duration), whole(seed, "seed")
    budget, slack = positive(budget, "", "budget"), positive(slack, "", "slack")
    deadline, work = time.monotonic() + _OVERTIME * budget + 60, CORES * budget
    say = progress or (lambda stage, share: None)
    backend = get_backend(target.backend if target.emulated else registry.DEFAULT_BACKEND)

    program = task.compile()
    if obstacles := foreign_parts(program.plan, "a port"):
        return PortReport(target, task, [], obstacles, slack)
    numbers, block, unseen = _tuning_trials(task, program, seed, _WATCHING * work)
    with warnings.catch_warnings():
        seen = simulate(task, trials=numbers[: max(block, _FIRST_WATCHED)], seed=seed)
        warnings.simplefilter("ignore", GridWarning)
        warnings.simplefilter("ignore", OverflowWarning)
        changes = rewrite(draft := draft_of(task, seen), Abilities(target))
        if obstacles := _obstacles(draft.task(), target):
            return PortReport(target, draft.task(), changes, obstacles, slack)
        if rest := numbers[len(seen) :]:
            more = simulate(task, trials=rest, seed=seed, progress=lambda _, x: say("watching", x))
            seen = replace(seen, trials=(*seen, *more))
        tuner = Tuner(draft, Target(draft, task, seen), backend, numbers, block, seed)
        draft, tuned = tuner.tune(_TUNING * work, deadline, partial(say, "tuning"))
    report = PortReport(target, ported := draft.task(), [*changes, *tuned], [], slack)
    tasks = [
        replace(x, conditions=[x.conditions[k] for k in unseen]) if unseen else x
        for x in (task, ported)
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        behaviour, original = _judge(
            tasks, backend, slack, seed + 1, _JUDGING * work, deadline, say
        )
    warned = list(dict.fromkeys(str(warning.message) for warning in caught))
    if not (unseen or any(stimulation.random for stimulation in program.stimulations)):
        note = (
            "The task has no noise, and too few samples in a level to keep some back, so it was "
            "judged on the trials that tuned it."
        )
        behaviour = replace(behaviour, not_shown=[*behaviour.not_shown, note])
    return replace(report, behaviour=behaviour, original=original, warnings=warned)


def _obstacles(task: Task, chip: Chip) -> list[Obstacle]:
    result = simulate(task, trials=1)
    try:
        task.measure(result)
    except (ModelError, LookupError, ValueError) as error:
        problem = f"it needs what the port no longer has ({str(error).rstrip('.')})"
        remedy = "Read the spikes or voltages of whole populations"
        return [Obstacle("the task's read-out", problem, remedy)]
    return list(fit(task, replace(chip, emulated=False), trials=1).obstacles)


def _tuning_trials(
    task: Task, program: Program, seed: int, budget: float
) -> tuple[list[int], int, list[int]]:
    """Return the trials to tune on, how many hold every level, and the samples that are kept back."""
    count, levels = len(program.conditions), [own for _, own in task.group(program.conditions)]
    if not any(stimulation.random for stimulation in program.stimulations):
        if min(map(len, levels)) < 3:
            return list(range(count)), count, []
        # A third of each level, drawn at random: in a test set, classes often take turns.
        rng = np.random.default_rng(seed)
        thirds = [rng.permutation(own)[: len(own) // 3].tolist() for own in levels]
        numbers = [k for row in zip_longest(*thirds) for k in row if k is not None]
        block = min(len(numbers), max(_SAMPLES_AT_ONCE, len(levels)))
        return numbers, block, sorted({*range(count)} - {*numbers})
    block = count if len(levels) > 1 else min(count, _SAMPLES_AT_ONCE // 4)
    cost = cost_like(simulate(task, trials=1, seed=seed).trial(), emulated=False)
    blocks = np.clip(min(budget / cost.trial, _MOST_WATCHED) // block, 1, None)
    return list(range(int(blocks) * block)), block, []


def _judge(
    tasks: Sequence[Task],
    backend: Backend,
    slack: float,
    seed: int,
    budget: float,
    deadline: float,
    say: Progress,
) -> tuple[Comparison, Result | None]:
    """Add trials until there is a verdict, or the budget is spent."""
    task, ported = tasks
    # Where the port's step is a whole number of the original's, both get the same input spikes.
    ratio = ported.network.dt / task.network.dt
    parts = round(ratio) if math.isclose(ratio, round(ratio)) else 1
    program = Program.compile(ported.network, ported.conditions, noise_substeps=parts)
    runs = (
        Entrant(task.compile(), registry.DEFAULT_BACKEND),
        Entrant(replace(program, duration=ported.duration), backend),
    )
    conditions, emulated = len(runs[0].program.conditions), not backend.exact
    count = conditions
    while True:
        try:
            results = [run.run(task, range(count), seed, None) for run in runs]
        except BlowUpError as error:
            return Comparison(Verdict.DIFFERENT, str(error)), None
        found = judge(task, results, [run.measures for run in runs], slack)
        each = (
            cost_like(results[0].trial(), False).trial * (1.2 if parts > 1 else 1)
            + cost_like(results[1].trial(), emulated).trial
        )
        most = min(budget / each, count * memory_limit() / 4 / held_bytes(results), MOST_TRIALS)
        say("judging", min(count / most, 1))
        wanted = np.clip(
            found.trials_needed or 0, max(1.25 * count, FIRST_TRIALS), max(2 * count, FIRST_TRIALS)
        )
        more = int(min(wanted, most)) // conditions * conditions
        noisy = any(stimulation.random for stimulation in runs[0].program.stimulations)
        undecided = found.verdict is Verdict.INCONCLUSIVE and noisy
        if not undecided or more <= count or time.monotonic() > deadline:
            return replace(found, engine=runs[1].engine), results[0]
        count = more
