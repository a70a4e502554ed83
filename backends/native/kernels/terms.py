"""A rule's terms, applied to the synapses of one axon (a row) or of one neuron (a column).

The factors of that one end fold into the coefficient; each other factor is one pass over the synapses.
`scalars` is always the gate, the reward, and the factor by which the stored eligibility is scaled.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from numba import boolean, intp

from neuromorph.arrays import Floats, Ints
from neuromorph.support.jit import prefetch

from ..tables import POST, Plastic
from .compiling import kernel, large_kernel, step_part
from .vectors import scale

Scalars: TypeAlias = tuple[float, float, float]
_FETCHED = 256  # The processor follows a longer row by itself.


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
    plastic: Plastic, values: Floats, p: Any, cell: int, following: int, scalars: Scalars
) -> None:
    """Apply the phase `POST` to the synapses onto a neuron, which are gathered and put back.

    Their weights lie far apart, so we ask for them early and do other work while they come: for the
    second half while the first factor is gathered, and for the first half of the `following` neuron's
    while these are put back.
    """
    if not is_active(plastic, p, intp(POST), scalars):
        return
    positions, axons = _column(plastic, p, cell)
    all_weights, all_eligibility = plastic.weights[p.first :], plastic.eligibility[p.first :]
    weights, eligibility = plastic.scratch[2, : len(axons)], plastic.scratch[3, : len(axons)]
    term = plastic.terms[p.stages[2 * POST]]
    known = plastic.factors[term.first_pre] if term.first_pre < term.first_post else -1
    local, gathered, later = (
        values[max(known, 0) :],
        plastic.scratch[4],
        positions[len(axons) // 2 :],
    )
    for k in range(len(axons)):
        prefetch(all_weights, later[k // 2])
        weights[k], gathered[k] = all_weights[positions[k]], local[axons[k]]
    if p.has_eligibility:
        _gather(eligibility, all_eligibility, positions)
    own = axons, weights, eligibility
    _apply(plastic, values, p, intp(POST), boolean(False), cell, own, known, scalars)
    later = _column(plastic, p, following)[0]
    later = later if 2 * len(later) >= len(positions) else positions
    for k in range(len(axons)):
        prefetch(all_weights, later[k // 2])
        all_weights[positions[k]] = weights[k]
    for k in range(len(axons) * p.has_eligibility):
        all_eligibility[positions[k]] = eligibility[k]


@step_part
def _column(plastic: Plastic, p: Any, cell: int) -> tuple[Ints, Ints]:
    """Return the position and the axon of each synapse onto a neuron."""
    ends = plastic.offsets[p.columns + cell :]
    own = slice(p.first + ends[0], p.first + ends[1])
    return plastic.positions[own], plastic.axons[own]


@kernel
def _gather(part: Floats, whole: Floats, positions: Ints) -> None:
    for k in range(len(part)):
        part[k] = whole[positions[k]]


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

    Most rules change a weight w by ``x (level + slope w)`` for one factor x, which takes a single pass.
    `known` is the offset of that factor if it has been gathered, and else -1.
    """
    (others, weights, eligibility), (gate, reward, unit), n = own, scalars, len(own[0])
    change, product, x = plastic.scratch[0, :n], plastic.scratch[1, :n], plastic.scratch[4, :n]
    w_min, w_max = p.w_min, p.w_max
    for stage in (2 * phase, 2 * phase + 1):
        of_weight, changed, level, slope = stage % 2 == 1, False, 0.0, 0.0
        for term in plastic.terms[p.stages[stage] : p.stages[stage + 1]]:
            pre = plastic.factors[term.first_pre : term.first_post]
            post = plastic.factors[term.first_post : term.last_post]
            c = term.coefficient * (gate if of_weight else 1 / unit)
            c *= reward**term.reward * unit**term.eligibility
            for offset in pre if is_row else post:
                c *= values[offset + index]
            if c == 0:
                continue
            factors = post if is_row else pre
            if of_weight and len(factors) == 1 and term.weight < 2 and not term.eligibility:
                if known < 0:
                    known = factors[0]
                    _gather(x, values[known:], others)
                if known == factors[0]:
                    level, slope = level + c * (1 - term.weight), slope + c * term.weight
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
        if level or slope:
            for k in range(n * changed):
                change[k] += x[k] * (level + slope * weights[k])
            for k in range(n * (not changed)):
                weights[k] = _clip(weights[k] + x[k] * (level + slope * weights[k]), w_min, w_max)
        if changed and of_weight:
            for k in range(n):
                weights[k] = _clip(weights[k] + change[k], w_min, w_max)
        elif changed:
            _add(eligibility, change)


@kernel
def _clip(w: float, w_min: float, w_max: float) -> float:
    w = w_min if w < w_min else w
    return w_max if w > w_max else w


@kernel
def _multiply_out(out: Floats, c: float, values: Floats, offsets: Ints, others: Ints) -> None:
    for k in range(len(out)):
        out[k] = c
    for offset in offsets:
        local = values[offset:]
        for k in range(len(out)):
            out[k] *= local[others[k]]


@kernel
def _add(out: Floats, more: Floats) -> None:
    for k in range(len(out)):
        out[k] += more[k]
