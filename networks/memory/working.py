"""The object working memory of Brunel and Wang (2001)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

import neuromorph as nm
from neuromorph.analysis import bold_signal, haemodynamic_response, synaptic_activity
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, Entry, near, ordered, within
from neuromorph.graph.values import not_negative, require, scalar

from ..cortex import BRUNEL_WANG
from ..measuring import mean_rate, measure, rest_check

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

POOLS = ("A", "B", "C", "D", "E")
ONSET, PULSE = 500.0, 50.0
WINDOW = 300.0
"""Rates are read over this many ms: before the reset, and from as long after it."""
ACTIVE = 10.0
"""A pool above this many Hz holds a memory."""

_EVERY = 5.0


def working_memory(
    *,
    cells: int = 1000,
    w_plus: float = 2.1,
    dt: float = 0.1,
    cue: float = 2000.0,
    distractor: float = 200.0,
    reset: float = 20_000.0,
    delay: float = 2000.0,
) -> nm.Task:
    """Cue one of the pools ``"A"`` to ``"E"``, distract with another, then reset them all.

    Each input lasts 50 ms. The measures are ``held``, whether A is above 10 Hz and the most active
    pool at the end of the delay; ``erased``, whether it is below 10 Hz 300 to 600 ms after the reset;
    and, in Hz, its ``memory rate`` and ``final rate`` at those times, and the ``distractor rate`` of B
    during its input.

    Args:
        cells: The number of cells. With fewer, noise starts and ends memories more often.
        w_plus: The relative weight within a pool.
        dt: The time step in ms. Steps above 0.1 ms lower the rates.
        cue: The extra input to A at 500 ms, in Hz.
        distractor: The same to B, halfway through the delay.
        reset: The same to every cell, after the delay.
        delay: The time from the end of the cue to the reset, in ms.
    """
    cue, distractor, reset = (
        not_negative(rate, "Hz", f"working-memory: {name}")
        for name, rate in (("cue", cue), ("distractor", distractor), ("reset", reset))
    )
    delay, shortest = scalar(delay, "ms", "working-memory: delay"), 2 * (PULSE + WINDOW)
    rule = f"at least {shortest:g} ms, so that the memory is read after the distractor"
    require(delay >= shortest, delay, "working-memory: delay", "ms", rule)
    middle, end = ONSET + PULSE + delay / 2, ONSET + PULSE + delay

    network = BRUNEL_WANG.network(POOLS, cells, w_plus, dt, stimulate_all=True)
    earlier = {"A": [(ONSET, cue)], "B": [(middle, distractor)]}
    stimuli = {
        f"stimulus {name}": _pulses([*earlier.get(name, []), (end, reset)])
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


def _pulses(pulses: list[tuple[float, float]]) -> nm.Poisson:
    """Make a stimulus from the start and the rate of each pulse."""
    times = [time for start, _ in pulses for time in (start, start + PULSE)]
    return nm.Poisson(nm.Schedule(times, [value for _, rate in pulses for value in (rate, 0)]))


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


def _activity(cue: float, trials: int) -> Floats:
    """Return the mean synaptic activity of A and of B from the cue on, with no other input."""
    task, synapses = working_memory(cue=cue, distractor=0, reset=0), BRUNEL_WANG.synapses
    for pool, synapse in product("AB", synapses):
        task.network.record(pool, "i_syn", synapse, every=_EVERY)
    result = nm.simulate(task, trials=trials)
    activity = [[synaptic_activity(trial, pool, synapses) for pool in "AB"] for trial in result]
    return np.mean(activity, axis=0)[:, round(ONSET / _EVERY) :]


def _bold(trials: int) -> tuple[Floats, Floats, Floats]:
    """Return times, and what the cue adds to the BOLD signals of A and B, in per cent of rest."""
    cued, uncued = _activity(2000, trials), _activity(0, trials)
    (times, a), (_, b) = (bold_signal(x, _EVERY) for x in (cued - uncued) / uncued.mean())
    area = haemodynamic_response(times).sum() * times[1] / 1000
    return times, 100 * a / area, 100 * b / area


def _checks(quick: bool) -> Iterator[Check]:
    n = 6 if quick else 40
    plain = measure(working_memory(distractor=0, reset=0), n, seed=0)
    usual = measure(working_memory(), n, seed=1)
    uncued, strong = (
        measure(replace(task, duration=task.conditions[0].labels["reset"]), n, seed)
        for seed, task in enumerate(
            [working_memory(cue=0, distractor=0), working_memory(distractor=2000)], start=2
        )
    )
    yield rest_check(working_memory().network, (2.6, 8.6), quick)
    for claim, rates, low, high in [
        ("The cued pool's rate (Hz) 2 s after the cue", plain["memory rate"], 20, 36),
        ("The same with no cue", uncued["memory rate"], 0, 5),
        ("The same after a weak distractor, 200 Hz", usual["memory rate"], 20, 36),
        ("The same after a distractor as strong as the cue", strong["memory rate"], 0, 20),
        ("Its rate (Hz) 0.3 to 0.6 s after the reset", usual["final rate"], 0, 6),
        ("The same with no reset", plain["final rate"], 20, 36),
    ]:
        yield within(claim, rates.mean(), low, high, basis="own")
    if not quick:
        driven = usual["distractor rate"].mean() / plain["distractor rate"].mean()
        claim = "The weak distractor multiplies its own pool's rate by"
        yield within(claim, driven, low=2, basis="own")
        claim = f"Share of {n} trials that hold through the weak distractor and are then erased"
        yield within(claim, np.mean(usual["held"] * usual["erased"]), low=0.85, basis="own")
    yield from _bold_checks(2 if quick else 10)


def _bold_checks(trials: int) -> Iterator[Check]:
    seconds = np.arange(251) / 10
    h = haemodynamic_response(1000 * seconds)
    claim = "The haemodynamic response's peak, trough and area (s)"
    shape = [h.max(), h.min(), h.sum() / 10]
    yield near(claim, shape, [0.981, -0.119, 4.03], 0.005, basis="derived")
    claim = "The times (s) of its peak, its first negative value and its trough"
    landmarks = seconds[[h.argmax(), np.argmax(h < 0), h.argmin()]]
    yield near(claim, landmarks, [5.3, 10.4, 12.9], 0, basis="derived")

    times, cued, other = _bold(trials)
    claim = "Pool A's BOLD signal peaks 5.3 s after the middle of 2.7 s of memory (s from the cue)"
    yield near(claim, times[cued.argmax()] / 1000, 5.3 + 2.7 / 2, 0.05, basis="derived")
    claim = "The rise (%) at that time in A, and in the uncued pool B"
    yield ordered(claim, [cued.max(), other[cued.argmax()]], "falling", basis="own")


def _draw(figure: FigureBase) -> None:
    from neuromorph.analysis import plots

    left, middle, right = figure.subplots(1, 3)
    trial = nm.simulate(working_memory()).trial()
    plots.raster(trial, POOLS, ax=left).set_title("Cue to A, distractor to B, reset")
    plots.rates(trial, POOLS[:3], ax=middle).set(title="Rates, cut off at 70 Hz", ylim=(0, 70))
    times, *signals = _bold(trials=3)
    right.plot(times / 1000, np.transpose(signals), label=POOLS[:2])
    right.set(title="BOLD, for 2.7 s of memory in A", xlabel="time from the cue (s)")
    right.set(ylabel="change from rest (%)")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="A brief cue switches one of five pools into lasting activity",
    source="Brunel and Wang 2001; Rolls 2008",
    notes="""
        1,000 cells with AMPA, NMDA and GABA conductances, and five pools of 80. Pulses of 50 ms cue
        pool A (2 kHz), distract with pool B a second later (200 Hz) and, after 2 s, reset every cell
        (20 kHz). A distractor as strong as the cue often ends the memory without replacing it.

        The parameters, cue and reset follow the Brian2 example of the paper; we add self-connections
        and a delay of 0.5 ms. Expected rates are our own. The [BOLD signal](analysis.md#simulated-bold)
        is linear in the synaptic currents, so its size is not that in a scanner.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import working_memory

        task = working_memory(delay=1000)
        measures = task.measure(nm.simulate(task))
        assert measures["held"].all() and measures["erased"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=working_memory,
    misprints=[
        "Rolls (2008) multiplies each lobe of the haemodynamic response by its peak; we divide."
    ],
)
