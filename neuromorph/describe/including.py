"""The handle of a circuit that is a part of a larger network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from neuromorph.describe.conditions import Condition
from neuromorph.describe.groups import Group, select


@dataclass(frozen=True, eq=False)
class Included:
    """A circuit within a larger network. Index it with one of the circuit's own names."""

    prefix: str
    groups: Mapping[str, Group] = field(repr=False)

    def __getitem__(self, name: str) -> Group:
        return select(self.groups, name).group

    def condition(self, condition: Condition) -> Condition:
        """Return one of the circuit's own conditions, for the larger network."""
        stimuli = {self[name].name: stimulus for name, stimulus in condition.stimuli.items()}
        return replace(condition, stimuli=stimuli)
