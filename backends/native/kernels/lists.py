"""Delivery along listed synapses."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Array, Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import EQUAL, SINGLE, Synapses
from .compiling import kernel
from .vectors import view

_AHEAD = 6  # Segments that are fetched while an earlier one is delivered.
_FETCHED = 256  # Synapses; the processor follows a longer segment by itself.


@kernel
def add_segments(out: Floats, synapses: Synapses, route: Any, rows: Ints, amounts: Floats) -> None:
    """Deliver the segments that begin at some `rows` of the offsets, each so many times."""
    if route.narrow:
        _add_all(
            out, synapses, view(synapses.narrow_targets, route.targets, 0), route, rows, amounts
        )
    else:
        _add_all(out, synapses, view(synapses.wide_targets, route.targets, 0), route, rows, amounts)


@kernel
def _add_all(
    out: Floats, synapses: Synapses, targets: Ints, route: Any, rows: Ints, amounts: Floats
) -> None:
    offsets, form = synapses.offsets, route.form
    singles, doubles = (
        view(synapses.singles, route.weights, 0),
        view(synapses.doubles, route.weights, 0),
    )
    for k in range(-_AHEAD, len(rows)):
        if k + _AHEAD < len(rows):
            begin = offsets[rows[k + _AHEAD]]
            for i in range(begin, min(offsets[rows[k + _AHEAD] + 1], begin + _FETCHED) + 15, 16):
                prefetch(targets, i)
                if form == SINGLE:
                    prefetch(singles, i)
                elif form != EQUAL:
                    prefetch(doubles, i)
                    prefetch(doubles, i + 8)
        if k < 0:
            continue
        begin, end, amount = offsets[rows[k]], offsets[rows[k] + 1], amounts[k]
        own = view(targets, begin, end - begin)
        if form == EQUAL:
            for i in range(len(own)):
                out[own[i]] += amount
        elif form == SINGLE:
            _add_weighted(out, own, view(singles, begin, end - begin), amount)
        else:
            _add_weighted(out, own, view(doubles, begin, end - begin), amount)


@kernel
def _add_weighted(out: Floats, targets: Ints, weights: Array, amount: float) -> None:
    for i in range(len(targets)):
        out[targets[i]] += weights[i] * amount
