"""The checks, figure and text of ``depressing-sequence``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import permutations
from math import comb, log2
from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap, plots
from neuromorph.arrays import Bools, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import cosine, random_patterns

from ..memory.autoassociator import largest_load
from ..memory.cueing import given_or_random, window_counts
from ..memory.depressing import WINDOW, depressing_sequence, recency_sequence, score
from ..memory.release import CYCLE, Replay, learn_release, replay
from ..memory.sequence_memory import visits
from ._measuring import averaged

_DEPRESSING = "Rehn: sequence memory with depressing synapses"
_SWITCHING = "Rehn: switching by disinhibition"
_RECENCY = "Rolls: sequence memory"

_DISJOINT = np.eye(10, dtype=bool).repeat(10, axis=1)[:6]
_PULSES = np.where(np.isin(np.arange(45), [12, 27]), 20, 10)
"""The number of winners, doubled at 240 and 540 ms."""


def _patterns(seed: int) -> Bools:
    return given_or_random("depressing_sequence", None, 100, 6, 10, seed)


def _chain(
    memories: Bools,
    seed: int,
    release: float = 0.25,
    efficacy: float = 1.0,
    winners: Floats | int = 10,
    start: Bools | None = None,
    steps: int = 45,
) -> Replay:
    """Run with set synapses: `release` and `efficacy` within a pattern, 0.05 and 1 to the next."""
    same, onward = memories.T @ memories, np.roll(memories, -1, axis=0).T @ memories
    u = np.where(same, release, 0.05 * onward) * (1 - np.eye(len(same)))
    first, g = memories[0] if start is None else start, np.where(same, efficacy, 1)
    return replay(u, first, steps, efficacy=g, winners=winners, seed=seed)


def _nearest(run: Replay, memories: Bools) -> Floats:
    return (run.active @ memories.T.astype(int)).argmax(axis=1)


def _seeds(quick: bool) -> range:
    return range(20 if quick else 100)


def _learned(
    quick: bool, tau_pre: float = 60, tau_post: float = 20, spent: float = 1.0
) -> dict[str, float]:
    """Score replays of learned synapses, which spend the share `spent` of what they transmit."""
    rows = []
    for seed in _seeds(quick):
        memories = _patterns(seed)
        release = spent * learn_release(memories, tau_pre, tau_post)
        run = replay(release, memories[0], efficacy=1 / spent, seed=seed)
        rows.append(score(run.active, memories, CYCLE))
    return averaged(rows)


def _forwards(found: dict[str, float]) -> Check:
    claim = "Binary: with the slower presynaptic trace, this share of runs goes forwards"
    return within(claim, found["forward"], 0.95, basis="own").as_main(_DEPRESSING)


def _efficiency(cells: int, seed: int, whole: bool) -> float:
    """Return the bits for each synapse in the longest cycle that replays, whole or pair by pair."""
    active = round(log2(cells))

    def held(load: int) -> float:
        patterns = random_patterns(max(load, 3), cells, active, seed)
        release, turn = learn_release(patterns), np.arange(len(patterns))

        def follows(start: int, length: int) -> bool:
            states = replay(release, patterns[start], 10 * length, seed=seed).active
            order = visits(cosine(states[:, None], patterns))[0]
            return np.array_equal(order[:length], np.roll(turn, -start)[:length])

        runs = [follows(0, len(turn))] if whole else [follows(k, 2) for k in turn[:10]]
        return float(np.mean(runs))

    return largest_load(held, cells // 8) * log2(comb(cells, active)) / cells**2


def _capacity(quick: bool, whole: bool) -> Check:
    seeds = range(1 if quick else 5)
    bits = np.mean([[_efficiency(n, s, whole) for n in (32, 64, 128)] for s in seeds], axis=0)
    claim = (
        f"Binary: capacity, recalled {'whole' if whole else 'pair by pair'}, grows with the synapses: "
        "bits for each with 32, 64 and 128 cells, against their mean"
    )
    return near(claim, bits, bits.mean(), 0.25, basis="own")


def _binary_checks(quick: bool) -> Iterator[Check]:
    seeds, found = _seeds(quick), _learned(quick)
    yield _forwards(found)
    claim = "Binary: with the traces swapped, this share goes backwards"
    yield within(claim, _learned(quick, 20, 60)["backward"], 0.95, basis="own").as_main(_DEPRESSING)
    yield _capacity(quick, whole=True).as_main(_DEPRESSING)
    if not quick:
        yield _capacity(quick, whole=False).known_miss(
            "The share rises with size, so capacity grows faster than Rehn says. The smallest network "
            "is the least efficient, probably because its patterns of 5 in 32 cells overlap the most."
        )
    yield near("Binary: steps for each pattern", found["dwell"] / CYCLE, 6.7, 0.1, basis="own")
    yield near(
        "Binary: overlap with the nearest pattern", found["overlap"], 0.96, 0.03, basis="own"
    )
    runs = [[_chain(_DISJOINT, seed, release) for seed in seeds] for release in (0.25, 0.5)]
    first = [np.mean([(_nearest(run, _DISJOINT) > 0).argmax() for run in row]) for row in runs]
    claim = "Binary: the step of the first switch, at release 0.25 and 0.5 within a pattern"
    yield near(claim, first, [12, 8], 0.1, basis="own")


def _switched(memories: Bools, seed: int, efficacy: float = 4, pulses: bool = True) -> bool:
    run = _chain(memories, seed, efficacy=efficacy, winners=_PULSES if pulses else 10)
    return np.array_equal(
        _nearest(run, memories)[_PULSES == 10], np.repeat([0, 1, 2], [12, 14, 17])
    )


def _switches(quick: bool, **options: Any) -> Check:
    claim = "Doubling the winners at 240 and 540 ms moves it on by one each time: disjoint patterns"
    share = np.mean([_switched(_DISJOINT, seed, **options) for seed in _seeds(quick)])
    return within(claim, share, 0.95, basis="own").as_main(_SWITCHING)


def _disinhibition_checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    held = [_chain(_DISJOINT, seed, efficacy=4, steps=150) for seed in seeds]
    claim = "With efficacy 4 within patterns, this share of runs holds the first for 3 s"
    yield within(
        claim, np.mean([(run.active == _DISJOINT[0]).all() for run in held]), 0.95, basis="own"
    ).as_main(_SWITCHING)
    claim = "Its synapses' resources settle at 0.025/(0.25 + 0.025)"
    yield near(claim, held[0].resources[0, 1], 0.025 / 0.275, 0.001, basis="derived")
    half = _DISJOINT[0] & (np.arange(100) < 5)
    ends = [_chain(_DISJOINT, seed, efficacy=4, start=half).active[-1] for seed in seeds]
    claim = "It completes half a pattern in this share of runs"
    yield within(claim, np.mean((ends == _DISJOINT[0]).all(axis=1)), 0.95, basis="own")
    yield _switches(quick)
    claim = "The same with random patterns"
    share = np.mean([_switched(_patterns(s), s) for s in seeds])
    yield within(claim, share, 0.7, basis="own").as_main(_SWITCHING)
    support = (
        _chain(_DISJOINT, 0, efficacy=4, winners=_PULSES).support[:, _DISJOINT[2]].mean(axis=1)
    )
    claim = "A pattern's peak support after a switch, over its support 340 ms later"
    yield within(claim, support.max() / support[-1], 3, basis="own")


def _mean(tasks: list[nm.Task], measure: str) -> float:
    found = [task.measure(nm.simulate(task, seed=seed)) for seed, task in enumerate(tasks)]
    return averaged(found)[measure]


def _in_order(quick: bool, **options: Any) -> float:
    orders = list(permutations(range(4)))[:: 3 if quick else 1]
    return _mean([recency_sequence(order, **options) for order in orders], "in order")


def _by_recency(share: float) -> Check:
    claim = "Quenched and restarted, 4 unlinked items return in the order shown: share of restarts"
    return within(claim, share, 0.9, basis="own").as_main(_RECENCY)


def _checks(quick: bool) -> Iterator[Check]:
    yield from _binary_checks(quick)
    yield from _disinhibition_checks(quick)
    seeds = range(10 if quick else 100)
    claim = "Spiking: this share of pattern sets is replayed all the way round, forwards"
    yield within(
        claim, _mean([depressing_sequence(seed=s) for s in seeds], "forward"), 0.9, basis="own"
    )
    swapped = [depressing_sequence(tau_pre=20, tau_post=60, seed=seed) for seed in seeds]
    claim = "Spiking: with the traces swapped, this share is replayed backwards"
    yield within(claim, _mean(swapped, "backward"), 0.9, basis="own")
    equal = [depressing_sequence(tau_pre=20, seed=seed) for seed in seeds]
    claim = "Spiking: with both traces at 20 ms, this share is replayed forwards"
    yield within(claim, _mean(equal, "forward"), high=0.05, basis="own")
    found = [_in_order(quick, noise=noise) for noise in (10, 150)]
    yield _by_recency(found[0])
    claim = "That share at a noise of 10 and of 150 pA ms^0.5 (chance is 0.25)"
    yield ordered(claim, found, "falling", basis="own")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    support = _chain(_DISJOINT, 0, efficacy=4, winners=_PULSES).support @ _DISJOINT[:3].T / 10
    activity = window_counts(nm.simulate(depressing_sequence()).trial(), WINDOW)
    left.plot(WINDOW * np.arange(len(activity)), [overlap(row, _patterns(0)) for row in activity])
    left.set(title="Spiking replay of 6 patterns", xlabel="time (ms)", ylabel="overlap")
    middle.plot(CYCLE * np.arange(len(support)), support)
    middle.set(title="Binary: disinhibited at 240 and 540 ms", xlabel="time (ms)", ylabel="support")
    plots.raster(nm.simulate(recency_sequence((2, 0, 3, 1))).trial(), ax=right)
    right.axvspan(0, 1000, color="0.9", zorder=0)
    right.set_title("Shown once (grey), repeated by recency")


ENTRY = Entry(
    summary="Each pattern wears out its own synapses, and the next one takes over",
    source="Rehn 2005; Rolls 2016",
    notes="""
        `learn_release` sets each synapse's release fraction from a presynaptic and a postsynaptic trace;
        the slower trace decides the direction. `replay` runs Rehn's binary model on that matrix. If
        `efficacy` is higher within patterns, each pattern persists until `winners` is raised for a step.
        The source gives no learning equation, sizes or noise, so those are ours. For capacity we make
        log₂ N of the N cells active, and count the information in the longest cycle that is replayed.

        `depressing_sequence` gives the same matrix to spiking cells with equal weights and shared
        inhibition. The matrix is learned in NumPy before the run, because a network's learning rules
        change weights, not release fractions. Patterns must be sparse, dissimilar and of about one size.

        `recency_sequence` (after Rolls) stores no order at all: whenever the network restarts from
        silence, the item that has recovered longest wins. All items must start to fire together for this,
        so it works only for a few items and little noise.
    """,
    example="""
        import numpy as np

        import neuromorph as nm
        from neuromorph.networks.memory import depressing_sequence, learn_release, replay

        patterns = np.eye(5).repeat(10, axis=1)  # or a file's name
        active = replay(learn_release(patterns), start=patterns[0]).active  # (steps, cells)

        task = depressing_sequence(patterns, tau_pre=20, tau_post=60)
        assert task.measure(nm.simulate(task))["backward"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=depressing_sequence,
    controls={
        "no depression": lambda quick: _forwards(_learned(quick, spent=1e-6)),
        "equal traces": lambda quick: _forwards(_learned(quick, tau_pre=20)),
        "no learned efficacy": partial(_switches, efficacy=1),
        "no disinhibition": partial(_switches, pulses=False),
        "instant recovery": lambda quick: _by_recency(_in_order(quick, recovery=1)),
    },
    misprints=["The resource equation prints r_ii, u_ii and s_i for r_ij, u_ij and s_j."],
)
