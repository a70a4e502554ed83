"""From synaptic and adaptation variables to currents."""

from __future__ import annotations

from typing import Any

from neuromorph.arrays import Array, Floats
from neuromorph.graph.synapses import NMDA
from neuromorph.jit import at

from ..tables import BLOCKED, CONDUCTANCE, CURRENT, Layout, State
from .compiling import kernel
from .vectors import count_above

_BLOCK_SLOPE = NMDA.BLOCK_SLOPE


@kernel
def unblocked(v: float, block: float) -> float:
    """Return ``1 / (1 + block exp(-0.062 v))``, to within 1e-14.

    A call of exp would keep the loop around it from vectorising. We take the eighth power of the
    [6/6] Padé approximant ``p/q``, which merges its division with ours.
    """
    y = min(max(v * (-_BLOCK_SLOPE / 8), -5.0), 5.0)
    square = y * y
    even = 1 + square * (5 / 44 + square * (1 / 792 + square * (1 / 665280)))
    odd = y * (1 / 2 + square * (1 / 66 + square * (1 / 15840)))
    p, q = even + odd, even - odd
    for _ in range(3):
        p, q = p * p, q * q
    return q / (q + block * p)


@kernel
def sum_currents(
    taps: Array, synaptic: Floats, v: Floats, i_syn: Floats, g_notable: float, g_peak: Floats
) -> None:
    """Sum a tile's synaptic currents, and decay the variables that are its own."""
    pull, shunt = 0.0, 0.0  # The shared variables give the current pull - shunt v.
    for tap in taps:
        if tap.shared and tap.kind == CURRENT:
            pull += synaptic[tap.offset]
        elif tap.shared and tap.kind == CONDUCTANCE:
            pull += synaptic[tap.offset] * tap.reversal
            shunt += synaptic[tap.offset]
            if synaptic[tap.offset] > g_notable:
                _raise_peaks(g_peak, synaptic[tap.offset])
    for i in range(len(v)):
        i_syn[i] = pull - shunt * v[i]
    for tap in taps:
        s, decay, reversal = synaptic[tap.offset : tap.offset + len(v)], tap.decay, tap.reversal
        if tap.shared:
            if tap.kind == BLOCKED:
                _add_blocked(i_syn, v, s[0], reversal, tap.block)
        elif tap.kind == CURRENT:
            for i in range(len(v)):
                value = s[i]
                i_syn[i] += value
                s[i] = value * decay
        elif tap.kind == CONDUCTANCE:
            if count_above(s, g_notable):
                _raise_peaks(g_peak, s)
            for i in range(len(v)):
                value = s[i]
                i_syn[i] += value * (reversal - v[i])
                s[i] = value * decay
        else:
            _add_blocked(i_syn, v, s, reversal, tap.block)
            for i in range(len(v)):
                s[i] = 0.0


@kernel
def _raise_peaks(peaks: Floats, g: Any) -> None:
    for i in range(len(peaks)):
        peaks[i] = max(peaks[i], at(g, i))


@kernel
def _add_blocked(i_syn: Floats, v: Floats, g: Any, reversal: float, block: float) -> None:
    for i in range(len(v)):
        i_syn[i] += at(g, i) * (reversal - v[i]) * unblocked(v[i], block)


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
