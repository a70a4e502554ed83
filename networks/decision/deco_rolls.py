"""The decision network of Deco and Rolls (2006), with the parameters of Rolls (2016)."""

from __future__ import annotations

from numpy.typing import ArrayLike

import neuromorph as nm

from ..dynamics.cortex import DECO_ROLLS
from .cortical_choice import POOLS, choice_task


def deco_rolls_decision(
    coherence: ArrayLike = 50.0,
    *,
    cells: int = 1000,
    w_plus: float = 2.2,
    dt: float = 0.1,
    rate: float = 40.0,
    viewing: float = 2000.0,
    hold: float = 0.0,
) -> nm.Task:
    """After 500 ms of rest, give the pools ``"A"`` and ``"B"`` steady rates of extra input.

    Only the randomness of spikes makes the choice vary. The measures are those of `wang_decision`.

    Args:
        coherence: The evidence for A in per cent, from -100 to 100; trials take several in turn.
        cells: The number of cells. Fewer make the choice noisier.
        w_plus: The relative weight within a pool.
        dt: The time step in ms. Steps above 0.1 ms lower the rates.
        rate: The pools get ``rate (1 ± coherence/100)`` Hz of extra input.
        viewing: How long the stimulus lasts, in ms.
        hold: How long the trial goes on after it, in ms.
    """
    network = DECO_ROLLS.network(POOLS, cells, w_plus, dt)
    return choice_task(
        "deco_rolls_decision", network, coherence, rate=rate, sd=0, viewing=viewing, hold=hold
    )
