"""The protocol and read-out that the decision networks on the cortical module share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import population_rate
from neuromorph.values import not_negative, per_cell, require, whole

from ..arguments import at_least
from ..dynamics.cortex import mean_rate

POOLS = ("A", "B")
ONSET = 500.0
WINDOW = 500.0
"""The choice is the pool with the higher rate in this many ms at the end of the stimulus."""
GAP = 10.0
"""A trial is decided if that pool leads by more than this many Hz."""
THRESHOLD = 15.0
"""The reaction time is when that pool's rate over 50 ms first reaches this many Hz."""

_EASY = 50.0


def choice_task(
    owner: str,
    network: nm.Network,
    coherence: ArrayLike,
    *,
    rate: float,
    sd: float,
    viewing: float,
    hold: float,
) -> nm.Task:
    """Give the pools ``rate (1 ± coherence/100)`` Hz, redrawn every 50 ms with the spread `sd`."""
    values = np.atleast_1d(per_cell(coherence, "", f"{owner}: coherence"))
    require(np.abs(values) <= 100, values, f"{owner}: coherence", "", "from -100 to 100 (per cent)")
    whole(len(values), f"{owner}: the number of coherences", 1)
    rate, sd = not_negative(rate, "Hz", f"{owner}: rate"), not_negative(sd, "Hz", f"{owner}: sd")
    viewing = at_least(viewing, WINDOW, f"{owner}: viewing", "over which the choice is read")
    offset = ONSET + viewing

    def stimulus(c: float) -> nm.Poisson:
        mean, spread = (nm.Schedule.pulse(ONSET, offset, x) for x in (rate * (1 + c / 100), sd))
        return nm.Poisson(nm.Redrawn(mean, spread, every=50) if sd else mean)

    conditions = [
        nm.Condition(
            f"coherence {c:+g}%",
            {"stimulus A": stimulus(c), "stimulus B": stimulus(-c)},
            {"coherence": c, "offset": offset},
        )
        for c in values
    ]
    easy = [nm.Goal("correct if easy", at_least=0.9)] if abs(values[0]) >= _EASY else []
    return nm.Task(
        network,
        offset + not_negative(hold, "ms", f"{owner}: hold"),
        conditions=conditions,
        readout=_read_out,
        margins={
            "chose A": 0.05,
            "reaction time": nm.Margin(relative=0.1),
            **dict.fromkeys(["decided", *["correct"] * bool(values.any())], 0.05),
        },
        goals=[nm.Goal("decided", at_least=0.75), *easy],
        counterpart="decision",
    )


def _read_out(trial: nm.Trial) -> dict[str, float | None]:
    coherence, offset = (trial.condition.labels[key] for key in ("coherence", "offset"))
    measures = {"coherence": coherence}
    measures |= dict.fromkeys(["decided", "chose A", "correct", "correct if easy", "reaction time"])
    measures |= dict.fromkeys(["winner rate", "loser rate", "lead after"])
    a, b = (mean_rate(trial, [pool], offset - WINDOW, offset) for pool in POOLS)
    if a is None or b is None:
        return measures
    measures |= {"decided": abs(a - b) > GAP, "winner rate": max(a, b), "loser rate": min(a, b)}
    if a == b:
        return measures

    winner, loser = POOLS if a > b else POOLS[::-1]
    correct = (a - b) * coherence > 0
    viewed = (trial.times >= ONSET) & (trial.times < offset)
    above = trial.times[viewed & (population_rate(trial, winner) >= THRESHOLD)]
    if (last := trial.duration - WINDOW) > offset - trial.dt / 2:
        measures["lead after"] = trial.rates(winner, last).mean() - trial.rates(loser, last).mean()
    return measures | {
        "chose A": a > b,
        "correct": correct if coherence else None,
        "correct if easy": correct if abs(coherence) >= _EASY else None,
        "reaction time": above[0] - ONSET if above.size else None,
    }
