"""The checks, figure and text of ``hypercolumns``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..memory.hypercolumn_circuit import PYRAMIDS, hypercolumns
from ._measuring import without
from ._up_states import (
    activity,
    correlograms,
    cued,
    events,
    free_run,
    slow_correlogram,
    spectrum,
    spindles,
    time_up,
    unprompted,
    voltages,
    with_slow_baskets,
)

_ATTRACTOR, _GAMMA = "Rehn: hypercolumn attractor", "Rehn: gamma rhythm of up states"
_EVENTS, _CORRELOGRAMS = "Rehn: unitary events", "Rehn: minicolumn correlograms"
_BASKET, _REGULAR = "to basket", "to regular"
_NO_SURGE = "Our up states build up over several volleys, with no surge at their start."
_WEAK_LOOP = "Our minicolumns excite themselves only weakly, so they need strong long-range input."


def _completion(found: dict[str, Floats]) -> Check:
    claim = "Completion: share of trials in which 3 of 9 minicolumns recruit the rest"
    return within(claim, found["recalled"].mean(), 0.8, basis="own").as_main(_ATTRACTOR)


def _rivalry(found: dict[str, Floats]) -> Check:
    claim = "Rivalry: share of trials in which 5 minicolumns beat those 3, and end their activity"
    return within(claim, found["recalled"].mean(), 0.8, basis="own").as_main(_ATTRACTOR)


def _gap(found: dict[str, Floats]) -> Check:
    claim = "The voltage gap (mV) between up and down states, tuned to Rehn's"
    return near(claim, -np.diff(found["voltages"])[0], 8, 0.15, basis="own").as_main(_ATTRACTOR)


def _band(found: dict[str, Floats], low: float, high: float) -> Floats:
    frequencies, power = found["spectrum"]
    return np.asarray(power[(low <= frequencies) & (frequencies <= high)])


def _rhythm(found: dict[str, Floats]) -> Check:
    gamma, *sides = (_band(found, *band).mean() for band in ((25, 30), (5, 15), (50, 100)))
    claim = "The EEG's density at 25 to 30 Hz, over the greater of those at 5 to 15 and 50 to 100"
    return within(claim, gamma / max(sides), 3, basis="own").as_main(_GAMMA)


def _substructure(found: dict[str, Floats]) -> Check:
    claim = "Unitary events in the busiest pattern in 4 s, with rates over 15 ms; chance gives 0.5"
    return within(claim, found["events 15 5"][0], 3, basis="own").as_main(_EVENTS)


def _peak(found: dict[str, Floats], low: float, high: float) -> tuple[float, float]:
    """Return the lag and height of a minicolumn's highest point in a range, over that at lag 0."""
    lags, same, _ = found["correlograms"]
    best = np.argmax(np.where((low <= lags) & (lags <= high), same, -np.inf))
    return float(lags[best]), float(same[best] / same[lags == 0][0])


def _side_peak(found: dict[str, Floats]) -> Check:
    claim = "The lag (ms) of the side peak within a minicolumn, tuned to Rehn's"
    return near(claim, _peak(found, 12, 100)[0], 40, 0.25, basis="own").as_main(_CORRELOGRAMS)


def _cued_checks(quick: bool) -> Iterator[Check]:
    alone, rivals = cued(quick, [3]), cued(quick, [3, 5])
    yield _completion(alone)
    yield _rivalry(rivals)
    claim = "The loser's rate 40 to 90 ms after the cue, over that of the same cue alone"
    yield within(claim, rivals["first"].mean() / alone["first"].mean(), high=0.2, basis="own")
    if not quick:
        claim = "Some completion is left with the long-range weights at 0.3: share of trials"
        share = cued(quick, [3], 0.3)["recalled"].mean()
        yield within(claim, share, 0.1, basis="own").known_miss(_WEAK_LOOP)


