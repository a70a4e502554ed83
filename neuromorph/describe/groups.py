"""Groups of cells, and selections from them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.distributions import Distribution
from neuromorph.describe.equations.neuron import Neuron
from neuromorph.describe.neurons import LIF, PoissonNeuron
from neuromorph.describe.stimuli import Stimulus
from neuromorph.errors import ModelError, unknown_name


@dataclass(frozen=True, eq=False)
class Group:
    """Named cells that can send spikes. Index a group to select some of them."""

    name: str
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, key: Any) -> Slice:
        (indices := np.arange(self.size)).flags.writeable = False
        everything = isinstance(key, slice) and key == slice(None)  # That needs no checks.
        return Slice(self, indices) if everything else Slice(self, indices)[key]

    def __iter__(self) -> Iterator[Slice]:
        return iter(self[:])

    def __contains__(self, cells: Group | Slice) -> bool:
        return cells in self[:]

    def __deepcopy__(self, memo: object) -> Group:
        return self  # It cannot change, and so it can stand for its cells in copies of a network.

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()} {self.name!r}"


@dataclass(frozen=True, eq=False)
class Population(Group):
    """A named group of neurons, made by `Network.population`. Index it to select some cells."""

    neuron: LIF | Neuron = field(repr=False)
    v_init: Floats = field(repr=False)
    stochastic: PoissonNeuron | None = field(default=None, repr=False)
    """If given, `neuron` is the membrane that stands in for it."""
    v_drawn: Distribution | None = field(default=None, repr=False)
    """If given, `v_init` was drawn from it."""


@dataclass(frozen=True, eq=False)
class Source(Group):
    """Cells that emit a stimulus and receive nothing; made by `Network.source`."""

    stimulus: Stimulus = field(repr=False)


@dataclass(frozen=True, eq=False)
class Slice:
    """Cells of one group, chosen by a slice, an index, a list of indices or a mask."""

    group: Group
    indices: Ints

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[Slice]:
        return (Slice(self.group, index) for index in self.indices[:, None])

    def __contains__(self, cells: Group | Slice) -> bool:
        if not isinstance(cells, Group | Slice):
            raise ModelError(
                f"Cannot look for {cells!r:.60} in {self.name}. Give cells, as cells[0]."
            )
        chosen = cells[:]
        return chosen.group is self.group and bool(np.isin(chosen.indices, self.indices).all())

    def __getitem__(self, key: Any) -> Slice:
        what = f"{self.name}[{key!r:.60}]"
        if np.ma.is_masked(key):
            raise ModelError(f"{what} has masked entries. Remove them, or fill them.")
        if isinstance(key, slice) and any(
            isinstance(end, int | np.integer) and abs(int(end)) > len(self)
            for end in (key.start, key.stop)
        ):
            raise ModelError(f"{what} reaches past the {len(self)} cells there are. Shorten it.")
        try:
            chosen = np.atleast_1d(self.indices[key])
        except (IndexError, TypeError, ValueError) as error:
            raise ModelError(f"{what} is not a selection of {len(self)} cells: {error}.") from None
        if chosen.ndim != 1 or not chosen.size:
            raise ModelError(f"{what} must select a flat list of at least one cell.")
        if np.bincount(chosen).max() > 1:
            raise ModelError(f"{what} selects a cell twice. List each cell once.")
        chosen.flags.writeable = False
        return Slice(self.group, chosen)

    @property
    def contiguous(self) -> bool:
        """Whether the cells are consecutive and in order."""
        return bool((self.indices[1:] - self.indices[:-1] == 1).all())

    @property
    def name(self) -> str:
        """A label that depends only on which cells are selected."""
        if not self.contiguous:
            digest = hashlib.sha256(self.indices.astype("<i8").tobytes()).hexdigest()[:8]
            return f"{self.group.name}[{len(self)} cells {digest}]"
        if len(self) == self.group.size:
            return self.group.name
        return f"{self.group.name}[{self.indices[0]}:{self.indices[-1] + 1}]"


Cells: TypeAlias = Group | Slice | str
"""A group, a selection from one, or a group's name."""


def select(groups: Mapping[str, Group], cells: Cells) -> Slice:
    """Resolve a name, group or slice among the `groups` of one network."""
    if isinstance(cells, str):
        if cells not in groups:
            raise unknown_name("population or source", cells, groups)
        return groups[cells][:]
    if not isinstance(cells, Group | Slice):
        raise ModelError(f"Expected a population, a source, a slice or a name, not {cells!r:.80}.")
    chosen = cells if isinstance(cells, Slice) else cells[:]
    if groups.get(chosen.group.name) is not chosen.group:
        raise ModelError(
            f"{chosen.group} belongs to another network. Use this network's own, or its name."
        )
    return chosen
