"""The checks, figure and text of ``recall-speed``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

import neuromorph as nm
from neuromorph.analysis import binned_spikes, decoded_information
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..memory.speed import OFFSET, ONSET, Recurrence, recall_chain, recall_speed
from ._measuring import measure, pooled, r_squared, without

_SPEED, _CHAIN = "Rolls: speed of attractor recall", "Rolls: latency of four attractor layers"
_TAUS = (5, 10, 20, 40)


def _seeds(quick: bool) -> range:
    return range(1 if quick else 3)


def _information(result: nm.Result, cells: str, sample: int, window: float) -> Floats:
    """Return rows of times since the cue began, and of bits."""
    labels = [trial.condition.labels["pattern"] for trial in result]
    times, bits = decoded_information(result, cells, labels, window=window, sample=sample)
    return np.array([times - ONSET, bits])


def _single(quick: bool, tau: float, tau_m: float = 20, cut: Sequence[str] = ()) -> Floats:
    """Return the curve of one layer, up to the end of the cue."""
    curves = []
    for seed in _seeds(quick):
        task = recall_speed(tau_syn=tau, tau_m=tau_m, cue_count=20, seed=seed, dendrites=True)
        result = nm.simulate(replace(without(task, cut), duration=OFFSET), seed=seed)
        curves.append(_information(result, "memory", sample=10, window=30))
    return np.mean(curves, axis=0)


@cache
def _chain(quick: bool, recurrence: Recurrence) -> Floats:
    """Return the curve of each layer."""
    curves = []
    for seed in _seeds(quick):
        task = recall_chain(recurrence=recurrence, cue_count=20, seed=seed, dendrites=True)
        result = nm.simulate(task, seed=seed)
        curves.append([_information(result, f"layer {k} memory", 30, 20) for k in (1, 2, 3, 4)])
    return np.mean(curves, axis=0)


def _final(curve: Floats) -> float:
    return float(curve[1, -8:].mean())


def _time_to(curve: Floats, share: float = 1 - 1 / np.e) -> float:
    """Return when the information reaches a share of its plateau: by default, the time constant."""
    return float(np.interp(share * _final(curve), np.maximum.accumulate(curve[1]), curve[0]))


def _per_layer(curves: Floats) -> float:
    return (_time_to(curves[3], 0.5) - _time_to(curves[0], 0.5)) / 3


def _first_response(trial: nm.Trial) -> float:
    """Return the time (ms) until a twentieth of the cells that the cue newly drives have fired."""
    before, cue, _ = trial.condition.stimuli["cue"].rate.values
    counts = binned_spikes(trial, "memory", 1)[0, int(ONSET) :, cue > before]
    return 1 + float(np.argmax((counts.cumsum(axis=1) > 0).mean(axis=0) >= 0.05))


def _factor(curves: Sequence[Floats]) -> Check:
    slope = np.polyfit(_TAUS, [_time_to(curve) for curve in curves], 1)[0]
    claim = "The slope of that line, to which the conductances were tuned"
    return near(claim, slope, 2.5, 0.2, basis="own").as_main(_SPEED)


def _latency(curves: Floats) -> Check:
    claim = "The latency (ms) for each layer, to which the weights were tuned"
    return near(claim, _per_layer(curves), 17, 0.2, basis="own").as_main(_CHAIN)


def _speed_checks(quick: bool) -> Iterator[Check]:
    curves = [_single(quick, tau) for tau in _TAUS]
    times = [_time_to(curve) for curve in curves]
    claim = "Time (ms) to 63% of the cued information, with synapses of 5, 10, 20 and 40 ms"
    yield ordered(claim, times, "rising", basis="published").as_main(_SPEED)
    claim = "That time is linear in theirs: R squared"
    yield within(claim, r_squared(_TAUS, times), 0.97, basis="own").as_main(_SPEED)
    yield _factor(curves)
    claim = "The rise is exponential: time to 86% over that to 63%, with synapses of 20 ms"
    ratio = _time_to(curves[2], 1 - np.exp(-2)) / times[2]
    yield near(claim, ratio, 2, 0.25, basis="derived").known_miss(
        "Our rise is S-shaped, because the cells outside the cue start well below their threshold."
    )
    if not quick:
        fast, slow = (_time_to(_single(quick, 20, tau_m)) for tau_m in (10, 40))
        claim = "Its change with tau_m from 10 to 40 ms, over that with synapses from 10 to 40 ms"
        yield within(claim, abs(slow - fast) / (times[3] - times[1]), high=0.5, basis="own")


def _overlaps(quick: bool, dendrites: bool, stored: int = 5, cue: float = 0.2) -> dict[str, Floats]:
    tasks = (
        recall_speed(stored=stored, cue_correlation=cue, cue_count=5, seed=s, dendrites=dendrites)
        for s in _seeds(quick)
    )
    return pooled([measure(task, 5, task.network.seed) for task in tasks])


def _recall_checks(quick: bool) -> Iterator[Check]:
    point, shunted = (_overlaps(quick, dendrites) for dendrites in (False, True))
    claim = "The pattern outlasts a cue of correlation 0.2: overlap with dendrites, and without"
    yield within(claim, [shunted["overlap"].mean(), point["overlap"].mean()], 0.9, basis="own")
    claim = "Recall improves once the poor cue ends: overlap before and after"
    both = [shunted["cued overlap"].mean(), shunted["overlap"].mean()]
    yield ordered(claim, both, "rising", basis="published")
    if quick:
        return
    result = nm.simulate(recall_speed(cue_count=5, dendrites=True), seed=0)
    claim = "Time (ms) until a twentieth of the cue's cells have fired"
    yield within(
        claim, np.mean([_first_response(t) for t in result]), high=2, basis="published"
    ).known_miss(
        "Our cells rest some 12 mV below their threshold, where the source's are close to it."
    )
    claim = "Shunting holds more: overlap at 10 patterns and a cue of 0.5, without and with it"
    loaded = [_overlaps(quick, dendrites, 10, 0.5)["overlap"].mean() for dendrites in (False, True)]
    yield ordered(claim, loaded, "rising", basis="published").known_miss(
        "Our shunted network is tuned for speed at 5 patterns, and with more the wrong ones ignite."
    )


def _chain_checks(quick: bool) -> Iterator[Check]:
    hebbian, uniform, none = (
        _chain(quick, "hebbian"),
        _chain(quick, "uniform"),
        _chain(quick, "none"),
    )
    claim = "Four layers with Hebbian recurrence: time (ms) to half the final information in each"
    yield ordered(claim, [_time_to(curve, 0.5) for curve in hebbian], "rising", basis="published")
    yield _latency(hebbian)
    early = [np.interp(66, *layers[3]) for layers in (hebbian, none, uniform)]
    claim = "Bits that Hebbian recurrence adds in layer 4 at 66 ms, over none and over uniform"
    yield within(claim, early[0] - np.array(early[1:]), 0.2, basis="own").as_main(_CHAIN)
    claim = "The latency (ms) for each layer without recurrence, on the same onward weights"
    yield near(claim, _per_layer(none), 5, 0.3, basis="published").known_miss(
        "Our layers have little spontaneous activity, so their cells must first charge up."
    )
    claim = "Without recurrence the final information (bits) dwindles over layers 1 to 3"
    yield ordered(claim, [_final(curve) for curve in none[:3]], "falling", basis="published")
    claim = "Uniform recurrence slows the chain: its latency over that without recurrence"
    yield within(claim, _per_layer(uniform) / _per_layer(none), 1.5, basis="own").known_miss(
        "The source gives no uniform weight. Ours, the Hebbian mean, adds little activity."
    )


def _checks(quick: bool) -> Iterator[Check]:
    yield from _speed_checks(quick)
    yield from _recall_checks(quick)
    yield from _chain_checks(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    curves = [_single(True, tau) for tau in _TAUS]
    for tau, curve in zip(_TAUS, curves, strict=True):
        left.plot(*curve, label=f"{tau} ms")
    left.set(title="Recall from a poor cue", xlabel="time (ms)", ylabel="bits in 10 cells")
    left.legend(frameon=False, loc="lower right")
    middle.plot(_TAUS, [_time_to(curve) for curve in curves], "o-")
    middle.set(title="Recall time", xlabel="synaptic time constant (ms)", ylabel="to 63% (ms)")
    layers = zip(_chain(True, "hebbian"), _chain(True, "none"), strict=True)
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

        With `dendrites=True`, which the checks and the figure use, inhibition shunts a dendrite and so
        divides the excitation, as in the sources. Our dendrite has one compartment, and theirs has ten.
        The default is a point neuron, whose weights make it recall about half as fast.

        Rolls (2016), whose account we follow, gives no conductances. Ours are set for a few patterns with
        a tenth of 800 cells active. They were tuned to the factor of 2.5 and the 17 ms a layer, so those
        checks show that the circuit can give these figures, not that it predicts them. The factor
        depends on the missing values: recurrent weights a tenth weaker raise it to nearly 4.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import recall_speed

        task = recall_speed(tau_syn=10, cue_correlation=0.2, dendrites=True)
        assert task.measure(nm.simulate(task))["overlap"].mean() > 0.9
    """,
    checks=_checks,
    draw=_draw,
    task=recall_speed,
    misprints=[
        "Rolls (2016) gives recall 1 to 2 synaptic time constants, but 2.5 for this simulation."
    ],
    controls={
        "no recurrence": lambda quick: _factor(
            [_single(quick, tau, cut=["memory->memory"]) for tau in _TAUS]
        ),
        "uniform recurrence": lambda quick: _latency(_chain(quick, "uniform")),
    },
)
