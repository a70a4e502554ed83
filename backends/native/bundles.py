"""Listed synapses -> the arrays along which the kernels deliver.

A bundle joins the pathways that have the same senders and the same kind of weight. Its synapses are
sorted by sender, then by the part that holds the target, then by delay. All that one spike brings to
one part in one step therefore lies side by side, however many projections it comes from.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Array, Ints
from neuromorph.backend import Listed, span
from neuromorph.support.threads import in_threads, threads_for

from . import tables
from .parts import shares

_BATCH = 1 << 17  # Synapses that are sorted at a time.


class Member(NamedTuple):
    """Synapses onto the neurons `post`, whose variables begin at `offset`."""

    listed: Listed
    post: range
    offset: int


class Bundle:
    """Some members, and the `windows` of values that they reach in each part."""

    def __init__(self, members: Sequence[Member], parts: Sequence[range]) -> None:
        self._members, self._parts, first = members, parts, members[0].listed
        self.n_senders, self.size = (
            len(first.offsets) - 1,
            sum(m.listed.n_synapses for m in members),
        )
        self.form = weight_form(first)
        present = np.zeros(max(int(m.listed.delays.max()) for m in members) + 1, bool)
        for member in members:
            present[member.listed.delays] = True
        self.delays, self._ranks = np.flatnonzero(present), np.cumsum(present) - 1
        self.stride = len(parts) * len(self.delays)
        self.windows: dict[int, range] = {}
        for member in members:
            for part, own in shares(member.post, parts):
                start, stop = member.offset + own.start, member.offset + own.stop
                old = self.windows.get(part, range(start, stop))
                self.windows[part] = range(min(start, old.start), max(stop, old.stop))
        self.narrow = max(map(len, self.windows.values())) <= tables.NARROW

    def fill(self, offsets: Ints, targets: Ints, weights: Array) -> None:
        """Write the synapses into arrays of the right sizes."""
        step = min((1 << 16) // self.stride, _BATCH * self.n_senders // self.size) or 1
        kind = np.min_scalar_type(step * self.stride)  # NumPy sorts 16 bits in linear time.
        places = [self._places(member, kind, targets.dtype) for member in self._members]
        ranks, offsets[0] = self._ranks.astype(kind), 0
        for first in range(0, self.n_senders, step):
            senders = range(first, min(first + step, self.n_senders))
            rows, columns = (np.arange(len(senders)) * self.stride).astype(kind), []
            for (listed, *_), (of_part, in_window) in zip(self._members, places, strict=True):
                own = slice(listed.offsets[senders.start], listed.offsets[senders.stop])
                post = listed.targets[own].astype(np.intp)
                keys = rows.repeat(listed.fan_out(senders)) + of_part.take(post)
                keys += ranks.take(listed.delays[own] if listed.delays.ndim else listed.delays)
                given = listed.weights[own] if len(weights) else weights
                columns.append((keys, in_window.take(post), given))
            keys, found, given = map(np.concatenate, zip(*columns, strict=True))
            order = np.argsort(keys, kind="stable")
            ends = offsets[senders.start * self.stride : senders.stop * self.stride + 1]
            ends[1:] = ends[0] + np.bincount(keys, minlength=len(ends) - 1).cumsum()
            targets[ends[0] : ends[-1]] = found.take(order)
            if len(weights):
                weights[ends[0] : ends[-1]] = given.take(order)

    def _places(self, member: Member, key: np.dtype, target: np.dtype) -> tuple[Ints, Ints]:
        """Return what each of a member's targets adds to the key, and its place in its window."""
        of_part, in_window = (np.empty(len(member.post), kind) for kind in (key, target))
        for part, own in shares(member.post, self._parts):
            of_part[span(own)] = part * len(self.delays)
            first = member.offset + own.start - self.windows[part].start
            in_window[span(own)] = np.arange(first, first + len(own))
        return of_part, in_window


def weight_form(listed: Listed) -> int:
    """Say how the kernels will hold some weights."""
    if not listed.weights.ndim:
        return tables.EQUAL
    return tables.SINGLE if listed.weights.dtype == np.float32 else tables.DOUBLE


class Shelf:
    """Gives each bundle its place in the common arrays, and then fills those without any copy."""

    def __init__(self) -> None:
        self._sizes = dict.fromkeys(tables.SYNAPSE_ARRAYS, 0)
        self._placed: list[tuple[Bundle, list[tuple[str, slice]]]] = []

    def place(self, bundle: Bundle) -> list[int]:
        """Return where the bundle's offsets, targets and weights will begin."""
        weights = "singles" if bundle.form == tables.SINGLE else "doubles"
        needs = {
            "offsets": bundle.n_senders * bundle.stride + 1,
            "narrow_targets" if bundle.narrow else "wide_targets": bundle.size,
            weights: bundle.size * (bundle.form != tables.EQUAL),
        }
        places = [
            (name, slice(self._sizes[name], self._sizes[name] + n)) for name, n in needs.items()
        ]
        self._sizes |= {name: own.stop for name, own in places}
        self._placed.append((bundle, places))
        return [own.start for _, own in places]

    def filled(self) -> dict[str, Array]:
        """Return the arrays by name."""
        arrays = {n: np.empty(size, tables.SYNAPSE_ARRAYS[n]) for n, size in self._sizes.items()}
        self._placed.sort(key=lambda placed: -placed[0].size)
        in_threads(
            lambda placed: placed[0].fill(*(arrays[name][own] for name, own in placed[1])),
            self._placed,
            threads_for(sum(bundle.size for bundle, _ in self._placed)),
        )
        return arrays