def _state_checks(found: dict[str, Floats]) -> Iterator[Check]:
    claim = "Unprompted, patterns take turns: how many come up in 4 s"
    yield within(claim, found["patterns"], 3, basis="own").as_main(_ATTRACTOR)
    claim = "The length (ms) and rate (Hz) of up states, tuned to Rehn's"
    both = [found["dwell"], found["up rate"]]
    yield near(claim, both, [700, 8], 0.15, basis="own").as_main(_ATTRACTOR)
    yield _gap(found)
    claim = "Voltages (mV) in up and down states, tuned to Rehn's"
    yield near(claim, found["voltages"], [-57, -65], 0.02, basis="own")
    claim = "Share of 100 ms in which two minicolumns of a hypercolumn are both above 2 Hz"
    yield within(claim, found["shared"], high=0.1, basis="own")
    claim = "The rate (Hz) in the first and the last 100 ms of an up state"
    yield ordered(claim, list(found["course"]), "falling", basis="own")
    claim = "The rate (Hz) is highest at the onset: in the first 100 ms, and in the whole up state"
    onset = [found["course"][0], float(found["up rate"])]
    yield ordered(claim, onset, "falling", basis="published").known_miss(_NO_SURGE)
    claim = "The rate (Hz) in down states"
    yield near(claim, found["down rate"], 0.2, 0.5, basis="published").known_miss(
        "Our background is too smooth to make a cell fire from 14 mV below its threshold."
    )
    claim = "The time (ms) in which the voltage rises from a down state to an up state"
    yield near(claim, found["rise"], 50, 0.5, basis="published").known_miss(
        "The rise follows the inhibition from the previous pattern, whose activity fades slowly."
    )


def _scaling_checks(quick: bool, found: dict[str, Floats]) -> Iterator[Check]:
    weak, half = (unprompted(quick, [time_up, spectrum], gain, 2000) for gain in (0.1, 0.5))
    shares = [float(each["time up"]) for each in (weak, half, found)]
    claim = "Share of time in up states, with the long-range weights at 0.1, 0.5 and 1"
    yield ordered(claim, shares, "rising", basis="published")
    yield within("That share at 0.1", shares[0], high=0, basis="published")
    claim = "That share at 0.5, over that at 1"
    yield near(claim, shares[1] / shares[2], 1, 0.25, basis="published").known_miss(_WEAK_LOOP)
    claim = "The EEG's highest density from 10 to 100 Hz without up states, over that with them"
    ratio = _band(weak, 10, 100).max() / _band(found, 10, 100).max()
    yield within(claim, ratio, high=0.2, basis="own").as_main(_GAMMA)


def _timing_checks(found: dict[str, Floats]) -> Iterator[Check]:
    yield _rhythm(found)
    frequencies, power = found["spectrum"]
    claim = "The frequency (Hz) of the EEG's peak, tuned to Rehn's"
    yield within(claim, frequencies[power.argmax()], 25, 30, basis="own").as_main(_GAMMA)

    yield _substructure(found)
    count, inner = found["events 15 5"]
    claim = "Those events, with rates over 15 and 1,000 ms"
    yield ordered(claim, [count, found["events 1000 5"][0]], "rising", basis="published")
    reason = "Our minicolumns fire in sharp volleys, which coincide throughout an up state."
    claim = "The short window leaves only a handful"
    yield within(claim, count, high=5, basis="own").known_miss(reason)
    claim = "They come only at the start and end of an up state: share in its middle three fifths"
    yield within(claim, inner / count, high=0.2, basis="own").as_main(_EVENTS).known_miss(reason)

    yield _side_peak(found)
    claim = "The correlogram's peaks at 20 to 60 and 60 to 100 ms, over that at 0, and then zero"
    heights = [_peak(found, 20, 60)[1], _peak(found, 60, 100)[1], 0]
    yield ordered(claim, heights, "falling", basis="published")
    lags, same, between = found["correlograms"]
    ratio = between[lags == 0][0] / same.max()
    claim = "The correlogram at lag 0 between minicolumns of a pattern, over that within one"
    yield within(claim, ratio, -0.25, 0.25, basis="own").as_main(_CORRELOGRAMS)


def _detail_checks(found: dict[str, Floats]) -> Iterator[Check]:
    claim = "Spindles: the EEG's amplitude in the first 100 ms of an up state, over that later"
    yield within(claim, found["spindles"], 1.5, basis="own").known_miss(_NO_SURGE)
    claim = "Unitary events remain with bins of 4 and 6 ms, and rates over 3 bins"
    yield within(claim, [found["events 12 4"][0], found["events 18 6"][0]], 3, basis="own")
    lags, same, between = found["correlograms"]
    claim = "Between minicolumns the correlogram inverts: its slope on that within one, to 20 ms"
    close = np.abs(lags) <= 20
    yield within(claim, np.polyfit(same[close], between[close], 1)[0], high=0, basis="own")
    lags, slow = found["slow"]
    claim = (
        "The width (ms) of the uncorrected peak at half its height, against an up state's length"
    )
    width = (slow[np.abs(lags) < 1000] > slow.max() / 2).sum() * (lags[1] - lags[0])
    yield near(claim, width / found["dwell"], 1, 0.3, basis="derived")
    claim = "Patterns come back: its highest point at lags of 1 to 3 s, over that at 0"
    yield within(claim, slow[lags >= 1000].max() / slow.max(), 0.1, basis="own").known_miss(
        "Slow adaptation keeps a pattern down while about three others take their turns."
    )


