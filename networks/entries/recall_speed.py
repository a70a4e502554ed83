"""The checks, figure and text of ``recall-speed``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy  # Loads its parts on first use.

import neuromorph as nm
from neuromorph.analysis import decoded_information
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..memory.speed import OFFSET, ONSET, Recurrence, recall_chain, recall_speed
from ._measuring import pooled

_TAUS = (5, 10, 20, 40)
_RECURRENCES: tuple[Recurrence, ...] = ("hebbian", "uniform", "none")


def _information(result: nm.Result, cells: str, sample: int, window: float) -> Floats:
    """Return rows of times since the cue began, and of bits."""
    labels = [trial.condition.labels["pattern"] for trial in result]
    times, bits = decoded_information(result, cells, labels, window=window, sample=sample)
    return np.array([times - ONSET, bits])


def _single(seeds: range, tau: float, tau_m: float = 20) -> tuple[Floats, dict[str, Floats]]:
    curves, measures = [], []
    for seed in seeds:
        task = recall_speed(tau_syn=tau, tau_m=tau_m, cue_count=20, seed=seed)
        result = nm.simulate(task, seed=seed)
        curves.append(_information(result, "memory", sample=10, window=30))
        measures.append(task.measure(result))
    return np.mean(curves, axis=0), pooled(measures)


def _chain(seeds: range, recurrence: Recurrence) -> Floats:
    """Return the curve of each layer."""
    tasks = (recall_chain(recurrence=recurrence, cue_count=20, seed=seed) for seed in seeds)
    curves = [
        [_information(result, f"layer {k} memory", sample=30, window=20) for k in (1, 2, 3, 4)]
        for result in (nm.simulate(task, seed=task.network.seed) for task in tasks)
    ]
    return np.mean(curves, axis=0)


def _final(curve: Floats) -> float:
    return float(curve[1, -8:].mean())


def _half_time(curve: Floats) -> float:
    """Return when the information first reaches half of its final value."""
    return float(np.interp(_final(curve) / 2, np.maximum.accumulate(curve[1]), curve[0]))


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(1 if quick else 2)
    curves, measures = zip(*(_single(seeds, tau) for tau in _TAUS), strict=True)
    times = [_half_time(curve) for curve in curves]
    claim = "Time (ms) to half the final information, with synapses of 5, 10, 20 and 40 ms"
    yield ordered(claim, times, "rising", basis="published")
    line = scipy.stats.linregress(_TAUS, times)
    yield within("That time is linear in theirs: R squared", line.rvalue**2, 0.97, basis="own")
    fast, slow = (_half_time(_single(seeds, 20, tau_m)[0]) for tau_m in (10, 40))
    claim = "Its change with tau_m from 10 to 40 ms, over that with synapses from 10 to 40 ms"
    yield within(claim, abs(slow - fast) / (times[3] - times[1]), high=0.5, basis="own")
    found = pooled(measures)
    claim = "The pattern outlasts a cue of correlation 0.2: overlap 100 to 200 ms after it"
    yield within(claim, found["overlap"].mean(), 0.9, basis="own")
    claim = "Recall improves once the poor cue ends: overlap before and after"
    both = [found["cued overlap"].mean(), found["overlap"].mean()]
    yield ordered(claim, both, "rising", basis="published")

    hebbian, uniform, none = (_chain(seeds, recurrence) for recurrence in _RECURRENCES)
    latencies = [_half_time(curve) for curve in hebbian]
    claim = "Four layers with Hebbian recurrence: time (ms) to half the final information in each"
    yield ordered(claim, latencies, "rising", basis="published")
    claim = "The latency for each layer (ms), to which the weights were set"
    yield near(claim, (latencies[3] - latencies[0]) / 3, 17, 0.2, basis="published")
    claim = "Without recurrence the final information (bits) dwindles over layers 1 to 3"
    yield ordered(claim, [_final(curve) for curve in none[:3]], "falling", basis="published")
    early = [np.interp(66, *layers[3]) for layers in (hebbian, none, uniform)]
    claim = "Bits that Hebbian recurrence adds in layer 4 at 66 ms, over none and over uniform"
    yield within(claim, early[0] - np.array(early[1:]), 0.2, basis="own")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    curves = [_single(range(1), tau)[0] for tau in _TAUS]
    for tau, curve in zip(_TAUS, curves, strict=True):
        left.plot(*curve, label=f"{tau} ms")
    left.axvspan(0, OFFSET - ONSET, color="0.92", zorder=0)
    left.set(title="Recall from a poor cue (grey)", xlabel="time (ms)", ylabel="bits in 10 cells")
    left.legend(frameon=False, loc="lower right")
    middle.plot(_TAUS, [_half_time(curve) for curve in curves], "o-")
    middle.set(title="Recall time", xlabel="synaptic time constant (ms)", ylabel="to half (ms)")
    layers = zip(_chain(range(1), "hebbian"), _chain(range(1), "none"), strict=True)
    for k, (hebbian, none) in enumerate(layers):
        right.plot(*hebbian, f"C{k}-", label=f"layer {k + 1}")
        right.plot(*none, f"C{k}:")
    right.set(title="With recurrence, and without (dotted)", xlim=(-90, 140))
    right.set(xlabel="time (ms)", ylabel="bits in 30 cells")
    right.legend(frameon=False, loc="upper left")


ENTRY = Entry(
    summary="An attractor recalls in a time set by its excitatory synapses, also within a chain",
    source="after Battaglia and Treves 1998; Panzeri, Rolls, Battaglia and Lavis 2001",
    notes="""
        800 excitatory and 200 inhibitory cells store 5 patterns. Recall is timed by the information
        about the pattern that `decoded_information` finds in a few cells. `recall_chain` joins four
        such layers, and `add_recall_layer` puts one into your own network.

        The sources' cells have dendrites, but ours are point neurons. All conductances are our own, set
        for a few patterns with a tenth of 800 cells active. We reproduce the trends, but not the
        following results. Recall takes about 5 synaptic time constants, where 2.5 is published. A chain
        without recurrence is slower than the published 5 ms a layer, and uniform recurrence does not slow
        it further. The benefit of dendritic shunting over subtractive inhibition is not modelled.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import recall_speed

        task = recall_speed(tau_syn=10, cue_correlation=0.2)
        assert task.measure(nm.simulate(task))["overlap"].mean() > 0.9
    """,
    checks=_checks,
    draw=_draw,
    task=recall_speed,
    misprints=[
        "Rolls (2016) gives recall 1 to 2 synaptic time constants, but 2.5 for this simulation."
    ],
)
