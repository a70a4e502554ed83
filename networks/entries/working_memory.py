"""The checks, figure and text of ``working-memory``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import neuromorph as nm
from neuromorph.analysis import bold_signal, haemodynamic_response, plots, synaptic_activity
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..dynamics.cortex import BRUNEL_WANG
from ..memory.working import ONSET, POOLS, working_memory
from ._measuring import measure, rest_check

_EVERY = 5.0


def _activity(cue: float, trials: int) -> Floats:
    """Return the mean synaptic activity of A and of B from the cue on, with no other input."""
    task = working_memory(cue_input=cue, distractor_input=0, reset_input=0)
    synapses = BRUNEL_WANG.synapses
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
    plain = measure(working_memory(distractor_input=0, reset_input=0), n, seed=0)
    usual = measure(working_memory(), n, seed=1)
    tasks = working_memory(cue_input=0, distractor_input=0), working_memory(distractor_input=2000)
    uncued, strong = (
        measure(replace(task, duration=task.conditions[0].labels["reset"]), n, seed)
        for seed, task in enumerate(tasks, start=2)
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


def _draw(figure: Canvas) -> None:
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
        The network has 1,000 cells with AMPA, NMDA and GABA conductances, and five pools of 80. Pulses of
        50 ms cue pool A (2 kHz), distract with pool B a second later (200 Hz) and, after 2 s, reset every
        cell (20 kHz). A distractor as strong as the cue often ends the memory without replacing it.

        The parameters, cue and reset follow the Brian2 example of the paper; we add self-connections and
        a delay of 0.5 ms. Expected rates are our own. The [BOLD signal](analysis.md#simulated-bold) is
        linear in the synaptic currents, so its size is not comparable with a scanner's signal.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import working_memory

        task = working_memory(hold=1000)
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
