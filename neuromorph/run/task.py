"""A task: a network, the conditions of its trials, and how to measure and judge them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.compile.program import Program
from neuromorph.describe.conditions import Condition
from neuromorph.describe.network import Network
from neuromorph.errors import ModelError, unknown_name
from neuromorph.run.result import Result
from neuromorph.run.trial import Trial, spike_pieces
from neuromorph.values import named, not_negative, numbers, positive, reals, several, store, whole

if TYPE_CHECKING:
    import pandas as pd

CLASS = "class"
"""The name of the measure that is a category. Reports count the trials in which it changes."""


@dataclass(frozen=True)
class Margin:
    """The difference in a measure's mean that does not matter.

    It is the larger of `absolute`, in the measure's unit, and the share `relative` of the
    reference's mean.

    `worst` is the most by which the measure could differ in a single trial, such as 180 for an
    error in degrees. A verdict allows for rare failures of that size, even if no trial showed one.
    By default it is the measure's largest value or range in the trials, and at least 20 margins.
    """

    absolute: float = 0.0
    relative: float = 0.0
    worst: float | None = None

    def __post_init__(self) -> None:
        store(
            self,
            absolute=not_negative(self.absolute, "", "Margin: absolute"),
            relative=not_negative(self.relative, "", "Margin: relative"),
            worst=None if self.worst is None else positive(self.worst, "", "Margin: worst"),
        )
        if not (self.absolute or self.relative):
            raise ModelError(
                "A Margin's absolute or relative is 0, but one of them must be above 0. "
                "To ask for exact agreement, check that the verdict is 'identical'."
            )

    def around(self, mean: float) -> float:
        """Return the margin for a reference with this mean."""
        return max(self.absolute, self.relative * abs(mean))


@dataclass(frozen=True)
class Goal:
    """What success is: bounds on a measure's mean over the trials in which it is defined."""

    measure: str
    at_least: float = -np.inf
    at_most: float = np.inf

    def __post_init__(self) -> None:
        for name in ("at_least", "at_most"):
            bound = reals(getattr(self, name), "", what := f"Goal {self.measure!r}: {name}")
            if bound.ndim:
                raise ModelError(f"{what} has shape {bound.shape}, but must be a single number.")
            store(self, **{name: float(bound)})
        if not self.at_least <= self.at_most or np.isinf([self.at_least, self.at_most]).all():
            raise ModelError(
                f"Goal {self.measure!r} needs at_least, at_most or both, "
                "and at_least must not exceed at_most."
            )

    def __str__(self) -> str:
        bounds = {">=": self.at_least, "<=": self.at_most}
        stated = " and ".join(f"{sign} {x:g}" for sign, x in bounds.items() if np.isfinite(x))
        return f"{self.measure} {stated}"

    def met_by(self, mean: float) -> bool:
        """Say whether a mean meets the goal. One that is undefined does not."""
        return bool(self.at_least <= mean <= self.at_most)


def interval_cv(indices: ArrayLike, times: ArrayLike) -> float:
    """Return the coefficient of variation of inter-spike intervals, averaged over cells.

    Only cells with at least three spikes count; with none, it is NaN.
    """
    indices = numbers(indices, "", "interval_cv: indices").astype(np.int64)
    times = numbers(times, "ms", "interval_cv: times")
    if indices.ndim != 1 or indices.shape != times.shape:
        raise ModelError(
            f"interval_cv: indices has shape {indices.shape} and times {times.shape}. "
            "Give two flat lists with one entry for each spike."
        )
    return _mean_cv([(indices, times)], int(np.max(indices, initial=0)) + 1)


def _mean_cv(pieces: Iterable[tuple[Ints, Array]], size: int) -> float:
    """Do the work of `interval_cv` on pieces that follow each other in time."""
    n, means, squares = np.zeros((3, size))
    latest = np.full(size, np.nan)
    for indices, times in pieces:
        order = np.lexsort((times, indices))
        cells, times = indices[order], times[order]
        first, last = np.diff(cells, prepend=-1) != 0, np.diff(cells, append=-1) != 0
        intervals = times - np.where(first, latest[cells], np.roll(times, 1))
        latest[cells[last]] = times[last]
        cells, intervals = cells[known := ~np.isnan(intervals)], intervals[known]
        more = np.bincount(cells, minlength=size)
        own = np.bincount(cells, intervals, size) / np.maximum(more, 1)
        # The piece has its own mean and sum of squares, which are merged as in Chan's method.
        share = more / np.maximum(n + more, 1)
        squares += np.bincount(cells, (intervals - own[cells]) ** 2, size)
        squares += (own - means) ** 2 * n * share
        means += (own - means) * share
        n += more
    if not np.any(n >= 2):
        return np.nan
    # Times are multiples of dt only to rounding, which is no irregularity.
    return float(np.mean(np.sqrt(squares[n >= 2] / n[n >= 2]) / means[n >= 2]).round(9))


def spike_statistics(trial: Trial) -> dict[str, float]:
    """The default read-out: each population's mean rate and irregularity."""
    measures = {}
    for name in trial.populations:
        measures[f"{name} rate"] = float(trial.rates(name).mean())
        measures[f"{name} interval CV"] = _mean_cv(spike_pieces(trial, name), trial.size(name))
    return measures


