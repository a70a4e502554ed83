"""The checks, figure and text of ``sequence``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import cosine, moved, random_patterns

from ..memory.cueing import window_counts
from ..memory.sequence_memory import SequenceMemory, context_codes, visits
from ..memory.spiking_sequence import WINDOW, sequence
from ._measuring import loihi_check, measure, pooled

_MIXING = "Rehn: heteroassociation and naive mixing"
_CHAIN = "MacLennan: sequence chain"
_DELAYED = "Rolls: sequence memory"
_DELAYS = (50, 100, 200)


def _error(
    seeds: range, stored: int, steps: int, ahead: int, *, transposed: bool = False, **options: Any
) -> float:
    """Start from every pattern; return the share of cells that differ from the one `ahead` of it."""
    errors = []
    for seed in seeds:
        patterns = random_patterns(stored, 100, 10, seed)
        memory = SequenceMemory(patterns)
        if transposed:
            memory.hetero = memory.hetero.T
        last = memory.play(patterns, steps, seed=seed, **options)[-1]
        errors.append(np.mean(last != np.roll(patterns, -ahead, axis=0)))
    return float(np.mean(errors))


def _dwell(seed: int, delay: int) -> float:
    """Return the steps per pattern in one round of updates in turn; NaN if it fails to go round."""
    patterns = random_patterns(5, 100, 10, seed)
    states = SequenceMemory(patterns).play(
        patterns[0], 6 * (delay + 2), mix=0.65, delay=delay, schedule="shuffled", seed=seed
    )
    order, times = visits(cosine(states[:, None], patterns))
    return times[5] / 5 if list(order[:6]) == [0, 1, 2, 3, 4, 0] else np.nan


def _recites(context: int, seed: int) -> bool:
    codes = context_codes("ABCBD", context, seed=seed)
    return np.array_equal(SequenceMemory(codes, cyclic=False).play(codes[0], 4), codes)


def _spiking(seeds: range, **options: Any) -> dict[str, Floats]:
    return pooled([measure(sequence(seed=seed, **options), 1, seed) for seed in seeds])


def _seeds(quick: bool) -> range:
    return range(20 if quick else 60)


def _marches(quick: bool, transposed: bool = False) -> Check:
    claim = "100 cells, 20 patterns of 10: share of wrong cells after 105 steps at mix 1"
    error = _error(_seeds(quick), 20, 105, 105, transposed=transposed)
    return within(claim, error, high=0.005, basis="own").as_main(_MIXING)


def _repeats(quick: bool, context: int = 2) -> Check:
    claim = "Share of runs that replay A B C B D exactly after one exposure, with codes for pairs"
    share = np.mean([_recites(context, seed) for seed in _seeds(quick)])
    return within(claim, share, low=1, basis="derived").as_main(_CHAIN)


def _replays(quick: bool, delays: Sequence[float], **options: Any) -> list[dict[str, Floats]]:
    return [_spiking(range(6 if quick else 40), delay=delay, **options) for delay in delays]


def _dwells(found: list[dict[str, Floats]]) -> Floats:
    return np.array([np.nanmean(each["dwell"]) for each in found])


def _paced(found: list[dict[str, Floats]]) -> Check:
    claim = "Spiking: a pattern lasts of the order of the delay; their ratio at 50, 100 and 200 ms"
    return within(claim, _dwells(found) / _DELAYS, 0.5, 2, basis="own").as_main(_DELAYED)


def _goes_round(found: list[dict[str, Floats]]) -> Check:
    claim = "Spiking: share of runs in the rate form's order, at each delay"
    shares = [each["forward"].mean() for each in found]
    return within(claim, shares, low=0.95, basis="own").as_main(_DELAYED)


def _clocked_checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    yield _marches(quick)
    for ahead, name in enumerate(("same", "next")):
        claim = f"Error against the {name} pattern after one step, at mix 0, 0.5 and 1"
        errors = [_error(seeds, 20, 1, ahead, mix=mix) for mix in (0, 0.5, 1)]
        yield ordered(claim, errors, "falling" if ahead else "rising", basis="published").as_main(
            _MIXING
        )
    claim = "Error after ten steps with 45 patterns: stepping on, and holding still"
    errors = [_error(seeds, 45, 10, 10), _error(seeds, 45, 10, 0, mix=0)]
    yield ordered(claim, errors, "rising", basis="published")
    claim = "Error at the tenth of 30 patterns with no noise: without and with clean-up"
    errors = [_error(range(5 * len(seeds)), 30, 10, 10, clean_up=c) for c in (False, True)]
    yield ordered(claim, errors, "rising", basis="published").as_main(_MIXING)
    claim = "The same for 20 patterns, with 4 of the 10 active cells moved in each step"
    errors = [_error(seeds, 20, 10, 10, clean_up=c, moves=4) for c in (False, True)]
    yield ordered(claim, errors, "falling", basis="published").as_main(_MIXING)
    claim = "Error at the tenth of 20 patterns if cells are updated in turn (chance is 0.18)"
    yield within(claim, _error(seeds[:5], 20, 10, 10, schedule="shuffled"), low=0.1, basis="own")
    yield _repeats(quick)
    claim = "That share with a code for each item, so that B leads to both C and D"
    yield within(claim, np.mean([_recites(1, seed) for seed in seeds]), high=0, basis="derived")


def _spiking_checks(quick: bool) -> Iterator[Check]:
    found = _replays(quick, _DELAYS)
    yield _goes_round(found)
    yield _paced(found)
    claim = "Spiking: at each, a pattern outlasts the delay by the time to switch (ms)"
    yield within(claim, _dwells(found) - _DELAYS, 0, 25, basis="own")
    claim = "Spiking: the time for each pattern (ms), against the delay itself"
    yield near(claim, _dwells(found), _DELAYS, 0.25, basis="own").known_miss(
        "Each switch adds about two synaptic time constants, which is too much at the shortest "
        "delay. Rolls states only the order of magnitude."
    )
    claim = "Spiking: the time to switch (ms), with synapses of 10 and of 5 ms"
    switches = _dwells([found[0], *_replays(quick, [50], tau=5)]) - 50
    yield ordered(claim, list(switches), "falling", basis="own")

    prompt = _spiking(range(20 if quick else 40), delay=0)
    claim = "Spiking: share of runs that go round with no delay"
    yield within(claim, prompt["forward"].mean(), high=0.25, basis="own").as_main(_DELAYED)
    claim = "Spiking: cosine with the nearest pattern, with no delay and with 100 ms"
    overlaps = [prompt["overlap"].mean(), found[1]["overlap"].mean()]
    yield ordered(claim, overlaps, "rising", basis="published").as_main(_DELAYED)
    claim = "Spiking: the time for each pattern with no delay (ms)"
    yield within(claim, np.nanmean(prompt["dwell"]), 10, 20, basis="published").known_miss(
        "Rolls gives this as a rough estimate, with no model. Our switch takes about two time "
        "constants of 10 ms, and patterns that are skipped lengthen the mean."
    )

    claim = "Portable form: share of runs in order, at a delay of 100 ms"
    yield within(
        claim, _replays(quick, [100], portable=True)[0]["forward"].mean(), 0.95, basis="own"
    )
    if not quick:
        task = sequence(portable=True)
        exported = task.measure(nm.simulate(task, trials=10, backend="nir"))["forward"]
        yield within("That share, run from its NIR file", exported.mean(), 0.95, basis="own")
        yield loihi_check(task)


def _checks(quick: bool) -> Iterator[Check]:
    yield from _clocked_checks(quick)
    seeds = range(3 if quick else 10)
    dwells = np.array([[_dwell(seed, delay) for seed in seeds] for delay in (0, 4, 8)])
    claim = "Updated in turn at mix 0.65, share of runs that go round without a delay"
    yield within(claim, np.isfinite(dwells[0]).mean(), high=0.25, basis="own")
    claim = "With delays of 4 and 8 sweeps all do, and a pattern outlasts the delay by (sweeps)"
    yield within(claim, dwells[1:].mean(axis=1) - [4, 8], 0, 2, basis="own")
    yield from _spiking_checks(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    patterns = random_patterns(6, 400, 20)
    states = SequenceMemory(patterns).play(moved(patterns[0], 6), 40, mix=0.65, delay=5)
    left.plot(cosine(states[:, None], patterns))
    left.set(title="Binary cells, delay 5", xlabel="step", ylabel="cosine with each pattern")
    activity = window_counts(nm.simulate(sequence(patterns)).trial(), WINDOW)
    middle.plot(WINDOW * np.arange(len(activity)), cosine(activity[:, None], patterns))
    middle.set(title="Spiking cells, delay 100 ms", xlabel="time (ms)")
    for clean_up, label in ((False, "without clean-up"), (True, "with clean-up")):
        errors = [_error(range(10), 20, 10, 10, clean_up=clean_up, moves=n) for n in range(7)]
        right.plot(errors, "o-", label=label)
    right.set(
        title="Tenth pattern", xlabel="cells moved in each step", ylabel="share of wrong cells"
    )
    right.legend(frameon=False)


ENTRY = Entry(
    summary="Weights from each pattern to the next replay a sequence, at a pace set by their delay",
    source="Rolls 2016; Rehn 2005; MacLennan 2017",
    notes="""
        `SequenceMemory` has binary cells, of which those with the most input win. With forward weights
        alone it advances by one pattern in each step, so it needs a clock. If the forward weights are
        delayed, and mixed with weights that hold a pattern, it needs no clock, and each pattern lasts
        about as long as the delay. If an item occurs twice, `context_codes` gives it a different pattern
        in each context.

        `sequence` puts the same weights on LIF cells. The sources give no parameters for either form;
        these are ours. With no delay the patterns blur, and most runs skip one. A cue is a part of one
        pattern; Rehn also proposes cues of several patterns in a wrong order, but gives no result
        for them.

        A refractory period of 5 ms limits the rates. With `portable=True` a time step of 5 ms does so
        instead, and the network exports to NIR and runs on `loihi2`:
        `neuromorph export sequence --set portable=True --out sequence.nir`.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.memory import SequenceMemory, context_codes, sequence

        codes = context_codes("ABCBD", context=2, cells=400)
        assert (SequenceMemory(codes).play(codes[0], steps=4) == codes).all()

        task = sequence(codes, delay=80)
        assert task.measure(nm.simulate(task))["forward"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=sequence,
    controls={
        "transposed weights": partial(_marches, transposed=True),
        "no context": partial(_repeats, context=1),
        "no delay": lambda quick: _paced(_replays(quick, [0]) * 3),
        "no forward synapses": lambda quick: _goes_round(_replays(quick, _DELAYS, forward_gain=0)),
    },
    misprints=["Rehn prints the transpose of the forward weights, which would replay backwards."],
)
