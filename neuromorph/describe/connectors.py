"""Rules for which cells connect."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neuromorph.arrays import Ints
from neuromorph.describe.distance import Distance
from neuromorph.errors import ModelError
from neuromorph.support.seeds import Uniform
from neuromorph.values import require, scalar, store, whole

_BATCH = 1 << 20  # Numbers drawn at a time; bounds the memory needed beside the result.
_SMALL_BATCH = 1 << 16  # So many stay in the cache.


class Connector(ABC):
    """Base of the connectors.

    In both methods `own` has one entry for each receiving cell: its position among the sending
    cells, or -1 if it is not one of them.
    """

    def check(self, owner: str, n_pre: int, own: Ints) -> None:  # noqa: B027
        """Raise unless this rule can connect groups of these sizes."""

    @abstractmethod
    def draw(self, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        """Return `offsets` and `targets`: sender j reaches ``targets[offsets[j]:offsets[j+1]]``."""


@dataclass(frozen=True)
class AllToAll(Connector):
    """Connects every sender to every receiver; also a cell to itself, if `self_connections`."""

    self_connections: bool = True

    def draw(self, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        connected = np.ones((n_pre, len(own)), dtype=bool)
        if not self.self_connections:
            connected[own[own >= 0], own >= 0] = False
        targets = np.broadcast_to(np.arange(len(own), dtype=np.int32), connected.shape)[connected]
        return _offsets(connected.sum(axis=1)), targets


@dataclass(frozen=True)
class OneToOne(Connector):
    """Connects sender k to receiver k. Both sides must have the same number of cells."""

    def check(self, owner: str, n_pre: int, own: Ints) -> None:
        if n_pre != len(own):
            raise ModelError(
                f"{owner}: OneToOne needs equal sizes, but connects {n_pre} cells to {len(own)}. "
                "Slice the larger group, or use another connector."
            )

    def draw(self, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        return np.arange(n_pre + 1), np.arange(n_pre, dtype=np.int32)


@dataclass(frozen=True)
class Random(Connector):
    """Connects each pair independently with probability `p`, which is a number or a `Distance`.

    `self_connections` is as in `AllToAll`.
    """

    p: float | Distance
    self_connections: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.p, Distance):
            store(self, p=(p := scalar(self.p, "", "Random: p")))
            require(0 <= p <= 1, p, "Random: p", "", "a probability, from 0 to 1")

    def check(self, owner: str, n_pre: int, own: Ints) -> None:
        if isinstance(self.p, Distance):
            self.p.check(f"{owner}: Random p", (len(own), n_pre))

    def draw(self, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        if isinstance(self.p, Distance):
            return self._draw_each(self.p, n_pre, own, uniform)
        if self.p == 1:
            return AllToAll(self.self_connections).draw(n_pre, own, uniform)
        pairs = n_pre * len(own)
        counts, targets = np.zeros(n_pre, np.int64), [np.empty(0, np.int32)]
        last = -1
        # The gaps between connected pairs are geometric, so the cost is per synapse, not per pair.
        while self.p > 0 and last < pairs:
            batch = uniform(min(_BATCH, int(self.p * (pairs - last)) + 16))
            gaps = np.minimum(np.log1p(-batch) / np.log1p(-self.p), pairs).astype(np.int64)
            positions = last + np.cumsum(gaps + 1)
            last = int(positions[-1])
            pre, post = np.divmod(positions[positions < pairs], len(own))
            if not self.self_connections:
                other = own[post] != pre
                pre, post = pre[other], post[other]
            counts += np.bincount(pre, minlength=n_pre)
            targets.append(post.astype(np.int32))
        return _offsets(counts), np.concatenate(targets)

    def _draw_each(self, p: Distance, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        counts, targets, rows = [], [], max(_BATCH // len(own), 1)
        for first in range(0, n_pre, rows):
            pre = np.arange(first, min(first + rows, n_pre))[:, None]
            chances = p.between(np.arange(len(own)), pre)
            chances = chances if self.self_connections else np.where(own == pre, 0, chances)
            if not (valid := np.abs(chances - 0.5) <= 0.5).all():
                j, i = np.argwhere(~valid)[0]
                raise ModelError(
                    f"Random: p is {chances[j, i]:g} from cell {first + j} to cell {i}, but must be "
                    f"a probability, from 0 to 1. Change the formula {p.formula!r}."
                )
            connected = uniform(chances.size).reshape(chances.shape) < chances
            counts.append(connected.sum(axis=1))
            targets.append(np.nonzero(connected)[1].astype(np.int32))
        return _offsets(np.concatenate(counts)), np.concatenate(targets)


@dataclass(frozen=True)
class FixedTotal(Connector):
    """Makes `n` synapses, each between a pair that is drawn anew, so that a pair may have several.

    `self_connections` is as in `AllToAll`.
    """

    n: int
    self_connections: bool = True

    def __post_init__(self) -> None:
        store(self, n=whole(self.n, "FixedTotal: n"))

    def check(self, owner: str, n_pre: int, own: Ints) -> None:
        if n_pre * len(own) == len(self._barred(own)):
            rule = "0, as a lone cell has no other to connect to. Allow self_connections"
            require(not self.n, self.n, f"{owner}: FixedTotal n", "", rule)

    def draw(self, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        barred, pairs = self._barred(own), n_pre * len(own)
        chosen: Ints = np.empty(self.n, np.int32 if pairs < 2**31 else np.int64)
        for part in np.split(chosen, range(_SMALL_BATCH, self.n, _SMALL_BATCH)):
            part[:] = uniform(len(part)) * (pairs - len(barred))
        chosen.sort()
        if len(barred):
            chosen += np.searchsorted(barred - np.arange(len(barred)), chosen, "right")
        offsets = np.searchsorted(chosen, np.arange(n_pre + 1, dtype=chosen.dtype) * len(own))
        chosen %= len(own)
        return offsets, chosen.astype(np.int32, copy=False)

    def _barred(self, own: Ints) -> Ints:
        """Return the numbers of the pairs that may not connect, in rising order."""
        post = np.flatnonzero((own >= 0) & (not self.self_connections))
        return np.sort(own[post] * len(own) + post)


@dataclass(frozen=True)
class FixedInDegree(Connector):
    """Gives each receiver `k` different random senders. `self_connections` is as in `AllToAll`."""

    k: int
    self_connections: bool = True

    def __post_init__(self) -> None:
        store(self, k=whole(self.k, "FixedInDegree: k"))

    def check(self, owner: str, n_pre: int, own: Ints) -> None:
        limit = n_pre - int(not self.self_connections and own.max() >= 0)
        rule = f"at most the {limit} senders that a cell can choose from. Lower k"
        require(self.k <= limit, self.k, f"{owner}: FixedInDegree k", "", rule)

    def draw(self, n_pre: int, own: Ints, uniform: Uniform) -> tuple[Ints, Ints]:
        senders = np.empty((len(own), self.k), np.int32)
        for row, position in zip(senders, own, strict=True):
            barred = not self.self_connections and position >= 0
            row[:] = _choose(self.k, n_pre - int(barred), uniform)
            if barred:
                row += row >= position
        starts = (
            np.arange(len(own) + 1, dtype=np.int32 if senders.size < 2**31 else np.int64) * self.k
        )
        rows = (np.ones(senders.size, bool), senders.ravel(), starts)
        by_sender = sparse.csr_array(rows, shape=(len(own), n_pre)).tocsc()
        return by_sender.indptr, by_sender.indices


def _choose(k: int, n: int, uniform: Uniform) -> Ints:
    """Choose `k` different numbers below `n`, every such set being equally likely."""
    if 2 * k > n:
        return np.argsort(uniform(n), kind="stable")[:k]
    chosen = np.empty(0, np.int64)
    while len(chosen) < k:
        drawn = np.sort(np.concatenate([chosen, (uniform(k - len(chosen)) * n).astype(np.int64)]))
        chosen = drawn[np.diff(drawn, prepend=-1) > 0]
    return chosen


def _offsets(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)])
