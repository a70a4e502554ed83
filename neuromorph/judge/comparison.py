"""The verdict on two results of one task."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError, unknown_name
from neuromorph.judge.differences import Difference, differences
from neuromorph.judge.divergence import splits
from neuromorph.judge.levels import Level, find_levels
from neuromorph.judge.profiles import Profile, activity_profiles, weight_profiles
from neuromorph.judge.report import Comparison, mean
from neuromorph.judge.sameness import apart, mismatch, same_layout, weight_gap
from neuromorph.judge.statistics import Verdict
from neuromorph.run.result import Result
from neuromorph.run.task import CLASS, Task, spike_statistics
from neuromorph.run.trial import contents
from neuromorph.support.formatting import counted, in_words

Measures = Mapping[str, Floats]
_NO_MEASURE = "The task's read-out gives no measure."


class _Compared(Comparison):
    """What `compare` returns. Like a report, it is true only if it passed."""

    def __bool__(self) -> bool:
        return self.passed


def compare(task: Task, reference: Result, other: Result) -> Comparison:
    """Give a verdict on two results of a task, such as those of two seeds or two variants of a model.

    Unlike `validate`, this does not ask why they differ, only whether their behaviour does. The
    comparison is true if the verdict is `identical` or `equivalent` and the goals are met.
    """
    if not isinstance(task, Task):
        raise ModelError(f"compare needs an nm.Task as its first argument, not {task!r:.80}.")
    for result in (reference, other):
        if not isinstance(result, Result):
            raise ModelError(f"compare needs two results of nm.simulate, not {result!r:.80}.")
    shapes = [[(t.number, round(t.duration, 9)) for t in result] for result in (reference, other)]
    if shapes[0] != shapes[1]:
        raise ModelError(
            f"Cannot pair {reference} with {other}. Run the same trials for the same duration."
        )
    found = judge(task, (reference, other), (task.measure(reference), task.measure(other)))
    first = reference.trials[0]
    if abs(first.duration - task.duration) > first.dt:
        note = f"The trials lasted {first.duration:g} ms, but the task's last {task.duration:g} ms."
        found = replace(found, not_shown=[*found.not_shown, note])
    had = [{c.name for c in contents(r.trials[0]).program.conditions} for r in (reference, other)]
    missing = [c.name for c in task.conditions if c.name not in had[0] & had[1]]
    if missing and found.verdict is not Verdict.DIFFERENT:
        reason = f"The results lack the task's {_listed(missing)}. Simulate all of its conditions."
        found = replace(found, verdict=Verdict.INCONCLUSIVE, reason=reason, trials_needed=None)
    return _Compared(**vars(found))


def judge(
    task: Task, results: Sequence[Result], measures: Sequence[Measures], slack: float = 1.0
) -> Comparison:
    """Do the work of `compare` on the reference's result and another, whose measures are known.

    Every margin is multiplied by `slack`.
    """
    levels, pairs = find_levels(task, results, measures), list(zip(*results, strict=True))
    none = np.full(len(pairs), np.nan)
    both = {n: (measures[0].get(n, none), measures[1].get(n, none)) for m in measures for n in m}
    known = {**both, **activity_profiles(task.network), **weight_profiles(task.network)}
    for name in task.margins.keys() - known.keys():
        raise unknown_name("measure", name, known)
    found = Comparison(
        Verdict.IDENTICAL,
        "The spikes, weights, recordings and measures are the same in every trial that ran.",
        results[1],
        measures[1],
        missed_goals=[g for g in task.goals if not g.met_by(mean(measures[1][g.measure]))],
        weight_gap=weight_gap(pairs),
        changed_class=int(apart(*both[CLASS]).sum()) if CLASS in both else None,
        not_shown=[*_never_ran(levels), *_weak_evidence(task, both)],
    )
    if not any(map(_is_active, results)):
        silent = (
            "No neuron fired and no recording changed, so the agreement shows nothing. "
            "Give the network more input, or record its voltages."
        )
        return replace(found, verdict=Verdict.INCONCLUSIVE, reason=silent)
    same = results[0] is results[1] or (
        same_layout(*pairs[0]) and not (any(splits(*results)) or mismatch(pairs))
    )
    if same and not any(apart(*x, 0).any() for x in both.values()):
        blank = [name for name, values in both.items() if _is_blank(values)]
        blank = [n for n in blank if n in task.margins or task.readout is not spike_statistics]
        return replace(found, not_shown=[*found.not_shown, *_never_defined(blank)])
    return _by_behaviour(task, found, results, levels, both, slack)


def _by_behaviour(
    task: Task,
    found: Comparison,
    results: Sequence[Result],
    levels: Sequence[Level],
    both: Mapping[str, tuple[Floats, Floats]],
    slack: float,
) -> Comparison:
    named = {name: both[name] for name in task.margins if name in both}
    asked, default = named or both, task.readout is spike_statistics and not named
    profiles, unlike = _profiles(task, results, everything=default)
    compared = differences(task, levels, asked, profiles, slack)

    # Nobody asked for the default read-out's interval CV, which a quiet population does not have.
    blank = [name for name, values in asked.items() if _is_blank(values)]
    lacking = [*_never_ran(levels), *_never_defined([] if default else blank)]
    lacking += [why for name, why in unlike.items() if name in task.margins]
    unjudged = [name for name in both if name not in (*asked, CLASS)]
    unjudged += [n for n in activity_profiles(task.network) if n not in {**profiles, **unlike}]
    not_shown = [*found.not_shown, *_never_defined(blank), *unlike.values()]
    not_shown += _not_applying(levels, {n: v for n, v in asked.items() if n not in blank})
    if task.network.weight_recordings:
        not_shown.append("Learned weights are compared only at the end of each trial.")
    if unjudged:
        not_shown.append(f"The task has no margin for {_listed(unjudged, 8)}.")
    found = replace(found, differences=compared, not_shown=not_shown)

    if deciding := [d for d in compared if d.verdict is Verdict.DIFFERENT]:
        return replace(found, verdict=Verdict.DIFFERENT, reason=_worst(deciding))
    lacking += [_NO_MEASURE] * (not asked)
    undecided = [d for d in compared if d.verdict is Verdict.INCONCLUSIVE]
    if lacking or undecided:
        needed = _trials_needed(undecided, levels, results[0])
        reasons = [f"Agreement is not shown: {_worst(undecided)}"] if undecided else []
        reasons += [*dict.fromkeys(d.remedy for d in undecided if d.remedy), *lacking]
        reasons += [f"About {needed:,} trials are needed."] if needed else []
        return replace(
            found,
            verdict=Verdict.INCONCLUSIVE,
            reason=" ".join(reasons),
            not_shown=[note for note in not_shown if note not in lacking],
            trials_needed=needed,
        )
    judged = [name for name in (*asked, *profiles) if name not in blank]
    return replace(found, verdict=Verdict.EQUIVALENT, reason=_agreement(judged, levels))


def _profiles(
    task: Task, results: Sequence[Result], everything: bool
) -> tuple[dict[str, Profile], dict[str, str]]:
    """Take the profiles that are judged, and say why any cannot be."""
    network, variant = (contents(result.trials[0]).program.network for result in results)
    wanted = {
        n: t for n, t in activity_profiles(network).items() if everything or n in task.margins
    }
    profiles, unlike = {}, {}
    for name, take in (wanted | weight_profiles(network) | weight_profiles(variant)).items():
        try:
            profiles[name] = take(*results)
        except ModelError as error:
            unlike[name] = f"{name!r} cannot be compared. {error}"
    return profiles, unlike


def _trials_needed(
    undecided: Sequence[Difference], levels: Sequence[Level], result: Result
) -> int | None:
    """Return about how many trials would bring a verdict, in whole rounds of the conditions."""
    conditions = len(contents(result.trials[0]).program.conditions)
    needs = [d.trials_needed for d in undecided if d.trials_needed]
    needs += [conditions] * any(level.missing for level in levels)
    if not needs:
        return None
    return -(-max(*needs, len(result) + 1) // conditions) * conditions


def _is_active(result: Result) -> bool:
    return any(
        trial.events()[0].size or any(apart(x, x[:1]).any() for x in contents(trial).traces)
        for trial in result
    )


def _is_blank(values: tuple[Floats, Floats]) -> bool:
    return not np.isfinite(values).any()


def _never_ran(levels: Sequence[Level]) -> Iterator[str]:
    if missing := [name for level in levels for name in level.missing]:
        yield f"{counted(len(missing), 'condition')} never ran: {_listed(missing)}."


def _weak_evidence(task: Task, both: Mapping[str, tuple[Floats, Floats]]) -> Iterator[str]:
    """Name what agrees or succeeds too easily to show much."""
    if not both:
        yield _NO_MEASURE
    zero = [name for name, values in both.items() if not np.any(values) and name != CLASS]
    if zero and task.readout is not spike_statistics:
        yield f"No trial has a value other than 0 for {_listed(zero, 8)}."
    for goal in task.goals:
        values = both[goal.measure][1]
        if 0 < (n := int(np.sum(~np.isnan(values)))) < len(values) / 2:
            yield f"The goal {goal} rests on the {counted(n, 'trial')} with a value for it."


def _never_defined(measures: Sequence[str]) -> Iterator[str]:
    if measures:
        yield f"No trial has a value for {_listed(measures, 8)}."


def _not_applying(
    levels: Sequence[Level], measures: Mapping[str, tuple[Floats, Floats]]
) -> Iterator[str]:
    ran = [level for level in levels if level.rows.size]
    for name, (a, b) in measures.items():
        if empty := [x.name for x in ran if _is_blank((a[x.rows], b[x.rows]))]:
            yield f"Neither run has a value for {name!r} in {_listed(empty)}."


def _worst(deciding: Sequence[Difference]) -> str:
    """Name the differences that reach furthest beyond their margins."""

    def reach(d: Difference) -> float:
        size = abs(d.mean) if d.verdict is Verdict.DIFFERENT else max(-d.low, d.high)
        return size / d.margin if d.margin > 0 else np.inf

    ranked = sorted(deciding, key=reach, reverse=True)
    more = f"; and {len(ranked) - 2} more" if len(ranked) > 2 else ""
    return f"{'; '.join(map(str, ranked[:2]))}{more}."


def _agreement(measures: Sequence[str], levels: Sequence[Level]) -> str:
    where = f" in each of {len(levels):,} levels" if len(levels) > 1 else ""
    if len(levels) == 1 and levels[0].pooled:
        where = ", on average over the samples"
    agree = "agree within their margins" if len(measures) > 1 else "agrees within its margin"
    said = f"The runs are not identical, but {_listed(measures, 8)} {agree}{where}."
    if not any(level.repeats for level in levels):
        said += " Nothing in them is random, so each condition counts once."
    return said


def _listed(names: Sequence[str], most: int = 3) -> str:
    return in_words(
        [*map(repr, names[:most]), *[f"{len(names) - most:,} more"] * (len(names) > most)]
    )
