"""What differs between the trials of an experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from neuromorph.errors import ModelError


@dataclass(frozen=True, eq=False)
class Condition:
    """The stimuli of a trial.

    Args:
        name: Shown in tables.
        stimuli: By name, a `Poisson` or `SpikeTimes` that replaces a source's stimulus, or a
            current (pA, or a `Schedule`) that replaces a population's.
        labels: Anything that a read-out needs to know, such as the correct answer.
    """

    name: str = "default"
    stimuli: Mapping[str, Any] = field(default_factory=dict, repr=False)
    labels: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.stimuli, Mapping):
            raise ModelError(
                f"condition {self.name!r}: stimuli is {self.stimuli!r:.80}. "
                'Give a dict by name, such as {"cue": nm.Poisson(200)}.'
            )
