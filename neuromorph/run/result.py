"""What a run gives back."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.groups import Cells, Group
from neuromorph.describe.projection import Projection
from neuromorph.describe.synapses import Synapse
from neuromorph.errors import ModelError, unknown_name
from neuromorph.run.trial import Trial
from neuromorph.support.registry import Displayed

if TYPE_CHECKING:
    import neo
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """The trials of one run. Its methods work like those of `Trial`, on the first trial by default."""

    backend: str
    seed: int
    trials: tuple[Trial, ...]

    def __repr__(self) -> str:
        spikes = sum(len(trial.events()[0]) for trial in self)
        trials = f"{len(self)} x {self.trials[0].duration:g} ms"
        return f"<Result from {self.backend}: {trials}, {spikes} spikes>"

    def __len__(self) -> int:
        return len(self.trials)

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.trials)

    @property
    def times(self) -> Floats:
        """The time of each step in ms."""
        return self.trials[0].times

    def trial(self, number: int | None = None) -> Trial:
        """Return the trial with that number."""
        for trial in self:
            if number in (None, trial.number):
                return trial
        raise unknown_name("trial", number, (str(trial.number) for trial in self))

    def spikes(self, cells: Cells, trial: int | None = None) -> tuple[Ints, Floats]:
        """Return the index and the time (ms) of each spike, in order of time."""
        return self.trial(trial).spikes(cells)

    def spike_counts(
        self, cells: Cells, start: float = 0, stop: float | None = None, trial: int | None = None
    ) -> Ints:
        """Return each cell's number of spikes from `start` up to `stop` (ms)."""
        return self.trial(trial).spike_counts(cells, start, stop)

    def rates(
        self, cells: Cells, start: float = 0, stop: float | None = None, trial: int | None = None
    ) -> Floats:
        """Return each cell's mean rate in Hz from `start` up to `stop` (ms)."""
        return self.trial(trial).rates(cells, start, stop)

    def trace(
        self,
        cells: Cells,
        variable: str = "v",
        synapse: Synapse | None = None,
        trial: int | None = None,
    ) -> Floats:
        """Return a recorded variable, with a row for each sample and a column for each cell."""
        return self.trial(trial).trace(cells, variable, synapse)

    def trace_times(
        self, cells: Cells, variable: str = "v", synapse: Synapse | None = None
    ) -> Floats:
        """Return the time in ms of each row of `trace`."""
        return self.trial().trace_times(cells, variable, synapse)

    def weights(
        self, projection: Projection | str, trial: int | None = None, sparse: bool = False
    ) -> Any:
        """Return a projection's (post, pre) weights at the end of a trial."""
        return self.trial(trial).weights(projection, sparse)

    def weight_history(self, projection: Projection | str, trial: int | None = None) -> Floats:
        """Return the recorded weights of a projection, as (samples, post, pre)."""
        return self.trial(trial).weight_history(projection)

    def weight_times(self, projection: Projection | str) -> Floats:
        """Return the time in ms of each sample of `weight_history`."""
        return self.trial().weight_times(projection)

    def to_pandas(self, *groups: str | Group) -> pd.DataFrame:
        """Return a row for each spike of all trials: trial, condition, population, cell and time_ms.

        Name the populations and sources to include; by default, all populations.
        """
        from neuromorph.run.frames import spike_frame

        return spike_frame(self.trials, self._names(groups))

    def to_neo(self, *groups: str | Group) -> neo.Block:
        """Return a Neo Block with a Segment for each trial. `groups` is as in `to_pandas`."""
        from neuromorph.run.neo_blocks import block

        return block(self.trials, self._names(groups), backend=self.backend, seed=self.seed)

    def _names(self, groups: Sequence[str | Group]) -> Sequence[str]:
        for group in groups:
            if not isinstance(group, str | Group):
                raise ModelError(
                    f"Expected a whole population or source, or its name, not {group!r:.80}. "
                    "Give each as an argument, and select cells afterwards."
                )
        names = dict.fromkeys(g if isinstance(g, str) else g.name for g in groups)
        return tuple(names) or self.trial().populations
