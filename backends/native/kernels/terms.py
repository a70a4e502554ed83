"""A rule's terms, applied to the synapses of one axon (a row) or of one neuron (a column).

The factors of that one end fold into the coefficient. Most rules then change a weight w by
``x (level + slope w)`` for one factor x, in a single pass. In others, each factor takes a pass.
`scalars` is always the gate, the reward, and the factor by which the stored eligibility is scaled.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from numba import boolean, intp, uint64

from neuromorph.arrays import Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import POST, Plastic
from .compiling import kernel, large_kernel, step_part
from .vectors import scale, view

Scalars: TypeAlias = tuple[float, float, float]
_FETCHED = 128  # The processor follows a longer row by itself.
_AHEAD = 40  # Weights of a column that are on their way at once.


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
    weights, targets = plastic.weights[a:b], plastic.targets[a:b]
    factor, level, slope = _linear(plastic, values, p, phase, boolean(True), axon, scalars)
    if factor < 0:
        own = targets, weights, plastic.eligibility[a:b]
        _apply(plastic, values, p, phase, boolean(True), axon, own, scalars)
        return
    x, w_min, w_max = values[factor:], p.w_min, p.w_max
    for k in range(len(weights)):
        weights[k] = _clip(weights[k] + x[targets[k]] * (level + slope * weights[k]), w_min, w_max)


@large_kernel
def learn_column(
    plastic: Plastic, values: Floats, p: Any, cell: int, following: int, scalars: Scalars
) -> None:
    """Apply the phase `POST` to the synapses onto a neuron.

    Their weights lie far apart, so we ask for each one early, and at the end for the first ones of
    the `following` neuron.
    """
    if not is_active(plastic, p, intp(POST), scalars):
        return
    (positions, axons), all_weights = _column(plastic, p, cell), plastic.weights[p.first :]
    factor, level, slope = _linear(plastic, values, p, intp(POST), boolean(False), cell, scalars)
    if factor >= 0:
        x, w_min, w_max, n = values[factor:], p.w_min, p.w_max, len(positions)
        coming = _column(plastic, p, following)[0]
        prefetch(coming, 0)
        for k in range(n):
            if k + _AHEAD < n:
                prefetch(all_weights, positions[uint64(k + _AHEAD)])
            elif k + _AHEAD - n < len(coming):
                prefetch(all_weights, coming[uint64(k + _AHEAD - n)])
            w = all_weights[positions[k]]
            all_weights[positions[k]] = _clip(w + x[axons[k]] * (level + slope * w), w_min, w_max)
        return
    all_eligibility = plastic.eligibility[p.first :]
    weights, eligibility = plastic.scratch[2, : len(axons)], plastic.scratch[3, : len(axons)]
    _gather(weights, all_weights, positions)
    if p.has_eligibility:
        _gather(eligibility, all_eligibility, positions)
    own = axons, weights, eligibility
    _apply(plastic, values, p, intp(POST), boolean(False), cell, own, scalars)
    _put_back(weights, all_weights, positions)
    if p.has_eligibility:
        _put_back(eligibility, all_eligibility, positions)


@step_part
def _column(plastic: Plastic, p: Any, cell: int) -> tuple[Ints, Ints]:
    """Return the position and the axon of each synapse onto a neuron."""
    ends = plastic.offsets[p.columns + cell :]
    own = slice(p.first + ends[0], p.first + ends[1])
    return plastic.positions[own], plastic.axons[own]


@large_kernel
def _linear(
    plastic: Plastic, values: Floats, p: Any, phase: int, is_row: bool, index: int, scalars: Scalars
) -> tuple[int, float, float]:
    """Return the offset of x, the level and the slope; or -1 if a phase does not have that form."""
    factor, level, slope = intp(-1), 0.0, 0.0
    if p.stages[2 * phase] < p.stages[2 * phase + 1]:
        return factor, level, slope
    for term in plastic.terms[p.stages[2 * phase + 1] : p.stages[2 * phase + 2]]:
        c, others = _fold(plastic, values, term, is_row, index, scalars[0], scalars)
        if len(others) != 1 or term.weight > 1 or term.eligibility or factor not in (-1, others[0]):
            return intp(-1), level, slope
        factor, level, slope = others[0], level + c * (1 - term.weight), slope + c * term.weight
    return factor if level or slope else intp(-1), level, slope


@kernel
def _fold(
    plastic: Plastic,
    values: Floats,
    term: Any,
    is_row: bool,
    index: int,
    c: float,
    scalars: Scalars,
) -> tuple[float, Ints]:
    """Return `c` times all of a term that the synapses share, and the offsets of its other factors."""
    pre = view(plastic.factors, term.first_pre, term.first_post - term.first_pre)
    post = view(plastic.factors, term.first_post, term.last_post - term.first_post)
    c = term.coefficient * c * scalars[1] ** term.reward * scalars[2] ** term.eligibility
    for offset in pre if is_row else post:
        c *= values[offset + index]
    return c, post if is_row else pre


@kernel
def _clip(w: float, w_min: float, w_max: float) -> float:
    w = w_min if w < w_min else w
    return w_max if w > w_max else w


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
    scalars: Scalars,
) -> None:
    """`own` has the other end, the weight and the eligibility of each synapse."""
    (others, weights, eligibility), (gate, _, unit) = own, scalars
    change, product = (
        plastic.scratch[0, : len(others)],
        plastic.scratch[1, : len(others)],
    )
    for stage in (2 * phase, 2 * phase + 1):
        of_weight, changed = stage % 2 == 1, False
        for term in plastic.terms[p.stages[stage] : p.stages[stage + 1]]:
            share = gate if of_weight else 1 / unit
            c, factors = _fold(plastic, values, term, is_row, index, share, scalars)
            if c == 0:
                continue
            out = product if changed else change
            _multiply_out(out, c, values, factors, others)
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
                weights[k] = _clip(weights[k] + change[k], w_min, w_max)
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
