"""Attention: a top-down bias picks one of several competing stimuli, or scales a response."""

from __future__ import annotations

from functools import partial
from string import ascii_uppercase

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.theory.competing_pools import CompetingPools
from neuromorph.values import not_negative, per_cell, require, scalar, whole

from ..arguments import at_least
from .cortex import DECO_ROLLS

ONSET, WINDOW = 200.0, 300.0
GAP = 10.0
"""A pool has won if its rate over the last `WINDOW` ms is this many Hz above every other's."""

STRONG_BIAS = 30.0
"""A bias of this many Hz reliably decides between equal stimuli."""

_CALIBRATED = CompetingPools(refractory=5, inhibition=0)


def biased_competition(
    stimuli: ArrayLike = (40.0, 40.0),
    bias: float = STRONG_BIAS,
    *,
    cells: int = 1000,
    w_plus: float = 2.2,
    duration: float = 1500.0,
) -> nm.Task:
    """Show each of the pools ``"A"``, ``"B"``, ... its stimulus from 200 ms on, and bias each in turn.

    The measures are, over the last 300 ms, ``attended rate`` and ``rival rate``, that of the most
    active other pool (Hz); ``decided``, whether some pool leads by 10 Hz; and ``attended wins``. That
    is a goal if the bias lifts even the weakest stimulus 30 Hz above the strongest.

    Args:
        stimuli: The extra Poisson input to each cell of each pool in Hz, for 2 to 9 pools.
        bias: The further input to the attended pool throughout the trial, in Hz.
        cells: The number of cells in the module.
        w_plus: The relative weight within a pool.
        duration: The length of a trial in ms.
    """
    rates = np.atleast_1d(per_cell(stimuli, "Hz", "biased_competition: stimuli"))
    require(rates >= 0, rates, "biased_competition: stimuli", "Hz", "0 or more")
    pools = list(
        ascii_uppercase[: whole(len(rates), "biased_competition: number of stimuli", 2, 9)]
    )
    bias = not_negative(bias, "Hz", "biased_competition: bias")
    duration = at_least(
        duration, ONSET + WINDOW, "biased_competition: duration", "to leave time for the read-out"
    )

    def attend(target: str) -> nm.Condition:
        inputs = {}
        for pool, rate in zip(pools, rates, strict=True):
            extra = bias * (pool == target)
            inputs[f"stimulus {pool}"] = nm.Poisson(nm.Schedule([0, ONSET], [extra, extra + rate]))
        return nm.Condition(f"attend {target}", inputs, {"attended": target})

    return nm.Task(
        DECO_ROLLS.network(pools, cells, w_plus, dt=0.1),
        duration,
        conditions=[attend(pool) for pool in pools],
        readout=partial(_read_out, pools),
        margins={"attended wins": 0.05, "attended rate": nm.Margin(relative=0.1)},
        goals=[nm.Goal("attended wins", at_least=0.85)] * bool(bias - np.ptp(rates) >= STRONG_BIAS),
        counterpart="decision",
    )


def _read_out(pools: list[str], trial: nm.Trial) -> dict[str, float]:
    rates = {pool: trial.rates(pool, max(trial.duration - WINDOW, 0)).mean() for pool in pools}
    *_, second, first = sorted(rates.values())
    attended = rates.pop(trial.condition.labels["attended"])
    return {
        "attended rate": attended,
        "rival rate": max(rates.values()),
        "decided": first - second >= GAP,
        "attended wins": attended - max(rates.values()) >= GAP,
    }


def attentional_gain(
    sensory: ArrayLike,
    bias: float,
    *,
    coupling: float = 1.0,
    pools: CompetingPools = _CALIBRATED,
    trials: int = 100,
    seed: int = 0,
) -> Floats:
    """Return the sensory pool's mean rate (Hz) from 250 to 500 ms, for each sensory input.

    The bias reaches the sensory pool only through a second pool; the two excite each other.

    Args:
        sensory: The inputs to the sensory pool, per ms. By default it starts to fire near 0.11.
        bias: The input to the second pool, per ms.
        coupling: The weight from each pool to the other.
        pools: The parameters of both, each of which is a module of its own.
        trials: How many to average over.
        seed: The seed of the noise.
    """
    seen = np.atleast_1d(per_cell(sensory, "kHz", "attentional_gain: sensory"))
    top_down = np.full_like(seen, scalar(bias, "kHz", "attentional_gain: bias"))
    mutual = scalar(coupling, "", "attentional_gain: coupling") * (1 - np.eye(2))
    inputs = np.column_stack([seen, top_down])
    times, rates = pools.run(
        inputs, 500, modules=[0, 1], coupling=mutual, trials=trials, every=10, seed=seed
    )
    return rates[times >= 250, ..., 0].mean(axis=(0, 1))
