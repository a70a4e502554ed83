"""A rule's terms, applied to the synapses of one axon (a row) or of one neuron (a column).

The factors of that one end fold into the coefficient; each other factor is one pass over the synapses.
`scalars` is always the gate, the reward, and the factor by which the stored eligibility is scaled.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from numba import boolean, intp, uint64

from neuromorph.arrays import Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import Plastic
from .compiling import kernel, large_kernel
from .vectors import scale

Scalars: TypeAlias = tuple[float, float, float]
_FETCHED = 128  # The processor follows a longer row by itself.
_AHEAD = 32  # Weights of a column that are on their way at once.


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
    own = plastic.targets[a:b], plastic.weights[a:b], plastic.eligibility[a:b]
    _apply(plastic, values, p, phase, boolean(True), axon, own, intp(-1), scalars)


@large_kernel
def learn_column(
    plastic: Plastic, values: Floats, p: Any, phase: int, cell: int, scalars: Scalars
) -> None:
    """Apply a phase to the synapses onto a neuron, which are gathered and put back."""
    if not is_active(plastic, p, phase, scalars):
        return
    ends = plastic.offsets[p.columns + cell :]
    a, b = p.first + ends[0], p.first + ends[1]
    positions, axons = plastic.positions[a:b], plastic.axons[a:b]
    all_weights, all_eligibility = plastic.weights[p.first :], plastic.eligibility[p.first :]
    weights, eligibility = plastic.scratch[2, : b - a], plastic.scratch[3, : b - a]
    # The weights come from afar, so the first factor is gathered while we wait for them.
    term = plastic.terms[p.stages[2 * phase]]
    known = plastic.factors[term.first_pre] if term.first_pre < term.first_post else p.seen
    local, gathered = values[known:], plastic.scratch[4]
    for k in range(min(_AHEAD, len(positions))):
        prefetch(all_weights, positions[k])
    last = uint64(len(positions) - 1)
    for k in range(len(weights)):
        prefetch(all_weights, positions[min(uint64(k + _AHEAD), last)])
        weights[k], gathered[k] = all_weights[positions[k]], local[axons[k]]
    if p.has_eligibility:
        _gather(eligibility, all_eligibility, positions)
    own = axons, weights, eligibility
    _apply(plastic, values, p, phase, boolean(False), cell, own, known, scalars)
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
    own: tuple[Ints, Floats, Floats],
    known: int,
    scalars: Scalars,
) -> None:
    """`own` has the other end, weight and eligibility of each synapse.

    `known` is the offset of the factor that has been gathered for them.
    """
    (others, weights, eligibility), (gate, reward, unit), n = own, scalars, len(own[0])
    change, product, gathered = plastic.scratch[0, :n], plastic.scratch[1, :n], plastic.scratch[4, :n]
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
            for k in range(n):
                out[k] = c
            for offset in post if is_row else pre:
                if offset != known:
                    _gather(gathered, values[offset:], others)
                    known = offset
                scale(out, gathered)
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
def _add(out: Floats, more: Floats) -> None:
    for k in range(len(out)):
        out[k] += more[k]
