"""The checks, figure and text of ``working-memory``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

import neuromorph as nm
from neuromorph.analysis import (
    bold_signal,
    haemodynamic_response,
    plots,
    population_rate,
    synaptic_activity,
)
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..dynamics.cortex import BRUNEL_WANG
from ..memory.working import ONSET, POOLS, working_memory
from ._measuring import measure, rest_check

_EVERY = 5.0
_MEMORY, _BOLD = "Rolls: Brunel and Wang's working memory", "Rolls: simulated BOLD signal"


def _activity(cue: float, trials: int) -> Floats:
    """Return the synaptic activity and the rate from the cue on, each as (pool, time)."""
    task = working_memory(cue_input=cue, distractor_input=0, reset_input=0)
    synapses, stride = BRUNEL_WANG.synapses, round(_EVERY / task.network.dt)
    for pool, synapse in product(POOLS, synapses):
        task.network.record(pool, "i_syn", synapse, every=_EVERY)
    activity = [
        [
            [synaptic_activity(trial, pool, synapses) for pool in POOLS],
            [population_rate(trial, pool, _EVERY)[::stride] for pool in POOLS],
        ]
        for trial in nm.simulate(task, trials=trials)
    ]
    return np.mean(activity, axis=0)[..., round(ONSET / _EVERY) :]


def _changes(trials: int) -> Floats:
    """Return what the cue adds to each `_activity`, in per cent of its mean at rest."""
    cued, uncued = _activity(2000, trials), _activity(0, trials)
    return 100 * (cued - uncued) / uncued.mean(axis=(1, 2), keepdims=True)


def _bold(change: Floats) -> tuple[Floats, Floats, Floats]:
    """Return times, the BOLD signal of A and the mean one of the other pools, in per cent of rest."""
    (times, a), (_, others) = (bold_signal(x, _EVERY) for x in (change[0], change[1:].mean(axis=0)))
    area = haemodynamic_response(times).sum() * times[1] / 1000
    return times, a / area, others / area


def _others_rise(change: Floats) -> Check:
    _, cued, others = _bold(change)
    claim = "Yet their BOLD signal rises, since it follows synaptic currents: its change (%)"
    return within(claim, others[cued.argmax()], low=0, basis="own").as_main(_BOLD)


def _from_spikes(quick: bool) -> Check:
    return _others_rise(_changes(2 if quick else 10)[1])


def _plain(quick: bool, w_plus: float = 2.1) -> dict[str, Floats]:
    task = working_memory(w_plus=w_plus, distractor_input=0, reset_input=0)
    return measure(task, 6 if quick else 40, seed=0)


def _persists(plain: dict[str, Floats]) -> Check:
    claim = "The cued pool's rate (Hz) 2 s after the cue"
    return within(claim, plain["memory rate"].mean(), 20, 36, basis="own").as_main(_MEMORY)


def _persists_with(quick: bool, w_plus: float) -> Check:
    return _persists(_plain(quick, w_plus))


def _checks(quick: bool) -> Iterator[Check]:
    plain = _plain(quick)
    n = len(plain["held"])
    usual = measure(working_memory(), n, seed=1)
    tasks = working_memory(cue_input=0, distractor_input=0), working_memory(distractor_input=2000)
    uncued, strong = (
        measure(replace(task, duration=task.conditions[0].labels["reset"]), n, seed)
        for seed, task in enumerate(tasks, start=2)
    )
    yield rest_check(working_memory().network, (2.6, 8.6), quick)
    yield _persists(plain)
    for claim, rates, low, high, main in [
        ("The same with no cue", uncued["memory rate"], 0, 5, True),
        ("The same after a weak distractor, 200 Hz", usual["memory rate"], 20, 36, True),
        ("The same after a distractor as strong as the cue", strong["memory rate"], 0, 20, False),
        ("Its rate (Hz) 0.3 to 0.6 s after the reset", usual["final rate"], 0, 6, True),
        ("The same with no reset", plain["final rate"], 20, 36, False),
    ]:
        check = within(claim, rates.mean(), low, high, basis="own")
        yield check.as_main(_MEMORY) if main else check
    driven = usual["distractor rate"].mean() / plain["distractor rate"].mean()
    claim = "The weak distractor multiplies its own pool's rate by"
    yield within(claim, driven, low=2, basis="own").as_main(_MEMORY)
    if not quick:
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

    currents, rates = _changes(trials)
    times, cued, others = _bold(currents)
    claim = "Pool A's BOLD signal peaks 5.3 s after the middle of 2.7 s of memory (s from the cue)"
    peak = times[cued.argmax()] / 1000
    yield near(claim, peak, 5.3 + 2.7 / 2, 0.05, basis="derived").as_main(_BOLD)
    claim = "The rise (%) at that time in A, and in the uncued pools"
    yield ordered(claim, [cued.max(), others[cued.argmax()]], "falling", basis="own")
    claim = "The memory lowers the rate of the uncued pools: its change (%)"
    yield within(claim, rates[1:].mean(), high=0, basis="own").as_main(_BOLD)
    yield _others_rise(currents)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    trial = nm.simulate(working_memory()).trial()
    plots.raster(trial, POOLS, ax=left).set_title("Cue to A, distractor to B, reset")
    plots.rates(trial, POOLS[:3], ax=middle).set(title="Rates, cut off at 70 Hz", ylim=(0, 70))
    times, *signals = _bold(_changes(trials=3)[0])
    right.plot(times / 1000, np.transpose(signals), label=["A", "B to E"])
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
    controls={
        "weak recurrence": partial(_persists_with, w_plus=1.8),
        "a signal made from spikes": _from_spikes,
    },
    misprints=[
        "Rolls (2008) multiplies each lobe of the haemodynamic response by its peak; we divide."
    ],
)
