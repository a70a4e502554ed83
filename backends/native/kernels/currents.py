"""From synaptic and adaptation variables to currents. A tap's s gives ``s (pull - shunt v)``."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Array, Floats
from neuromorph.graph.synapses import NMDA
from neuromorph.jit import at

from ..tables import BLOCK_CENTRE, Layout, State
from .compiling import kernel
from .vectors import count_above

_BLOCK_SLOPE = NMDA.BLOCK_SLOPE


@kernel
def _pade(y: float) -> tuple[float, float]:
    """Return p and q with ``p/q = exp(y)`` to 2e-13 for y from -1 to 1, and far better near 0."""
    square = y * y
    even = 1 + square * (5 / 44 + square * (1 / 792 + square * (1 / 665280)))
    odd = y * (1 / 2 + square * (1 / 66 + square * (1 / 15840)))
    return even + odd, even - odd


@kernel
def unblocked(v: float, block: float) -> float:
    """Return ``1 / (1 + block exp(0.062 (BLOCK_CENTRE - v)))``, to within 1e-14.

    A call of exp would keep the loop around it from vectorising, and cost a second division.
    """
    p, q = _pade(min(max((BLOCK_CENTRE - v) * (_BLOCK_SLOPE / 8), -5.0), 5.0))
    for _ in range(3):
        p, q = p * p, q * q
    return q / (q + block * p)


@kernel
def _add_blocked(total: Floats, v: Floats, g: Any, tap: Any) -> None:
    reversal, block, far = tap.pull, tap.block, 0
    for i in range(len(v)):
        far += abs(v[i] - BLOCK_CENTRE) > 1 / _BLOCK_SLOPE
    if far:
        for i in range(len(v)):
            total[i] += at(g, i) * (reversal - v[i]) * unblocked(v[i], block)
    else:
        for i in range(len(v)):
            p, q = _pade(BLOCK_CENTRE * _BLOCK_SLOPE - _BLOCK_SLOPE * v[i])
            total[i] += at(g, i) * (reversal - v[i]) * q / (q + block * p)


@kernel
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
    """Raise a tile's peaks to any conductance above `notable`."""
    for tap in taps:
        g = synaptic[tap.offset : tap.offset + (1 if tap.shared else len(peaks))]
        if tap.watched and count_above(g, notable):
            for i in range(len(peaks)):
                peaks[i] = max(peaks[i], g[0 if tap.shared else i])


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
