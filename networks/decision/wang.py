"""The random-dot decision network of Wang (2002)."""

from __future__ import annotations

from numpy.typing import ArrayLike

import neuromorph as nm

from ..dynamics.cortex import WANG
from .cortical_choice import POOLS, choice_task


def wang_decision(
    coherence: ArrayLike = 51.2,
    *,
    cells: int = 2000,
    w_plus: float = 1.7,
    dt: float = 0.1,
    rate: float = 40.0,
    sd: float = 4.0,
    viewing: float = 2000.0,
    hold: float = 0.0,
) -> nm.Task:
    """After 500 ms of rest, give the pools ``"A"`` and ``"B"`` noisy evidence of a direction.

    The choice is the pool with the higher rate in the last 500 ms of the stimulus. The measures are
    ``coherence``; ``chose A``; ``correct``; ``correct if easy``, from 50% on; ``decided``, a lead of
    over 10 Hz; ``reaction time`` (ms), until that pool reaches 15 Hz; and, in Hz, ``winner rate``,
    ``loser rate`` and ``lead after``, the winner's lead in the last 500 ms of a long enough `hold`.

    Args:
        coherence: The evidence for A in per cent, from -100 to 100; trials take several in turn.
        cells: The number of cells. Fewer make the choice noisier.
        w_plus: The relative weight within a pool.
        dt: The time step in ms. Steps above 0.1 ms lower the rates.
        rate: The pools get ``rate (1 ± coherence/100)`` Hz of extra input.
        sd: The spread in Hz with which each pool's input is redrawn every 50 ms.
        viewing: How long the stimulus lasts, in ms.
        hold: How long the trial goes on after it, in ms.
    """
    network = WANG.network(POOLS, cells, w_plus, dt)
    return choice_task(
        "wang_decision", network, coherence, rate=rate, sd=sd, viewing=viewing, hold=hold
    )
