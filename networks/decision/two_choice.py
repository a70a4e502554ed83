"""A choice between two noisy inputs, by two pools that excite themselves and inhibit each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import population_rate
from neuromorph.values import not_negative, per_cell, require, scalar, whole

from ..portable import DT, THRESHOLD_CURRENT, portable_cell

ONSET, OFFSET = 200.0, 1200.0
GAP = 20.0
"""A pool is chosen once its rate over 50 ms is this many Hz above the other's."""

_EASY = 0.5
EVIDENCE = (0.512, -0.512, 0.256, -0.256, 0.128, -0.128, 0.064, -0.064, 0.0)


def decision(
    evidence: ArrayLike = EVIDENCE,
    *,
    pool_size: int = 64,
    excitation: float = 0.41,
    inhibition: float = 0.3,
    hold: float = 300.0,
    trains: int = 1,
    dt: float = DT,
    reset: Literal["value", "subtract"] = "value",
) -> nm.Task:
    """Give the pools ``"A"`` and ``"B"`` 40 (1 + c) and 40 (1 - c) Hz of extra input for a second.

    The measures are ``decided``; ``chose A``, ``correct`` and ``reaction time`` (ms) where there is
    a choice; ``held``, whether it still stands at the end; and ``correct if easy``, for c of 0.5
    or more either way.

    Args:
        evidence: The values of c, from -1 to 1, that the trials take in turn.
        pool_size: The number of cells in each pool.
        excitation: The summed weight that a cell gets from its own pool, in thresholds.
        inhibition: The summed inhibitory weight from the other pool, in thresholds.
        hold: How long the trial goes on after the stimulus, in ms.
        trains: Multiplies the rate of the input and divides its weight. A larger number gives less noise,
            which small pools need.
        dt: The time step in ms. At 1.25 the time constants are 16 and 32 steps, as Xylo needs.
        reset: The kind of reset, as in `LIF`. Xylo needs ``"subtract"``.
    """
    values = np.atleast_1d(per_cell(evidence, "", "decision: evidence"))
    require(np.abs(values) <= 1, values, "decision: evidence", "", "from -1 to 1")
    whole(len(values), "decision: the number of evidence values", 1)
    hold = not_negative(hold, "ms", "decision: hold")
    unit = THRESHOLD_CURRENT / whole(pool_size, "decision: pool_size", 1)
    within_pool = unit * scalar(excitation, "", "decision: excitation")
    from_input = 0.1 * THRESHOLD_CURRENT / whole(trains, "decision: trains", 1)
    across = -unit * scalar(inhibition, "", "decision: inhibition")

    # The background holds the pools just below threshold, where rest is stable. Their excitation
    # is just strong enough for a winner to keep itself going.
    network, synapse = nm.Network(dt=dt), nm.Current(tau=40)
    cell = replace(portable_cell(bias=-0.03), reset=reset)
    pools = [network.population(name, pool_size, cell) for name in "AB"]
    for (name, stimulus), post in zip(_stimuli(values[0], trains).items(), pools, strict=True):
        source = network.source(name, pool_size, stimulus)
        network.project(source, post, synapse, from_input, nm.OneToOne())
        for pre in pools:
            network.project(pre, post, synapse, within_pool if pre is post else across)
    easy = [nm.Goal("correct if easy", at_least=0.95)] if abs(values[0]) >= _EASY else []
    return nm.Task(
        network,
        OFFSET + hold,
        conditions=[
            nm.Condition(f"evidence {c:+g}", _stimuli(c, trains), {"evidence": c}) for c in values
        ],
        readout=_read_out,
        margins={
            "chose A": 0.03,
            "reaction time": nm.Margin(relative=0.1),
            **dict.fromkeys(["decided", *["correct"] * bool(values.any()), "held"], 0.03),
        },
        goals=[nm.Goal("held", at_least=0.85), *easy],
        inexact_trials=150 * len(values),
    )


def _stimuli(evidence: float, trains: int) -> dict[str, nm.Poisson]:
    return {
        f"input {pool}": nm.Poisson(
            nm.Schedule.pulse(ONSET, OFFSET, trains * (200 + 40 * (1 + c)), trains * 200)
        )
        for pool, c in (("A", evidence), ("B", -evidence))
    }


def _read_out(trial: nm.Trial) -> dict[str, float | None]:
    evidence = trial.condition.labels["evidence"]
    lead = population_rate(trial, "A") - population_rate(trial, "B")
    apart = np.flatnonzero((np.abs(lead) >= GAP) & (trial.times >= ONSET) & (trial.times < OFFSET))
    choice = np.sign(lead[apart[0]]) if apart.size else 0
    return {
        "decided": choice != 0,
        "chose A": choice > 0 if choice else None,
        "correct": choice * evidence > 0 if choice and evidence else None,
        "correct if easy": choice * evidence > 0 if abs(evidence) >= _EASY else None,
        "reaction time": trial.times[apart[0]] - ONSET if choice else None,
        "held": choice * lead[-1] >= GAP,
    }