@dataclass(frozen=True, eq=False)
class Task:
    """An experiment on a network.

    Args:
        network: The circuit.
        duration: The length of a trial in ms.
        conditions: Trials take these in turn. With none, all have the network's own stimuli.
        readout: Turns a `Trial` into measures by name: numbers, truth values, or None or NaN where
            one does not apply. Reports count the trials in which a measure called "class" changes.
        margins: For the measures that backends must agree on, a `Margin` or an absolute one. With
            none, every measure must agree within 10%.
        goals: What success is. Backends that agree on missing a goal do not pass.
        trials: The number of trials to run unless told otherwise; one per condition by default.
        inexact_trials: The number that `validate` and `fit` begin with to judge a fixed-point
            backend; 100 by default. They add more until there is a verdict.
        samples: Whether the conditions are samples of one kind of input, such as the digits of a
            test set, so that backends must agree on average over them. By default each condition
            is a level, such as a coherence, and backends must agree in each.
        levels: For samples at several levels, the label whose value tells the levels apart.
        counterpart: A portable network with the same job, which a refused export suggests.
    """

    network: Network
    duration: float
    _: KW_ONLY
    conditions: Sequence[Condition] = field(default=(), repr=False)
    readout: Callable[[Trial], Mapping[str, Any]] = field(default=spike_statistics, repr=False)
    margins: Mapping[str, Margin | float] = field(default_factory=dict, repr=False)
    goals: Sequence[Goal] = ()
    trials: int | None = None
    inexact_trials: int | None = field(default=None, repr=False)
    counterpart: str | None = field(default=None, repr=False)
    samples: bool = field(default=False, repr=False)
    levels: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            raise ModelError(f"Expected an nm.Network or an nm.Task, not {self.network!r:.80}.")
        store(
            self,
            duration=positive(self.duration, "ms", "duration"),
            conditions=several(self.conditions, Condition, "Task: conditions"),
            goals=several(self.goals, Goal, "Task: goals"),
            margins=named(self.margins, "Task: margins", '{"rate": 2}'),
        )
        for name in ("trials", "inexact_trials"):
            if (count := getattr(self, name)) is not None:
                store(self, **{name: whole(count, name, 1)})
        for name in self.margins:
            self.margin(name)
        if not isinstance(self.samples, bool):
            raise ModelError(f"Task: samples is {self.samples!r:.80}, but must be True or False.")
        if self.levels is not None:
            self.group(self.conditions or [Condition()])

    def group(self, conditions: Sequence[Condition]) -> list[tuple[str, list[int]]]:
        """Return the name of each level, with the places of its conditions."""
        if self.levels is None:
            each = [(condition.name, [k]) for k, condition in enumerate(conditions)]
            return [("all samples", list(range(len(each))))] if self.samples else each
        groups: dict[Any, list[int]] = {}
        for k, condition in enumerate(conditions):
            if not isinstance(self.levels, str) or self.levels not in condition.labels:
                raise unknown_name(
                    f"label of condition {condition.name!r} called", self.levels, condition.labels
                )
            if not np.isscalar(value := condition.labels[self.levels]):
                raise ModelError(
                    f"The label {self.levels!r} of condition {condition.name!r} is {value!r:.60}. "
                    "To tell levels apart, it must be one number or a text."
                )
            groups.setdefault(value, []).append(k)
        return [(f"{self.levels} {value!s}", members) for value, members in groups.items()]

    def compile(self) -> Program:
        """Compile the network and its conditions."""
        return replace(Program.compile(self.network, self.conditions), duration=self.duration)

    def margin(self, measure: str) -> Margin:
        """Return the margin of a measure."""
        # A regular cell's CV is near 0, and what is left of it comes from the grid of steps.
        irregularity = self.readout is spike_statistics and measure.endswith(" interval CV")
        margin = self.margins.get(measure, Margin(0.05 * irregularity, relative=0.1))
        return margin if isinstance(margin, Margin) else Margin(margin)

    def measure(self, result: Result) -> dict[str, Floats]:
        """Return each measure's value in each trial of a result; NaN where it does not apply."""
        rows = [_as_measures(self.readout(trial)) for trial in result]
        names = dict.fromkeys(name for row in rows for name in row)
        table = {name: np.array([row.get(name) for row in rows], float) for name in names}
        for goal in self.goals:
            if goal.measure not in table:
                raise unknown_name("measure", goal.measure, table)
        return table

    def to_pandas(self, result: Result) -> pd.DataFrame:
        """Return the conditions' labels and the measures, indexed by trial and condition."""
        from neuromorph.run.frames import measure_frame

        return measure_frame(result.trials, self.measure(result))


def _as_measures(row: Mapping[str, Any]) -> dict[str, float]:
    """Take the numbers at once, as a read-out may refill its dict or arrays for the next trial."""
    try:
        return {name: np.array([row.get(name)], float).item() for name in row.keys()}  # noqa: SIM118
    except (AttributeError, TypeError, ValueError):
        raise ModelError(
            f"The task's readout returned {row!r:.120}. "
            'It must return a dict of single numbers, such as {"correct": True}.'
        ) from None


def as_task(target: Network | Task, duration: float | None) -> Task:
    """Make a task of a bare network, or give a task another duration."""
    if isinstance(target, Task):
        return target if duration is None else replace(target, duration=duration)
    if duration is None and isinstance(target, Network):
        raise ModelError("A bare network needs a duration in ms, such as duration=500.")
    return Task(target, 0.0 if duration is None else duration)