def _checks(quick: bool) -> Iterator[Check]:
    yield from _cued_checks(quick)
    measures = [time_up, activity, voltages, spectrum, correlograms, events]
    others = [(1000, 5)] if quick else [(1000, 5), (12, 4), (18, 6)]
    counts = [partial(events, window=window, width=width) for window, width in others]
    details = [] if quick else [spindles, slow_correlogram]
    found = unprompted(quick, [*measures, *counts, *details])
    yield from _state_checks(found)
    yield from _scaling_checks(quick, found)
    yield from _timing_checks(found)
    if not quick:
        yield from _detail_checks(found)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3, width_ratios=[2, 1, 1])
    trial = free_run(0)
    cells, times = trial.spikes("pyramidal")
    rows = trial.condition.labels["cells"].argmax(axis=0).argsort(kind="stable").argsort()
    left.plot(times, rows[cells] / (9 * PYRAMIDS) - 0.5, ".", markersize=1.5, mew=0)
    left.set(title="Up states, unprompted", xlabel="time (ms)", ylabel="cells, by pattern")
    for label, run in (("up states", trial), ("none", free_run(0, 0.1))):
        middle.plot(*spectrum(run)["spectrum"][0], label=label)
    middle.set(title="EEG", xlabel="frequency (Hz)", ylabel="power density", xlim=(0, 100))
    middle.legend(frameon=False, handlelength=1)
    lags, same, between = correlograms(trial)["correlograms"].mean(axis=0)
    right.plot(lags, np.transpose([same, between]), label=["within", "between"])
    right.set(title="Minicolumn correlograms", xlabel="lag (ms)", ylabel="excess (Hz²)")
    right.legend(frameon=False, handlelength=1)


ENTRY = Entry(
    summary="Minicolumns compete within hypercolumns, and patterns of them come up in turn",
    source="after Rehn 2005; Lundqvist, Rehn, Djurfeldt and Lansner 2006",
    notes="""
        Pyramidal cells excite the same pattern's minicolumns elsewhere, and weakly their own, through
        synapses as slow as NMDA's. Basket cells inhibit a whole hypercolumn, and pace the gamma rhythm.
        Regular-spiking interneurons carry inhibition from distant rivals, which deepens the down state;
        the basket cells suffice for rivalry. Adaptation and depression end an up state, which `up_states`
        finds. `add_hypercolumns` puts the circuit into your own network.

        The source's cells have compartments, and it gives no parameters. Ours are adapting point neurons
        in the manner of Petrovici et al. (2014). We tuned their parameters to the source's up states,
        rhythm and correlogram, so those checks show that the circuit can give these figures together, not
        that it predicts them. While no pattern is up, all cells wait just below their threshold; while
        one is, the others are in their down state. Other sizes of the network may need other weights. The
        source's unitary events are [not reproduced](claims.md): ours come throughout an up state.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import hypercolumns

        task = hypercolumns(cue_sizes=[[2, 4]])  # 2 minicolumns of pattern 0, and 4 of pattern 1
        measures = task.measure(nm.simulate(task))
        assert measures["rate"] > 10 * measures["rival rate"]
    """,
    checks=_checks,
    draw=_draw,
    task=hypercolumns,
    misprints=["The voltages of the up and down states are printed without their minus signs."],
    controls={
        "long-range weights at a tenth": lambda quick: _completion(cued(quick, [3], 0.1)),
        "no inhibition": lambda quick: _rivalry(cued(quick, [3, 5], cut=[_BASKET, _REGULAR])),
        "no regular-spiking interneurons": lambda quick: _gap(
            unprompted(quick, [voltages], duration=2000, change=partial(without, cut=[_REGULAR]))
        ),
        "no up states": lambda quick: _rhythm(unprompted(quick, [spectrum], 0.1, 2000)),
        "slow basket inhibition": lambda quick: _substructure(
            unprompted(quick, [events], change=with_slow_baskets)
        ),
        "no basket cells": lambda quick: _side_peak(
            unprompted(quick, [correlograms], duration=2000, change=partial(without, cut=[_BASKET]))
        ),
    },
)
