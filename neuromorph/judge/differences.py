"""Hold each measure of two runs against its margin, in each level."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.judge.levels import Level
from neuromorph.judge.profiles import Profile
from neuromorph.judge.sameness import ROUNDING
from neuromorph.judge.statistics import Finding, Verdict, judge_known, judge_sampled
from neuromorph.run.task import Margin, Task

UNSEEN = 20
"""A trial that we have not seen may be off by at least this many margins."""

_SHARE = Margin(1 / UNSEEN)


@dataclass(frozen=True)
class Difference:
    """A measure's mean on a backend minus that on the reference, over the trials of one level."""

    measure: str
    mean: float
    low: float
    high: float
    margin: float
    verdict: Verdict
    trials_needed: int | None = None
    """If inconclusive, about how many trials in all would settle it, were they like those so far."""
    level: str = ""
    trials: int = 0
    """The number of trials that count as evidence."""
    reference: float = math.nan
    """The reference's mean over them."""
    part: str = ""
    """If the measure has a value for each cell or synapse, the one that decides the verdict."""
    remedy: str = ""
    """If inconclusive, and more trials would not help, what would."""

    @property
    def subject(self) -> str:
        """The measure, with its part and its level."""
        where = ", ".join(filter(None, [self.part, self.level]))
        return f"{self.measure} ({where})" if where else self.measure

    def __str__(self) -> str:
        if not self.trials:
            return f"{self.subject} has no value to compare"
        interval = f"{self.low:+.3g} to {self.high:+.3g}; " * (self.low != self.high)
        return f"{self.subject} differs by {self.mean:+.3g} ({interval}margin {self.margin:.3g})"


@dataclass(frozen=True, eq=False)
class _Question:
    """Do these columns of two runs agree? Each has a row for each trial of a level that counts."""

    measure: str
    level: Level
    a: Floats
    b: Floats
    margin: Margin
    describe: Callable[[int], str] = lambda column: ""


def differences(
    task: Task,
    levels: Sequence[Level],
    measures: Mapping[str, tuple[Floats, Floats]],
    profiles: Mapping[str, Profile],
    slack: float = 1.0,
) -> list[Difference]:
    """Compare each measure and profile in each level that ran."""
    questions: list[_Question] = []
    for level in (level for level in levels if level.rows.size):
        for name, (a, b) in measures.items():
            questions += _of_measure(name, level, a[level.rows], b[level.rows], task.margin(name))
        for name, profile in profiles.items():
            a, b = profile.reference[level.rows], profile.other[level.rows]
            if level.pooled and not level.repeats:  # Each gap is exact, so none may cancel another.
                b = a + np.abs(b - a)
            margin = task.margin(name)
            if name not in task.margins and profile.grain:
                # One spike more or less is no fault, unless the cells hardly fire.
                least = min(1.5 * profile.grain, a.mean(axis=0).max() / 2)
                margin = replace(margin, absolute=least)
            questions.append(_Question(name, level, a, b, margin, profile.describe))
    return [_answer(_widened(question, slack), len(questions)) for question in questions]


def _widened(question: _Question, slack: float) -> _Question:
    own = question.margin
    return replace(question, margin=Margin(slack * own.absolute, slack * own.relative, own.worst))


def _of_measure(
    name: str, level: Level, a: Floats, b: Floats, margin: Margin
) -> Iterator[_Question]:
    """Ask about a measure's value and, if some trials lack one, about how many do."""
    has_a, has_b = np.isfinite(a), np.isfinite(b)
    if not (has_a & has_b).all():
        yield _Question(
            f"{name} defined", level, 1.0 * has_a[:, None], 1.0 * has_b[:, None], _SHARE
        )
    if np.isinf([a, b]).any():
        signs = (np.where(np.isinf(x), np.sign(x), 0)[:, None] for x in (a, b))
        yield _Question(f"{name} infinite", level, next(signs), next(signs), _SHARE)
    if (either := has_a | has_b).any():
        kept = either if has_a.any() and has_b.any() else slice(0)
        yield _Question(name, level, _filled(a[kept])[:, None], _filled(b[kept])[:, None], margin)


def _filled(values: Floats) -> Floats:
    """Fill the holes with the mean, and widen the rest so that the mean keeps its standard error."""
    has = np.isfinite(values)
    if has.all():
        return values
    mean = values[has].mean()
    return mean + np.where(has, values - mean, 0) / has.mean()


def _answer(question: _Question, comparisons: int) -> Difference:
    level, a, b = question.level, question.a, question.b
    found = Difference(
        question.measure,
        math.nan,
        -math.inf,
        math.inf,
        math.nan,
        Verdict.INCONCLUSIVE,
        level=level.name,
    )
    if not len(a):
        return replace(found, remedy="It is defined in only one of the two runs.")
    gaps, means = b - a, a.mean(axis=0)
    size = float(max(np.abs(a).max(), np.abs(b).max()))
    gaps[np.abs(gaps) <= ROUNDING * size] = 0
    top = int(np.argmax(np.abs(means)))
    margin, remedy = question.margin.around(float(means[top])), ""
    if level.known:
        finding = judge_known(gaps[0], margin)
    elif margin:
        relative = question.margin.relative * np.sign(means[top]) * a[:, top]
        margins = relative if margin > question.margin.absolute else np.full(len(a), margin)
        worst = question.margin.worst or max(size, float(np.ptp([a, b])), UNSEEN * margin)
        finding = judge_sampled(gaps, margins, worst, comparisons)
    else:
        finding = _judge_without_margin(gaps, comparisons)
        if gaps.any():
            remedy = "The reference's mean is 0, so give the task an absolute margin for it."
    needed = None
    if finding.verdict is not Verdict.INCONCLUSIVE:
        remedy = ""
    elif not level.repeats:
        remedy = (
            remedy or "The samples have no noise, so add more of them; repeats would add nothing."
        )
    elif math.isfinite(finding.growth):
        needed = math.ceil(max(finding.growth, 1.1) * len(level.rows) / level.share)
    return replace(
        found,
        mean=float(gaps[:, finding.column].mean()),
        low=finding.low,
        high=finding.high,
        margin=margin,
        verdict=finding.verdict,
        trials_needed=needed,
        trials=len(a),
        reference=float(means[finding.column]),
        part=question.describe(finding.column),
        remedy=remedy,
    )


def _judge_without_margin(gaps: Floats, comparisons: int) -> Finding:
    """Judge a measure that is 0 in the reference, by the share of trials in which it differs at all."""
    differs = np.array(gaps.any(axis=1, keepdims=True), float)
    found = judge_sampled(differs, np.full(len(gaps), _SHARE.absolute), 1, comparisons)
    column = int(np.argmax(np.abs(gaps).sum(axis=0)))
    mean = float(gaps[:, column].mean())
    found = found._replace(column=column, low=mean, high=mean)
    if differs.any() and found.verdict is not Verdict.DIFFERENT:
        growth = found.growth if differs.mean() > _SHARE.absolute else math.inf
        return found._replace(verdict=Verdict.INCONCLUSIVE, growth=growth)
    return found
