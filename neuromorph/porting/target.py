"""What the tuning compares: the task's measures and the populations' rates over time, in each level."""

from __future__ import annotations

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.porting.draft import Draft
from neuromorph.run.result import Result
from neuromorph.run.task import CLASS, Task
from neuromorph.run.trial import Trial, contents

_BINS = 12
_RATE_SCALE = 0.25  # In square roots of Hz, which is 0.7 Hz at 2 Hz and 2.7 Hz at 30 Hz.


def rate_courses(trial: Trial, names: list[str], bins: int) -> Floats:
    """Return each population's mean rate in Hz in equal parts of the trial, as populations by parts."""
    held, (steps, cells) = contents(trial), trial.events()
    groups = held.program.plan.populations
    which = np.searchsorted([own.stop for own in groups.values()], cells, side="right")
    counts = np.bincount(
        which * bins + steps.astype(int) * bins // held.n_steps, None, len(groups) * bins
    )
    rates = counts.reshape(-1, bins) / np.array([[len(own)] for own in groups.values()])
    return rates[[list(groups).index(name) for name in names]] * bins * 1000 / trial.duration


class Target:
    """The original's behaviour. A residual of 1 is one margin, or a small difference in a rate."""

    def __init__(self, draft: Draft, task: Task, original: Result) -> None:
        self._task, self._names = task, list(task.network.populations)
        kinds = np.array([draft.populations[name].kind for name in self._names])
        self._kinds = [np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds)]
        conditions = contents(original.trials[0]).program.conditions
        self._level = np.empty(len(conditions), int)
        for number, (_, members) in enumerate(task.group(conditions)):
            self._level[members] = number
        table, self._place = task.measure(original), {t.number: k for k, t in enumerate(original)}
        self._measures = [name for name in table if name != CLASS]
        self._classes = table.get(CLASS)
        self._rows = self._values(original)
        self._means = self._by_level(original, self._rows)
        self._scales = np.full_like(self._means, _RATE_SCALE)
        for k, name in enumerate(self._measures):
            size = np.nanmax(np.abs(np.append(self._means[:, k], 1e-9)))
            # A measure without a margin guides the search too, but less.
            own = [task.margin(name).around(mean) for mean in np.nan_to_num(self._means[:, k])]
            self._scales[:, k] = own if name in task.margins else 0.2 * size
        self._scales[:, len(self._measures)] = 0.02  # The share of samples that change class.
        self._scales[self._scales == 0] = np.inf
        self.size = self._means.size

    def residuals(self, result: Result) -> Floats:
        """Compare trials with the original's of the same numbers, whose input is as alike as can be."""
        paired = self._by_level(result, self._rows[[self._place[t.number] for t in result]])
        before = np.where(np.isnan(paired), self._means, paired)
        return np.ravel((self._by_level(result, self._values(result)) - before) / self._scales)

    def _values(self, result: Result) -> Floats:
        table, none = self._task.measure(result), np.full(len(result), np.nan)
        changed = none
        if self._classes is not None:
            changed = 1.0 * (table[CLASS] != self._classes[[self._place[t.number] for t in result]])
        courses = np.sqrt([rate_courses(trial, self._names, _BINS) for trial in result])
        for members in self._kinds:  # Which of two like pools wins is for the measures to tell.
            order = np.argsort(courses[:, members].sum(axis=2), axis=1)
            courses[:, members] = np.take_along_axis(courses[:, members], order[..., None], axis=1)
        columns = [*(table.get(name, none) for name in self._measures), changed]
        values = np.hstack([np.column_stack(columns), courses.reshape(len(result), -1)])
        return np.where(np.isfinite(values), values, np.nan)

    def _by_level(self, result: Result, values: Floats) -> Floats:
        level = self._level[[trial.number % len(self._level) for trial in result]]
        member, has = level == np.arange(self._level.max() + 1)[:, None], ~np.isnan(values)
        counts = member @ (1.0 * has)
        return member @ np.where(has, values, 0) / np.where(counts, counts, np.nan)
