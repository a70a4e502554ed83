"""The verdict on two results of one task."""

from __future__ import annotations

from dataclasses import replace

from neuromorph.errors import ModelError
from neuromorph.harness.divergence import splits
from neuromorph.harness.report import Comparison, mean
from neuromorph.harness.statistics import Verdict, differences
from neuromorph.harness.task import Task
from neuromorph.harness.weights import weight_gap
from neuromorph.result import Result


def compare(task: Task, reference: Result, other: Result) -> Comparison:
    """Compare two results of a task by their spikes and weights and, if those differ, by their measures.

    Unlike `validate`, this does not ask why spikes differ, so the results may come from different
    seeds or from two variants of a model.
    """
    shapes = [[(trial.number, trial.duration) for trial in result] for result in (reference, other)]
    if shapes[0] != shapes[1]:
        raise ModelError(
            f"Cannot pair {reference} with {other}. Run the same trials for the same duration."
        )
    return judge(task, reference, other, same_spikes=not splits(reference, other))


def judge(task: Task, reference: Result, other: Result, same_spikes: bool) -> Comparison:
    """Do the work of `compare` on results whose spikes have been compared."""
    measures = task.measure(other)
    missed = [goal for goal in task.goals if not goal.met_by(mean(measures[goal.measure]))]
    same = "The spikes are the same in every trial."
    gap = weight_gap(reference, other)
    found = Comparison(
        Verdict.IDENTICAL, same, other, measures, missed_goals=missed, weight_gap=gap
    )
    if (not gap or gap.rounding) and same_spikes:
        if found.n_spikes:
            return found
        silent = "No neuron fired, so the agreement shows nothing. Give the network more input."
        return replace(found, verdict=Verdict.INCONCLUSIVE, reason=silent)
    found = replace(found, differences=differences(task, task.measure(reference), measures))
    for verdict in (Verdict.DIFFERENT, Verdict.INCONCLUSIVE):
        if deciding := [str(d) for d in found.differences if d.verdict is verdict]:
            found = replace(found, verdict=verdict)
            advice = f" About {n} trials are needed." if (n := found.trials_needed) else ""
            return replace(found, reason=f"{'; '.join(deciding)}.{advice}")
    if not found.differences:
        reason = "The runs differ, and no measure is defined in any trial. Check the read-out."
        return replace(found, verdict=Verdict.INCONCLUSIVE, reason=reason)
    reason = "The runs differ, but every measure agrees within its margin."
    return replace(found, verdict=Verdict.EQUIVALENT, reason=reason)
