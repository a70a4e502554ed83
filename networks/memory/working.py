"""The object working memory of Brunel and Wang (2001)."""

from __future__ import annotations

import neuromorph as nm
from neuromorph.values import not_negative

from ..arguments import at_least
from ..dynamics.cortex import BRUNEL_WANG, mean_rate
from .cueing import bursts

POOLS = ("A", "B", "C", "D", "E")
ONSET, PULSE = 500.0, 50.0
WINDOW = 300.0
"""Rates are read over this many ms: before the reset, and from as long after it."""
ACTIVE = 10.0
"""A pool above this many Hz holds a memory."""


def working_memory(
    *,
    cells: int = 1000,
    w_plus: float = 2.1,
    dt: float = 0.1,
    cue_input: float = 2000.0,
    distractor_input: float = 200.0,
    reset_input: float = 20_000.0,
    hold: float = 2000.0,
) -> nm.Task:
    """Cue one of the pools ``"A"`` to ``"E"``, distract with another, then reset them all.

    Each input lasts 50 ms. The measures are ``held``, whether A is above 10 Hz and the most active
    pool just before the reset; ``erased``, whether it is below 10 Hz 300 to 600 ms after the reset;
    and, in Hz, its ``memory rate`` and ``final rate`` at those times, and the ``distractor rate`` of B
    during its input.

    Args:
        cells: The number of cells. With fewer, noise starts and ends memories more often.
        w_plus: The relative weight within a pool.
        dt: The time step in ms. Steps above 0.1 ms lower the rates.
        cue_input: The extra input to A at 500 ms, in Hz.
        distractor_input: The extra input to B halfway through `hold`, in Hz.
        reset_input: The extra input to every cell at the end of `hold`, in Hz.
        hold: The time from the end of the cue to the reset, in ms.
    """
    cue = not_negative(cue_input, "Hz", "working_memory: cue_input")
    distractor = not_negative(distractor_input, "Hz", "working_memory: distractor_input")
    reset = not_negative(reset_input, "Hz", "working_memory: reset_input")
    reason = "so that the memory is read after the distractor"
    hold = at_least(hold, 2 * (PULSE + WINDOW), "working_memory: hold", reason)
    middle, end = ONSET + PULSE + hold / 2, ONSET + PULSE + hold

    network = BRUNEL_WANG.network(POOLS, cells, w_plus, dt, stimulate_all=True)
    earlier = {"A": [(ONSET, ONSET + PULSE, cue)], "B": [(middle, middle + PULSE, distractor)]}
    stimuli = {
        f"stimulus {name}": nm.Poisson(bursts([*earlier.get(name, []), (end, end + PULSE, reset)]))
        for name in network.populations
    }
    goals = {"held": cue, "erased": reset}
    return nm.Task(
        network,
        end + PULSE + 2 * WINDOW,
        conditions=[nm.Condition("cue A", stimuli, {"distractor": middle, "reset": end})],
        readout=_read_out,
        margins={"held": 0.05, "erased": 0.05, "memory rate": nm.Margin(relative=0.1)},
        goals=[nm.Goal(name, at_least=0.75) for name, given in goals.items() if given],
        counterpart="completion",
    )


def _read_out(trial: nm.Trial) -> dict[str, float | None]:
    middle, end = (trial.condition.labels[key] for key in ("distractor", "reset"))
    memory, *others = (mean_rate(trial, [pool], end - WINDOW, end) for pool in POOLS)
    final = mean_rate(trial, ["A"], end + PULSE + WINDOW, end + PULSE + 2 * WINDOW)
    return {
        "held": None if memory is None else memory > max([ACTIVE, *filter(None, others)]),
        "erased": None if final is None else final < ACTIVE,
        "memory rate": memory,
        "final rate": final,
        "distractor rate": mean_rate(trial, ["B"], middle, middle + PULSE),
    }
