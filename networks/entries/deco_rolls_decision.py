"""The checks, figure and text of ``deco-rolls-decision``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy  # Loads its parts on first use.

import neuromorph as nm
from neuromorph.analysis import population_rate
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within

from ..decision.cortical_choice import POOLS
from ..decision.deco_rolls import deco_rolls_decision
from ._drawing import draw_choice
from ._measuring import measure, rest_check

# From a separate implementation, by coherence: of 40 trials, how many were decided and how many A
# won; then the mean rates of the winner and the loser in the decided ones.
_REFERENCE = {0: (36, 18, 40, 2.5), 10: (37, 24, 41, 2.1), 20: (40, 35, 42, 1.7)}
_SYSTEM = "Rolls: probabilistic decision network"


def _share(claim: str, outcomes: Floats, count: int, of: int) -> Check:
    """Check a share against the 99% prediction from `count` in `of` trials (Jeffreys's prior)."""
    n = len(outcomes)
    low, high = scipy.stats.betabinom.interval(0.99, n, count + 0.5, of - count + 0.5)
    claim = f"{claim} (99% prediction from {count} of {of})"
    return within(claim, outcomes.mean(), low / n, high / n, basis="own")


def _trials(quick: bool, coherence: int, w_plus: float = 2.2) -> dict[str, Floats]:
    task = deco_rolls_decision(coherence, w_plus=w_plus)
    return measure(task, 12 if quick else 80, seed=coherence)


def _given(coherence: int) -> str:
    return f"With {40 + 0.4 * coherence:g} and {40 - 0.4 * coherence:g} Hz"


def _decided(coherence: int, found: dict[str, Floats]) -> Check:
    claim = f"{_given(coherence)}, the share decided"
    return _share(claim, found["decided"], _REFERENCE[coherence][0], 40)


def _tie_is_broken(quick: bool, w_plus: float) -> Check:
    return _decided(0, _trials(quick, 0, w_plus))


def _choice_checks(quick: bool, coherence: int) -> Iterator[Check]:
    found, given = _trials(quick, coherence), _given(coherence)
    _, won, winner, loser = _REFERENCE[coherence]
    clear = found["decided"] == 1
    for check in (
        _decided(coherence, found),
        _share(f"{given}, the share that A wins", clear * found["chose A"], won, 40),
    ):
        yield check if coherence == 10 else check.as_main(_SYSTEM)
    rates = [np.mean(found[f"{who} rate"][clear]) for who in ("winner", "loser")]
    yield near(f"{given}, the winner's rate (Hz)", rates[0], winner, 0.15, basis="own")
    if not quick:  # Late decisions make this mean too noisy for few trials.
        yield near(f"{given}, the loser's rate (Hz)", rates[1], loser, 0.3, basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    yield rest_check(deco_rolls_decision().network, (1.7, 7.1), quick)
    idle = measure(deco_rolls_decision(0, rate=0, viewing=2500), 4 if quick else 40, seed=1)
    yield _share("With no input, the share decided after 3 s", idle["decided"], 0, 20)
    for coherence in (0, 20) if quick else _REFERENCE:
        yield from _choice_checks(quick, coherence)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    draw_choice(nm.simulate(deco_rolls_decision(10, hold=500)).trial(), left, middle)
    for trial in nm.simulate(deco_rolls_decision(0), trials=10):
        right.plot(*(population_rate(trial, pool, 200)[::100] for pool in POOLS), linewidth=0.8)
    right.set(title="Ten trials with equal inputs", xlabel="rate of A (Hz)")
    right.set(ylabel="rate of B (Hz)")


ENTRY = Entry(
    summary="The randomness of spikes tips two competing pools into one of two attractors",
    source="Deco and Rolls 2006; Rolls 2016",
    notes="""
        The network has 1,000 cells with the conductances of Table B.5 in Rolls (2016), and two pools
        of 80. For 2 s, coherence `c` gives them 40 ± 0.4 c Hz of extra input. The read-out is that of
        [wang-decision](#wang-decision); a trial is decided if one pool leads by over 10 Hz.

        The table comes with no protocol or results. The protocol is ours, and so is the choice to apply
        the inhibitory weight 1.015 to excitatory cells only. The expected values come from a separate
        implementation of ours. Rolls also lists "typical" conductances of about half the size, for no
        stated number of cells; they must not be mixed with the table's.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.decision import deco_rolls_decision

        task = deco_rolls_decision(coherence=[50, -50], viewing=1500)
        assert task.measure(nm.simulate(task))["correct"].all()
    """,
    checks=_checks,
    draw=_draw,
    task=deco_rolls_decision,
    controls={"weak recurrence": partial(_tie_is_broken, w_plus=1.6)},
    misprints=[
        "Rolls (2016) misplaces a bracket in the magnesium block, which then exceeds 1 at 0 mV; "
        "we use 1/(1 + Mg exp(-0.062 V)/3.57), as Rolls (2008) does."
    ],
)
