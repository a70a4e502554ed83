"""Which trials are judged together, and which of them count as evidence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.judge.sameness import apart
from neuromorph.run.result import Result
from neuromorph.run.task import Task
from neuromorph.run.trial import Trial, contents


@dataclass(frozen=True, eq=False)
class Level:
    """Conditions in which two runs must agree on average."""

    name: str
    """Empty if the task has only this one."""
    rows: Ints
    """The places in a result of the trials that count: equally many of each condition that ran."""
    missing: Sequence[str]
    """The conditions that never ran."""
    repeats: bool
    """Whether more trials would add evidence. Without noise they would not."""
    pooled: bool
    share: float
    """The share of all trials that it gets."""

    @property
    def known(self) -> bool:
        """Whether one trial says all that there is to say."""
        return not (self.repeats or self.pooled)


def find_levels(
    task: Task, results: Sequence[Result], measures: Sequence[Mapping[str, Floats]]
) -> list[Level]:
    """Sort the trials of two results, which have these measures, into the task's levels."""
    programs = [contents(result.trials[0]).program for result in results]
    conditions = programs[0].conditions
    which = np.array([trial.number for trial in results[0]]) % len(conditions)
    runs = np.split(
        np.argsort(which, kind="stable"), np.cumsum(np.bincount(which, None, len(conditions)))
    )
    values = np.column_stack([0 * which, *(v for table in measures for v in table.values())])

    def varies(k: int) -> bool:
        # A backend or a read-out may vary even where the input does not.
        return (
            any(program.stimulation(k).random for program in programs)
            or bool(apart(values[runs[k]], values[runs[k][:1]]).any())
            or not all(
                _same(r.trials[runs[k][0]], r.trials[n]) for r in results for n in runs[k][1:]
            )
        )

    groups, levels = task.group(conditions), []
    for name, members in groups:
        ran = [k for k in members if len(runs[k])]
        repeats = any(map(varies, members))
        rounds = min((len(runs[k]) for k in ran), default=0) if repeats else 1
        rows = np.concatenate([np.arange(0), *(runs[k][:rounds] for k in ran)])
        missing = [conditions[k].name for k in members if not len(runs[k])]
        shown, share = name if len(groups) > 1 else "", len(members) / len(conditions)
        levels.append(Level(shown, rows, missing, repeats, len(members) > 1, share))
    return levels


def _same(*trials: Trial) -> bool:
    a, b = ([x.steps, x.cells, *x.traces, *x.weights] for x in map(contents, trials))
    return all(map(np.array_equal, a, b))
