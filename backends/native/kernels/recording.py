"""Writing the log. Only recorded cells cost anything."""

from __future__ import annotations

from neuromorph.arrays import Floats

from ..tables import (
    ADAPTATION,
    ALL_SYNAPSES,
    VOLTAGE,
    Layout,
    Log,
    State,
)
from .compiling import kernel
from .currents import unblocked


@kernel
def log_currents(layout: Layout, state: State, row: Floats) -> None:
    """Record the currents that are about to drive the step."""
    for number, column in enumerate(layout.columns):
        cell, tile, total = column.cell, layout.tiles[column.tile], 0.0
        v = state.v[cell]
        if column.what == ADAPTATION:
            pull, shunt = layout.adaptations.pull, layout.adaptations.shunt
            for layer in range(tile.adaptations):
                total += state.adaptation[layer, cell] * (
                    pull[layer, cell] - shunt[layer, cell] * v
                )
        for tap in layout.taps[tile.first_tap : tile.last_tap]:
            if column.what in (ALL_SYNAPSES, tap.synapse):
                s = state.synaptic[tap.offset + (0 if tap.shared else cell - tile.start)]
                total += s * (tap.pull - tap.shunt * v) * unblocked(v, tap.block)
        row[number] = total


@kernel
def log_voltages(layout: Layout, state: State, row: Floats) -> None:
    """Record the voltages that the step has left."""
    for number, column in enumerate(layout.columns):
        if column.what == VOLTAGE:
            row[number] = state.v[column.cell]


@kernel
def log_spikes(layout: Layout, state: State, log: Log, k: int, slot: int, logged: int) -> int:
    """Log the spikes of step `k` of the block; return the number logged so far."""
    for number in range(layout.n_populations):
        first, n = layout.groups[number].start, state.n_fired[slot, number]
        for cell in state.fired[slot, first : first + n]:
            log.spikes[logged] = cell
            if len(log.bursts):
                log.bursts[logged] = state.bursts[slot, cell]
            logged += 1
        log.n_spikes[k] += n
    return logged
