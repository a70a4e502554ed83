"""Hold a network against a chip's limits, and run it on the chip's emulator."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from neuromorph.describe.network import Network
from neuromorph.judge.chips.chip import Chip
from neuromorph.judge.chips.demands import activity, demands
from neuromorph.judge.chips.report import FitReport
from neuromorph.judge.contest import Entrant, contest, first_trials
from neuromorph.judge.report import mean
from neuromorph.run.backend import get_backend
from neuromorph.run.extras import foreign_parts
from neuromorph.run.simulation import trial_numbers
from neuromorph.run.task import Task, as_task
from neuromorph.support import registry
from neuromorph.support.progress import Progress

_PORT = "`neuromorph port` (nm.port) can try to rewrite and tune this network for the chip."
_COUNTED = 100  # The trials from which the activity is counted, unless there are more conditions.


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

    `chip` is "loihi2", "xylo", "xylo-audio3", "xylo-imu", "spinnaker", "spinnaker2" or another
    registered name. Without `trials`, an emulator runs more and more of them until there is a
    verdict, up to 10,000. The other arguments are those of `simulate`.
    """
    target: Chip = chip if isinstance(chip, Chip) else registry.load("chip", chip)
    task, backend = as_task(network, duration), get_backend(target.backend)
    numbers, program = trial_numbers(task, trials), task.compile()
    plan, floating = program.plan, Entrant(program, registry.DEFAULT_BACKEND)

    used = demands(plan)
    cores = target.core.estimate(used["neurons"], used["synapses"]) if target.core else 1
    used["cores (estimate)"] = cores
    obstacles = [*target.exceeded(used), *backend.all_obstacles(plan)]
    findings = [] if obstacles else list(target.inspect(program))
    obstacles += [each for each in findings if not isinstance(each, str)]
    remarks = [each for each in findings if isinstance(each, str)]
    emulating = target.emulated and not obstacles
    open_ended = emulating and trials is None

    before = floating.run(
        task, first_trials(task, program) if open_ended else numbers, seed, progress
    )
    counted = activity(plan, before.trials[: max(_COUNTED, len(task.conditions))])
    used["input spikes in a step"] = counted.input_peak
    obstacles = list(dict.fromkeys([*obstacles, *target.exceeded(used)]))

    behaviour, warned = None, []
    if emulating and not obstacles:
        entrants = {"floating point": floating, "emulated": Entrant(program, backend)}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = contest(task, entrants, None if open_ended else numbers, seed, progress)
        behaviour, before = found["emulated"], floating.result or before
        warned = list(dict.fromkeys(str(warning.message) for warning in caught))
    else:
        missed = (g for g in task.goals if not g.met_by(mean(floating.measures[g.measure])))
        remarks += [f"The goal {goal} is missed in floating point." for goal in missed]
    beyond = plan.adaptations or any(p.release for p in plan.plastic) or foreign_parts(plan, "")
    if obstacles and not beyond:
        remarks.append(_PORT)
    return FitReport(
        target,
        used,
        obstacles,
        backend.roundings(plan) if emulating else [],
        counted,
        len(before),
        floating.measures,
        behaviour,
        warned,
        before if behaviour else None,
        remarks,
    )
