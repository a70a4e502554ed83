"""The two forms in which a Plan holds synapses. Indices are relative to the pathway's cells."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from neuromorph.arrays import Array, Floats, Ints


@dataclass(frozen=True, eq=False)
class Listed:
    """Synapses listed by sender: those of sender j are ``offsets[j]:offsets[j + 1]``.

    `weights` and `delays` (steps) have one entry for each synapse, or no axis if all are equal.
    """

    offsets: Ints
    targets: Ints
    weights: Floats
    delays: Ints

    @classmethod
    def from_pairs(cls, n_pre: int, pre: Ints, post: Ints, weights: Floats, delays: Ints) -> Listed:
        """List synapses that are given in any order."""
        order = np.argsort(pre, kind="stable")
        offsets = np.concatenate([[0], np.cumsum(np.bincount(pre, minlength=n_pre))])
        return cls(offsets, post[order], _pick(weights, order), _pick(delays, order))

    @property
    def n_synapses(self) -> int:
        """The number of synapses."""
        return len(self.targets)

    @property
    def senders(self) -> Ints:
        """The sender of each synapse."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def listed(self) -> Listed:
        """Return the synapses one by one."""
        return self

    def by_delay(self) -> Iterator[Listed]:
        """Split into parts that each have a single delay."""
        if not self.delays.ndim:
            yield self
            return
        senders, order = self.senders, np.argsort(self.delays, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(self.delays[order])) + 1):
            weights, delay = _pick(self.weights, part), np.asarray(self.delays[part[0]])
            yield Listed.from_pairs(
                len(self.offsets) - 1, senders[part], self.targets[part], weights, delay
            )


@dataclass(frozen=True, eq=False)
class Pooled:
    """Every sender reaches every receiver with one weight and delay, so one sum serves them all."""

    n_pre: int
    n_post: int
    weights: Floats
    delays: Ints

    @property
    def n_synapses(self) -> int:
        """The number of synapses that this stands for."""
        return self.n_pre * self.n_post

    def listed(self) -> Listed:
        """Return the synapses one by one."""
        targets = np.tile(np.arange(self.n_post, dtype=np.int32), self.n_pre)
        return Listed(np.arange(self.n_pre + 1) * self.n_post, targets, self.weights, self.delays)

    def by_delay(self) -> Iterator[Pooled]:
        """Split into parts that each have a single delay."""
        yield self


Wiring: TypeAlias = Listed | Pooled


def _pick(values: Array, which: Ints) -> Array:
    return values[which] if values.ndim else values
