"""What `validate` finds, as objects, as text and as plain data."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.judge.differences import Difference
from neuromorph.judge.divergence import Divergence
from neuromorph.judge.sameness import WeightGap
from neuromorph.judge.statistics import Verdict
from neuromorph.run.result import Result
from neuromorph.run.task import CLASS, Goal
from neuromorph.support.formatting import counted, in_words, make_table, plain, plain_text
from neuromorph.support.registry import Displayed

if TYPE_CHECKING:
    from rich.console import RenderableType

AGREEING = (Verdict.IDENTICAL, Verdict.EQUIVALENT)
_STYLES = {Verdict.DIFFERENT: "bold red", **dict.fromkeys(AGREEING, "green")}
_STEP = {
    Verdict.EQUIVALENT: "Halving the time step does not change the behaviour.",
    Verdict.DIFFERENT: "The behaviour depends on the time step. Halve dt until it no longer does.",
    None: "These trials do not show whether the behaviour depends on the time step.",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """The verdict on one backend, and the evidence for it."""

    verdict: Verdict
    reason: str
    result: Result | None = None
    measures: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    """Each measure's value in each trial."""
    differences: Sequence[Difference] = ()
    divergence: Divergence | None = None
    missed_goals: Sequence[Goal] = ()
    weight_gap: WeightGap | None = None
    engine: str = ""
    """What really ran."""
    not_shown: Sequence[str] = ()
    """What the verdict does not cover, in sentences."""
    trials_needed: int | None = None
    """If the verdict is inconclusive for lack of trials, about how many would settle it."""
    changed_class: int | None = None
    """If there is a measure called "class", the number of trials in which it is not the reference's."""

    @property
    def passed(self) -> bool:
        """Whether the verdict is `identical` or `equivalent`, and no goal is missed."""
        return self.verdict in AGREEING and not self.missed_goals

    def __str__(self) -> str:
        missed = [f"The goal {goal} is missed." for goal in self.missed_goals]
        notes = ["Not shown:", *self.not_shown] if self.not_shown else []
        return " ".join([f"{self.verdict}:", self.reason, *missed, *notes])

    @property
    def n_trials(self) -> int | None:
        """The number of trials that ran."""
        return None if self.result is None else len(self.result)

    @property
    def n_spikes(self) -> int | None:
        """The number of spikes in all trials."""
        return None if self.result is None else sum(len(t.events()[0]) for t in self.result)

    @property
    def changes(self) -> list[str]:
        """The sentence on how many samples changed class, if there are classes."""
        said = f"{self.changed_class} of {counted(self.n_trials or 0, 'sample')} changed class."
        return [] if self.changed_class is None else [said]

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as data that JSON can hold."""
        return {
            "verdict": self.verdict.value,
            "reason": self.reason,
            "not_shown": list(self.not_shown),
            "engine": self.engine,
            "trials": self.n_trials,
            "spikes": self.n_spikes,
            "measures": plain({name: mean(values) for name, values in self.measures.items()}),
            "missed_goals": [str(goal) for goal in self.missed_goals],
            "differences": plain([asdict(difference) for difference in self.differences]),
            "divergence": plain(asdict(self.divergence)) if self.divergence else None,
            "weight_gap": self.weight_gap.size if self.weight_gap else None,
            "trials_needed": self.trials_needed,
            "changed_class": self.changed_class,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Report(Displayed):
    """The verdict on each backend. It is true if the validation passed; print it for a table."""

    backends: Mapping[str, Comparison]
    reference: str | None
    goals: Sequence[Goal]
    required: Sequence[str]
    """The backends that must have run, such as those that were asked for by name."""
    half_step: bool = False
    """Whether `backends` holds one backend at two time steps."""

    @property
    def failures(self) -> list[str]:
        """Why the validation did not pass."""
        failures = []
        for name, comparison in self.backends.items():
            absent = comparison.verdict in (Verdict.UNSUPPORTED, Verdict.UNAVAILABLE)
            excused = absent and name not in self.required and self.reference is not None
            if comparison.verdict not in AGREEING and not excused:
                failures.append(f"{name} is {comparison.verdict}")
        for goal in self.goals:
            if missing := [n for n, c in self.backends.items() if goal in c.missed_goals]:
                failures.append(f"the goal {goal} is missed on {', '.join(missing)}")
        return failures

    @property
    def passed(self) -> bool:
        """Whether every backend that ran agrees with the reference and meets the task's goals."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    @property
    def conclusion(self) -> str:
        """The outcome in words."""
        others = {name: c for name, c in self.backends.items() if name != self.reference}
        said = f"Not passed: {'; '.join(self.failures)}." if self.failures else "Passed."
        if self.half_step:
            return " ".join([said, *(_STEP.get(c.verdict, _STEP[None]) for c in others.values())])
        if self.failures:
            return said
        claims = []
        for verdict in AGREEING:
            if names := [name for name, c in others.items() if c.verdict is verdict]:
                claims.append(f"{in_words(names)} {'is' if len(names) == 1 else 'are'} {verdict}")
        trials = max(c.n_trials or 0 for c in others.values()) if others else 0
        return f"Passed: in {counted(trials, 'trial')}, {' and '.join(claims)} to {self.reference}."

    def summary(self) -> tuple[list[str], list[list[Any]]]:
        """Return the headers and rows of a table of the verdicts."""
        rows = [
            [
                name,
                "reference" if name == self.reference else c.verdict,
                c.n_trials,
                c.n_spikes,
                c.engine,
            ]
            for name, c in self.backends.items()
        ]
        return [
            "step" if self.half_step else "backend",
            "verdict",
            "trials",
            "spikes",
            "runs",
        ], rows

    def sentences(self) -> list[str]:
        """Return the reason for each verdict but `identical`, then what was not shown."""
        found = self.backends
        reasons: dict[str, list[str]] = {}
        for name, c in found.items():
            if c.verdict is not Verdict.IDENTICAL:
                # Fixed point always parts from floating point, so where it does explains nothing.
                telling = c.divergence and (c.divergence.rounding or c.verdict is Verdict.DIFFERENT)
                reasons.setdefault(c.reason + f" {c.divergence}" * bool(telling), []).append(name)
        notes = dict.fromkeys(note for c in found.values() for note in c.not_shown)
        met = [g for g in self.goals if not any(g in c.missed_goals for c in found.values())]
        return [
            *(f"{', '.join(names)}: {reason}" for reason, names in reasons.items()),
            *(f"{n}: {x}" for n, c in found.items() if n != self.reference for x in c.changes),
            *([f"Not shown: {' '.join(notes)}"] if notes else []),
            *([f"Goals met: {', '.join(map(str, met))}."] if met and self.reference else []),
        ]

    def means(self) -> tuple[list[str], list[list[Any]]]:
        """Return the headers and rows of a table of each measure's mean on each backend."""
        return mean_table({n: c.measures for n, c in self.backends.items() if c.result is not None})

    def to_dict(self) -> dict[str, Any]:
        """Return the report as data that JSON can hold."""
        return {
            "passed": self.passed,
            "conclusion": self.conclusion,
            "failures": self.failures,
            "reference": self.reference,
            "goals": [str(goal) for goal in self.goals],
            "backends": {name: comparison.to_dict() for name, comparison in self.backends.items()},
        }

    def to_html(self, path: str | os.PathLike[str], title: str = "Validation") -> Path:
        """Write the report, with its rasters, as one HTML file that needs no other."""
        return Path(self._page(title).write(path))

    def __rich__(self) -> RenderableType:
        from rich.console import Group
        from rich.text import Text

        return Group(
            verdict_table(*self.summary()),
            *(Text(sentence) for sentence in self.sentences()),
            *([make_table(*means)] if (means := self.means())[1] else []),
            Text(self.conclusion, "bold green" if self.passed else "bold red"),
        )

    def __repr__(self) -> str:
        return plain_text(self)


def verdict_table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> RenderableType:
    """Lay out a table for the terminal, with its verdicts in colour."""
    from rich.text import Text

    def coloured(cell: Any) -> Any:
        return Text(cell.value, _STYLES.get(cell, "yellow")) if isinstance(cell, Verdict) else cell

    return make_table(headers, [list(map(coloured, row)) for row in rows])


def mean_table(runs: Mapping[str, Mapping[str, Floats]]) -> tuple[list[str], list[list[Any]]]:
    """Return the headers and rows of each measure's mean in some runs of the same trials."""
    names = dict.fromkeys(name for run in runs.values() for name in run if name != CLASS)
    rows = [[n, *(mean(run.get(n, np.empty(0))) for run in runs.values())] for n in names]
    return ["mean over all trials", *runs], rows


def mean(values: Floats) -> float:
    """Return the mean over the trials in which a measure is defined, or NaN if there are none."""
    defined = values[~np.isnan(values)]
    with np.errstate(invalid="ignore"):  # Infinities of both signs have no mean.
        return float(defined.mean()) if defined.size else math.nan
