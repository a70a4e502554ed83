"""Hold a network against a chip's limits, and run it on the chip's emulator."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from neuromorph import registry
from neuromorph.backend import Backend
from neuromorph.errors import BlowUpError
from neuromorph.fitting.chip import Chip
from neuromorph.fitting.demands import activity, demands
from neuromorph.fitting.report import FitReport
from neuromorph.graph.network import Network
from neuromorph.harness.comparison import compare
from neuromorph.harness.report import Comparison
from neuromorph.harness.running import run_trials, trial_numbers
from neuromorph.harness.statistics import Verdict
from neuromorph.harness.task import Task, as_task
from neuromorph.progress import Progress
from neuromorph.result import Result
from neuromorph.simulator import Simulator

STAGES = (100, 1000, 4000)
"""The numbers of trials at which a verdict is sought. Few, as each look is a chance to err."""


def fit(
    network: Network | Task,
    chip: str | Chip,
    duration: float | None = None,
    *,
    trials: int | Iterable[int] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> FitReport:
    """Report whether a network fits a chip and, if we emulate it, keeps its behaviour there.

    `chip` is "loihi2", "xylo", "spinnaker2" or another registered name. Without `trials`, an
    emulator runs 100, then 1,000 and 4,000 for as long as more of them could bring a verdict. The
    other arguments are those of `simulate`.
    """
    target: Chip = chip if isinstance(chip, Chip) else registry.load("chip", chip)
    task, backend = as_task(network, duration), registry.get_backend(target.backend)
    numbers, program = trial_numbers(task, trials), task.compile()
    plan = program.plan

    def run(on: str | Backend, which: Sequence[int]) -> Result:
        with Simulator(program, on, seed=seed) as simulator:
            return run_trials(simulator, task, which, progress)

    used = demands(plan)
    cores = target.core.estimate(used["neurons"], used["synapses"]) if target.core else 1
    used["cores (estimate)"] = cores
    obstacles = [*target.exceeded(used), *backend.obstacles(plan)]
    emulating = target.emulated and not obstacles
    stages = [numbers]
    if emulating and trials is None:
        stages = [range(max(n, len(numbers))) for n in STAGES]

    before = run(registry.DEFAULT_BACKEND, stages[0])
    counted = activity(plan, before.trials[: max(STAGES[0], len(task.conditions))])
    used["input spikes in a step"] = counted.input_peak
    obstacles = list(dict.fromkeys([*obstacles, *target.exceeded(used)]))

    behaviour, warned = None, []
    if emulating and not obstacles:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            before, behaviour = _emulate(task, backend, run, before, stages)
        warned = list(dict.fromkeys(str(warning.message) for warning in caught))
    roundings = backend.roundings(plan) if emulating else []
    measures = task.measure(before)
    return FitReport(
        target,
        used,
        obstacles,
        roundings,
        counted,
        len(before.trials),
        measures,
        behaviour,
        warned,
        before if behaviour else None,
    )


def _emulate(
    task: Task,
    emulator: Backend,
    run: Callable[[str | Backend, Sequence[int]], Result],
    before: Result,
    stages: Sequence[Sequence[int]],
) -> tuple[Result, Comparison]:
    """Compare the emulator with floating point, adding trials while they promise a verdict."""

    def extend(result: Result, on: str | Backend, numbers: Sequence[int]) -> Result:
        more = numbers[len(result.trials) :]
        return replace(result, trials=(*result.trials, *run(on, more).trials)) if more else result

    try:
        after = run(emulator, stages[0])
        comparison = compare(task, before, after)
        for k, numbers in enumerate(stages[1:]):
            needed = comparison.trials_needed
            # The first stage is too small to tell that the next would be in vain.
            if needed is None or (k and needed > len(stages[-1])):
                break
            before = extend(before, registry.DEFAULT_BACKEND, numbers)
            after = extend(after, emulator, numbers)
            comparison = compare(task, before, after)
    except BlowUpError as error:
        comparison = Comparison(Verdict.DIFFERENT, str(error))
    return before, comparison
