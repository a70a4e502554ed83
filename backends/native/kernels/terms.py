"""A rule's terms, applied to the synapses of one axon (a row) or of one neuron (a column).

The factors of that one end fold into the coefficient; each other factor is one pass over the synapses.
`scalars` is always the gate, the reward, and the factor by which the stored eligibility is scaled.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from numba import boolean

from neuromorph.arrays import Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import Plastic
from .compiling import kernel, large_kernel
from .vectors import scale

Scalars: TypeAlias = tuple[float, float, float]
_FETCHED = 128  # The processor follows a longer row by itself.


@kernel
def is_active(plastic: Plastic, p: Any, phase: int, scalars: Scalars) -> bool:
    """Say whether any term of a phase can change anything in this step."""
    gate, reward, _ = scalars
    for term in plastic.terms[p.stages[2 * phase] : p.stages[2 * phase + (2 if gate else 1)]]:
        if reward or not term.reward:
            return True
    return False


@kernel
def fetch_row(plastic: Plastic, p: Any, axon: int) -> None:
    """Ask for the synapses of an axon, which will soon be needed."""
    a, b = p.first + plastic.offsets[p.rows + axon], p.first + plastic.offsets[p.rows + axon + 1]
    for k in range(a, min(b, a + _FETCHED), 8):
        prefetch(plastic.weights, k)
        prefetch(plastic.targets, k)


@large_kernel
def learn_row(
    plastic: Plastic, values: Floats, p: Any, phase: int, axon: int, scalars: Scalars
) -> None:
    """Apply a phase to the synapses of an axon, which lie side by side."""
    a, b = p.first + plastic.offsets[p.rows + axon], p.first + plastic.offsets[p.rows + axon + 1]
    weights, eligibility = plastic.weights[a:b], plastic.eligibility[a:b]
    _apply(
        plastic,
        values,
        p,
        phase,
        boolean(True),
        axon,
        plastic.targets[a:b],
        weights,
        eligibility,
        scalars,
    )


@large_kernel
def learn_column(
    plastic: Plastic, values: Floats, p: Any, phase: int, cell: int, scalars: Scalars
) -> None:
    """Apply a phase to the synapses onto a neuron, which are gathered and put back."""
    if not is_active(plastic, p, phase, scalars):
        return
    a, b = (
        p.first + plastic.offsets[p.columns + cell],
        p.first + plastic.offsets[p.columns + cell + 1],
    )
    positions = plastic.positions[a:b]
    all_weights, all_eligibility = plastic.weights[p.first :], plastic.eligibility[p.first :]
    weights, eligibility = plastic.scratch[2, : b - a], plastic.scratch[3, : b - a]
    _gather(weights, all_weights, positions)
    if p.has_eligibility:
        _gather(eligibility, all_eligibility, positions)
    _apply(
        plastic,
        values,
        p,
        phase,
        boolean(False),
        cell,
        plastic.axons[a:b],
        weights,
        eligibility,
        scalars,
    )
    _put_back(weights, all_weights, positions)
    if p.has_eligibility:
        _put_back(eligibility, all_eligibility, positions)


@kernel
def _gather(part: Floats, whole: Floats, positions: Ints) -> None:
    for k in range(len(part)):
        part[k] = whole[positions[k]]


@kernel
def _put_back(part: Floats, whole: Floats, positions: Ints) -> None:
    for k in range(len(part)):
        whole[positions[k]] = part[k]


@large_kernel
def _apply(
    plastic: Plastic,
    values: Floats,
    p: Any,
    phase: int,
    is_row: bool,
    index: int,
    others: Ints,
    weights: Floats,
    eligibility: Floats,
    scalars: Scalars,
) -> None:
    gate, reward, unit = scalars
    change, product = (
        plastic.scratch[0, : len(others)],
        plastic.scratch[1, : len(others)],
    )
    for stage in (2 * phase, 2 * phase + 1):
        of_weight, changed = stage % 2 == 1, False
        for term in plastic.terms[p.stages[stage] : p.stages[stage + 1]]:
            pre = plastic.factors[term.first_pre : term.first_post]
            post = plastic.factors[term.first_post : term.last_post]
            c = term.coefficient * (gate if of_weight else 1 / unit)
            c *= reward**term.reward * unit**term.eligibility
            for offset in pre if is_row else post:
                c *= values[offset + index]
            if c == 0:
                continue
            out = product if changed else change
            _multiply_out(out, c, values, post if is_row else pre, others)
            for _ in range(term.weight):
                scale(out, weights)
            for _ in range(term.eligibility):
                scale(out, eligibility)
            if changed:
                _add(change, product)
            changed = True
        if changed and of_weight:
            w_min, w_max = p.w_min, p.w_max
            for k in range(len(change)):
                w = weights[k] + change[k]
                w = w_min if w < w_min else w
                weights[k] = w_max if w > w_max else w
        elif changed:
            _add(eligibility, change)


@kernel
def _multiply_out(out: Floats, c: float, values: Floats, offsets: Ints, others: Ints) -> None:
    if len(offsets) == 0:
        for k in range(len(out)):
            out[k] = c
    for number, offset in enumerate(offsets):
        local = values[offset:]
        if number == 0:
            for k in range(len(out)):
                out[k] = c * local[others[k]]
        else:
            for k in range(len(out)):
                out[k] *= local[others[k]]


@kernel
def _add(out: Floats, more: Floats) -> None:
    for k in range(len(out)):
        out[k] += more[k]
