"""From synaptic and adaptation variables to currents. A tap's s gives ``s (pull - shunt v)``."""

from __future__ import annotations

from typing import Any

from numba.np.unsafe.ndarray import to_fixed_tuple

from neuromorph.arrays import Array, Floats
from neuromorph.describe.synapses import NMDA
from neuromorph.support.jit import at

from ..tables import BLOCK_CENTRE, BLOCK_REACH, BLOCK_TERMS, Layout, State
from .compiling import kernel, large_kernel, summing_kernel
from .vectors import count_above

_BLOCK_SLOPE = NMDA.BLOCK_SLOPE


@kernel
def unblocked(v: float, block: float) -> float:
    """Return ``1 / (1 + block exp(0.062 (BLOCK_CENTRE - v)))``, to within 1e-14.

    A call of exp would keep the loop around it from vectorising, and cost a second division. We take
    the eighth power of its [6/6] Padé approximant ``p/q``.
    """
    y = min(max((BLOCK_CENTRE - v) * (_BLOCK_SLOPE / 8), -5.0), 5.0)
    square = y * y
    even = 1 + square * (5 / 44 + square * (1 / 792 + square * (1 / 665280)))
    odd = y * (1 / 2 + square * (1 / 66 + square * (1 / 15840)))
    p, q = even + odd, even - odd
    for _ in range(3):
        p, q = p * p, q * q
    return q / (q + block * p)


@kernel
def _add_blocked(total: Floats, v: Floats, g: Any, tap: Any) -> None:
    """Where voltages usually are, the tap's polynomial gives the same without a division."""
    n_far = 0
    for i in range(len(v)):
        n_far += abs(v[i] - BLOCK_CENTRE) > BLOCK_REACH
    if n_far:
        reversal, block = tap.pull, tap.block
        for i in range(len(v)):
            total[i] += at(g, i) * (reversal - v[i]) * unblocked(v[i], block)
        return
    c = to_fixed_tuple(tap.polynomial, BLOCK_TERMS)
    for i in range(len(v)):
        x = v[i] - BLOCK_CENTRE
        square, even, odd = x * x, c[BLOCK_TERMS - 2], c[BLOCK_TERMS - 1]
        for k in range(BLOCK_TERMS - 4, -1, -2):  # Two chains, which the processor overlaps.
            even, odd = even * square + c[k], odd * square + c[k + 1]
        total[i] += at(g, i) * (even + odd * x)


@large_kernel
def add_tap(total: Floats, v: Floats, synaptic: Floats, tap: Any) -> None:
    """Add the current of one tap to `total`."""
    s, pull, shunt = synaptic[tap.offset : tap.offset + len(v)], tap.pull, tap.shunt
    if tap.block and tap.shared:
        _add_blocked(total, v, s[0], tap)
    elif tap.block:
        _add_blocked(total, v, s, tap)
    elif tap.shared:
        for i in range(len(v)):
            total[i] += synaptic[tap.offset] * (pull - shunt * v[i])
    else:
        for i in range(len(v)):
            total[i] += s[i] * (pull - shunt * v[i])


@kernel
def watch_conductances(taps: Array, synaptic: Floats, notable: float, peaks: Floats) -> None:
    """Raise a tile's peaks to its conductances, if any is above `notable`."""
    for tap in taps:
        g = synaptic[tap.offset : tap.offset + (1 if tap.shared else len(peaks))]
        if tap.watched and _sum_of_squares(g) > notable * notable and count_above(g, notable):
            for i in range(len(peaks)):
                peaks[i] = max(peaks[i], g[0 if tap.shared else i])


@summing_kernel
def _sum_of_squares(values: Floats) -> float:
    """No square is larger, so this is a quick way to rule out large values."""
    total = 0.0
    for i in range(len(values)):
        total += values[i] * values[i]
    return total


@kernel
def adapt(layout: Layout, state: State, layer: int, a: int, b: int, total: Floats) -> None:
    """Add one layer's adaptation currents of the cells a:b to `total`, and move the layer on."""
    constants, w, v = layout.adaptations, state.adaptation[layer, a:b], state.v[a:b]
    pull, shunt = constants.pull[layer, a:b], constants.shunt[layer, a:b]
    rate, coupling = constants.rate[layer, a:b], constants.coupling[layer, a:b]
    v_rest = layout.cells.v_rest[a:b]
    for i in range(len(v)):
        total[i] += w[i] * (pull[i] - shunt[i] * v[i])
        w[i] += rate[i] * (coupling[i] * (v[i] - v_rest[i]) - w[i])
