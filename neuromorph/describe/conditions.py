"""What differs between the trials of an experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from neuromorph.describe.plasticity import Reward, common_signal
from neuromorph.errors import ModelError
from neuromorph.values import named, owned, store


@dataclass(frozen=True, eq=False)
class Condition:
    """The stimuli of a trial.

    Args:
        name: Shown in tables.
        stimuli: By name, a `Poisson` or `SpikeTimes` that replaces a source's stimulus, or a
            current (pA, or a `Schedule`) that replaces a population's.
        labels: Anything that a read-out needs to know, such as the correct answer.
        learning: If given, replaces `learning` in every plastic projection.
        reward: If given, its numbers replace those of every projection's `Reward`.
    """

    name: str = "default"
    stimuli: Mapping[str, Any] = field(default_factory=dict, repr=False)
    labels: Mapping[str, Any] = field(default_factory=dict)
    learning: Any = field(default=None, repr=False)
    reward: Reward | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        owner = f"condition {self.name!r}"
        store(
            self,
            stimuli=named(self.stimuli, f"{owner}: stimuli", '{"cue": nm.Poisson(200)}'),
            labels=owned(self.labels),
        )
        if self.learning is not None:
            store(self, learning=common_signal(self.learning, f"{owner}: learning"))
        if self.reward is not None and not (
            isinstance(self.reward, Reward) and self.reward.cells is None
        ):
            raise ModelError(
                f"{owner}: reward must be an nm.Reward without cells. "
                "Name the cells in the projection's own Reward."
            )
