"""Synapses from one set of cells to another."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from neuromorph.arrays import Floats, Ints
from neuromorph.describe.connectors import Connector, OneToOne
from neuromorph.describe.groups import Population, Slice
from neuromorph.describe.plasticity import Reward, Rule, ShortTerm, common_signal
from neuromorph.describe.signals import Fixed
from neuromorph.describe.synapses import NMDA, Current, Synapse
from neuromorph.errors import ModelError
from neuromorph.values import numbers, require, store

PerSynapse: TypeAlias = "float | Floats | sparse.csc_array"
"""One number for all synapses, or a (post, pre) matrix."""


@dataclass(frozen=True, eq=False)
class Projection:
    """Synapses of one type from `pre` to `post`; made by `Network.project`."""

    name: str
    pre: Slice = field(repr=False)
    post: Slice = field(repr=False)
    synapse: Synapse
    weights: PerSynapse = field(repr=False)
    connect: Connector
    delay: PerSynapse = field(repr=False)
    plasticity: Rule | None = None
    learning: Fixed | float = field(default=1.0, repr=False)
    reward: Reward | None = field(default=None, repr=False)
    short_term: ShortTerm | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.post.group, Population):
            raise ModelError(
                f"{self}: {self.post.group} cannot receive spikes. "
                "Project from a source to a population."
            )
        if not isinstance(self.synapse, Synapse):
            raise ModelError(
                f"{self}: the synapse is {self.synapse!r:.80}. "
                "Give one such as nm.Jump() or nm.Current(tau=5)."
            )
        if not isinstance(self.connect, Connector):
            raise ModelError(
                f"{self}: connect is {self.connect!r:.80}. "
                "Give a connector such as nm.OneToOne() or nm.Random(p=0.1)."
            )
        self.connect.check(str(self), len(self.pre), self.own_positions())
        store(
            self,
            weights=self._per_synapse(self.weights, self.synapse.weight_unit, "weights"),
            delay=self._per_synapse(self.delay, "ms", "delay"),
        )
        if self.synapse.weight_unit == "nS":
            least = self.weights if isinstance(self.weights, float) else self.weights.min()
            rule = "0 or more for a conductance. To inhibit, give the synapse a low reversal"
            require(least >= 0, least, f"{self}: the least weight", "nS", rule)
        shortest = self.delay if isinstance(self.delay, float) else self.delay.min()
        require(shortest >= 0, shortest, f"{self}: delay", "ms", "0 or more")
        if self.post.group.stochastic and not isinstance(self.synapse, Current):
            raise ModelError(
                f"{self}: a PoissonNeuron has no voltage for {self.synapse}. Use nm.Current."
            )
        self._check_plasticity()

    def _check_plasticity(self) -> None:
        for name, kind in (("plasticity", Rule), ("reward", Reward), ("short_term", ShortTerm)):
            if not isinstance(getattr(self, name), kind | None):
                raise ModelError(
                    f"{self}: {name} is {getattr(self, name)!r:.80}, but must be an nm.{kind.__name__}."
                )
        if isinstance(self.synapse, NMDA) and (self.plasticity or self.short_term):
            raise ModelError(f"{self}: NMDA synapses cannot be plastic. Use nm.Conductance.")
        if bool(self.reward) != bool(self.plasticity and "reward" in self.plasticity.factors):
            raise ModelError(
                f"{self}: reward=nm.Reward(...) and a rule that uses reward need each other. Give "
                "both or neither."
            )
        store(self, learning=common_signal(self.learning, f"{self}: learning"))
        if self.short_term:
            release = self._per_synapse(self.short_term.release, "", "release")
            ends = np.array(
                [release] if isinstance(release, float) else [release.min(), release.max()]
            )
            require(
                np.abs(ends - 0.5) <= 0.5, ends, f"{self}: the range of release", "", "from 0 to 1"
            )
            store(self, short_term=replace(self.short_term, release=release))

    def __str__(self) -> str:
        return f"projection {self.name!r}"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the weight matrix, (post, pre)."""
        return len(self.post), len(self.pre)

    def own_positions(self) -> Ints:
        """For each receiving cell, its position among the sending cells, or -1."""
        positions = np.full(self.post.group.size, -1)
        if self.pre.group is self.post.group:
            positions[self.pre.indices] = np.arange(len(self.pre))
        return positions[self.post.indices]

    def _per_synapse(self, value: Any, unit: str, name: str) -> PerSynapse:
        what = f"{self}: {name}"
        matrix = value if sparse.issparse(value) else numbers(value, unit, what)
        if matrix.shape == ():
            return float(matrix)
        if matrix.shape == (len(self.post),) and isinstance(self.connect, OneToOne):
            matrix = sparse.diags(matrix)
        if matrix.shape != self.shape:
            transposed = matrix.shape[::-1] == self.shape
            remedy = "Transpose it" if transposed else "Give one number, or a matrix of that shape"
            raise ModelError(
                f"{what} has shape {matrix.shape}, but (post, pre) is {self.shape}. {remedy}."
            )
        if sparse.issparse(matrix):
            matrix = sparse.csc_array(matrix, copy=True)
            matrix.data = numbers(matrix.data, unit, f"{what} (stored entries)").copy()
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
        return matrix
