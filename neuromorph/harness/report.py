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
from neuromorph.harness.divergence import Divergence
from neuromorph.harness.statistics import Difference, Verdict
from neuromorph.harness.task import Goal
from neuromorph.harness.weights import WeightGap
from neuromorph.result import Result
from neuromorph.tables import make_table, plain, plain_text

if TYPE_CHECKING:
    from rich.console import RenderableType

AGREEING = (Verdict.IDENTICAL, Verdict.EQUIVALENT)
_STYLES = {Verdict.DIFFERENT: "bold red", **dict.fromkeys(AGREEING, "green")}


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

    @property
    def trials_needed(self) -> int | None:
        """If the verdict is inconclusive for lack of trials, about how many would settle it."""
        needs = [d.trials_needed for d in self.differences if d.trials_needed]
        return max(needs) if needs and self.verdict is Verdict.INCONCLUSIVE else None

    @property
    def n_spikes(self) -> int | None:
        """The number of spikes in all trials."""
        return None if self.result is None else sum(len(t.events()[0]) for t in self.result)

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as data that JSON can hold."""
        return {
            "verdict": self.verdict.value,
            "reason": self.reason,
            "engine": self.engine,
            "spikes": self.n_spikes,
            "measures": plain({name: mean(values) for name, values in self.measures.items()}),
            "missed_goals": [str(goal) for goal in self.missed_goals],
            "differences": plain([asdict(difference) for difference in self.differences]),
            "divergence": plain(asdict(self.divergence)) if self.divergence else None,
            "weight_gap": self.weight_gap.size if self.weight_gap else None,
            "trials_needed": self.trials_needed,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The verdict on each backend. It is true if the validation passed; print it for a table."""

    backends: Mapping[str, Comparison]
    reference: str | None
    goals: Sequence[Goal]
    required: Sequence[str]
    """The backends that were asked for by name, and so must have run."""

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

    def to_dict(self) -> dict[str, Any]:
        """Return the report as data that JSON can hold."""
        return {
            "passed": self.passed,
            "failures": self.failures,
            "reference": self.reference,
            "goals": [str(goal) for goal in self.goals],
            "backends": {name: comparison.to_dict() for name, comparison in self.backends.items()},
        }

    def to_html(self, path: str | os.PathLike[str], title: str = "Validation") -> Path:
        """Write the report, with its rasters, as one HTML file that needs no other."""
        from neuromorph.pages.validation import validation_page

        return validation_page(self, title).write(path)

    def _repr_html_(self) -> str:
        from neuromorph.pages.validation import validation_page

        return validation_page(self, "Validation").fragment()

    def __rich__(self) -> RenderableType:
        from rich.console import Group
        from rich.text import Text

        verdicts = [
            (
                name + " (reference)" * (name == self.reference),
                Text(c.verdict.value, _STYLES.get(c.verdict, "yellow")),
                c.n_spikes,
                c.engine,
            )
            for name, c in self.backends.items()
        ]
        ran = {name: c for name, c in self.backends.items() if c.result is not None}
        names = dict.fromkeys(measure for c in ran.values() for measure in c.measures)
        means = [(n, *(mean(c.measures.get(n, np.empty(0))) for c in ran.values())) for n in names]
        if any(c.weight_gap for c in ran.values()):
            means.append(
                ("largest weight gap", *(c.weight_gap.size for c in ran.values() if c.weight_gap))
            )
        notes = [
            Text(f"{name}: {c.reason}" + (f" {c.divergence}" if c.divergence else "") + "\n")
            for name, c in self.backends.items()
            if c.verdict is not Verdict.IDENTICAL
        ]
        met = f" Goals met: {', '.join(map(str, self.goals))}." if self.goals else ""
        return Group(
            make_table(["backend", "verdict", "spikes", "runs"], verdicts),
            *([make_table(["measure", *ran], means)] if means else []),
            *notes,
            Text(f"Passed.{met}", "bold green")
            if self.passed
            else Text(f"Not passed: {'; '.join(self.failures)}.", "bold red"),
        )

    def __repr__(self) -> str:
        return plain_text(self)


def mean(values: Floats) -> float:
    """Return the mean over the trials in which a measure is defined, or NaN if there are none."""
    defined = values[np.isfinite(values)]
    return float(defined.mean()) if defined.size else math.nan
