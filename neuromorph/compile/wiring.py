"""The forms in which a Plan holds synapses. Indices are relative to the pathway's cells."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias, overload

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

    def fan_out(self, senders: range) -> Ints:
        """Return the number of synapses of each of some senders."""
        return np.diff(self.offsets[senders.start : senders.stop + 1])

    def pieces(self, size: int) -> Iterator[tuple[range, slice]]:
        """Yield senders that have about so many synapses between them, and where those lie."""
        cuts = np.searchsorted(self.offsets, np.arange(size, self.n_synapses, size))
        for a, b in pairwise(np.unique([0, *cuts, len(self.offsets) - 1])):
            yield range(a, b), slice(self.offsets[a], self.offsets[b])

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


@dataclass(frozen=True, eq=False)
class Packed:
    """Synapses that are `held` in the smallest types, as there may be hundreds of millions.

    Their weights are `scale` times those that are held. The other attributes are those of a
    `Listed`, in the usual types, and are worked out anew each time.
    """

    held: Listed
    scale: float = 1.0

    @property
    def n_synapses(self) -> int:
        """The number of synapses."""
        return self.held.n_synapses

    @property
    def weights(self) -> Floats:
        """As in `Listed`."""
        return np.asarray(self.held.weights.astype(float) * self.scale)

    @property
    def delays(self) -> Ints:
        """As in `Listed`."""
        return self.held.delays.astype(np.int64)

    def listed(self) -> Listed:
        """Return the synapses one by one."""
        targets = self.held.targets.astype(np.int32)
        return Listed(self.held.offsets, targets, self.weights, self.delays)

    def by_delay(self) -> Iterator[Listed]:
        """Split into parts that each have a single delay."""
        return self.listed().by_delay()


Wiring: TypeAlias = Listed | Pooled | Packed


@overload
def held(wiring: Listed | Packed) -> Listed: ...
@overload
def held(wiring: Wiring) -> Listed | Pooled: ...
def held(wiring: Wiring) -> Listed | Pooled:
    """Return the synapses without a copy. Their types may be small, and their weights unscaled."""
    return wiring.held if isinstance(wiring, Packed) else wiring


def _pick(values: Array, which: Ints) -> Array:
    return values[which] if values.ndim else values
