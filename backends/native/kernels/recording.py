"""Writing the spikes into the log."""

from __future__ import annotations

from ..tables import Layout, Log, State
from .compiling import kernel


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
