"""The checks, figure and text of ``contrastive-hebbian``."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from neuromorph.catalogue import Canvas, Check, Entry, ordered, within

from ..datasets import split_digits
from ..learning.backpropagation import BackpropClassifier
from ..learning.contrastive import ContrastiveHebbianClassifier, contrastive_hebbian
from ._boltzmann import NoHiddenLearning, boltzmann_checks, learns_parity
from ._digits import digit_checks, draw_answer
from ._parity import parity
from ._symmetric import Unscaled, descends, symmetric_checks
from ._weak_feedback import is_backpropagation, update_error, weak_feedback_checks


def _learns_xor(feedback: float, seed: int) -> bool:
    net = ContrastiveHebbianClassifier(
        6, "sigmoid", "sigmoid", feedback, learning_rate=2, epochs=200
    )
    with warnings.catch_warnings():  # Strong feedback is meant to fail.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return net.set_params(random_state=seed).fit(*parity(2)).score(*parity(2)) == 1


def _lead(seed: int) -> float:
    data = split_digits(seed)
    exact, ours = (
        kind(epochs=50, random_state=seed).fit(*data[::2]).score(*data[1::2])
        for kind in (BackpropClassifier, ContrastiveHebbianClassifier)
    )
    return 100 * (exact - ours)


def _nets(quick: bool) -> range:
    return range(20 if quick else 100)


def _symmetric_nets(quick: bool) -> range:
    return range(10 if quick else 50)


def _checks(quick: bool) -> Iterator[Check]:
    yield from weak_feedback_checks(_nets(quick))
    yield from symmetric_checks(_symmetric_nets(quick))
    yield from boltzmann_checks(quick)
    yield from digit_checks(ContrastiveHebbianClassifier, 95, quick)
    if quick:
        return
    seeds = range(40)
    weak, equal = (float(np.mean([_learns_xor(g, seed) for seed in seeds])) for g in (0.05, 1))
    claim = "Share of runs in which 6 hidden sigmoid units learn XOR, at g = 0.05"
    yield within(claim, weak, low=0.9, basis="own")
    claim = "With the clamped phase first, strong feedback does worse: that share at g = 0.05 and 1"
    yield ordered(claim, [weak, equal], "falling", basis="own")
    claim = "Points by which backpropagation leads g = 0.05 on the digits: mean of 10 splits"
    yield within(claim, np.mean([_lead(seed) for seed in range(10)]), -0.5, 0.5, basis="own")


def _draw(figure: Canvas) -> None:
    limit, digits, spikes = figure.subplots(1, 3)
    gains = np.geomspace(0.001, 0.5, 10)
    errors = [[update_error(seed, g) for seed in range(20)] for g in gains]
    limit.loglog(gains, errors, color="C0", linewidth=0.5)
    limit.loglog(gains, gains, "k--", label="slope 1")
    limit.set(
        xlabel="feedback", ylabel="relative error", title="The update against backpropagation"
    )
    limit.legend(frameon=False)
    data, epochs = split_digits(), [1, 2, 5, 10, 20, 50]
    for name, kind in (
        ("contrastive", ContrastiveHebbianClassifier),
        ("backprop", BackpropClassifier),
    ):
        nets = [kind(epochs=n).fit(*data[::2]) for n in epochs]
        digits.semilogx(epochs, [100 * net.score(*data[1::2]) for net in nets], ".-", label=name)
    digits.set(xlabel="epochs", ylabel="correct (%)", title="Held-out digits")
    digits.legend(frameon=False)
    draw_answer(contrastive_hebbian(), spikes)


ENTRY = Entry(
    summary="Hidden layers learn from two phases of Hebbian products, with no backward pass",
    source="Xie 2002; Rolls 2016",
    notes="""
        Each layer feeds back to the one below through its own weights, times the gain `feedback`, g.
        `ContrastiveHebbianClassifier` first settles with the outputs clamped to the target, and then
        settles again from that state with the outputs free. In layer k of L, a weight changes by g^(k-L)
        times a difference: the product of its two rates in the first phase, minus that product in the
        second. A bias is a weight from a rate of 1. The rule lowers C, the gap in energy between the
        phases, and approaches backpropagation as g falls. The sources give no sizes or learning rates.
        The checks of the theory use layers of 4, 5, 4 and 3 units, and symmetric nets of 5 units.

        In that order of phases, which is Xie's, keep g weak. With ReLUs, strong feedback makes the rates
        grow without bound, which raises an error. With sigmoids it holds the free phase where the clamp
        left it, so that learning stops early, and `fit` warns.

        Rolls's deterministic Boltzmann machine has sigmoid units, `feedback=1` and `free_first=True`. On
        the digits we compare it with backpropagation through the same hidden layer to linear outputs,
        each at the best of three learning rates. The checks of speed use units of ±1, which start each
        phase from rest and are updated one at a time.

        The portable task `contrastive_hebbian` learns [handwritten digits](learners.md#data), and runs
        the held-out ones [as spikes](learners.md#from-weights-to-spikes), feedback included. Learning
        itself runs on rates, because the gap between the phases would be lost in the noise of spikes.
    """,
    example="""
        from neuromorph.networks.datasets import split_digits
        from neuromorph.networks.learning import ContrastiveHebbianClassifier, SpikingClassifier

        x_train, x_test, y_train, y_test = split_digits()
        trained = ContrastiveHebbianClassifier(feedback=0.05, epochs=30).fit(x_train, y_train)
        spiking = SpikingClassifier(trained).fit(x_train)
        assert spiking.score(x_test, y_test) > 0.95
    """,
    checks=_checks,
    draw=_draw,
    task=contrastive_hebbian,
    controls={
        "no factor g^(k-L)": lambda quick: is_backpropagation(_nets(quick), rescaled=False),
        "no scale factors in the rule": lambda quick: descends(_symmetric_nets(quick), Unscaled),
        "no learning in the hidden layer": partial(learns_parity, kind=NoHiddenLearning),
    },
    misprints=[
        "Above equation 6.9 the thesis defines the gap as free minus clamped; it is clamped minus free.",
        "In its cost for linear outputs, the factor 1/2 should multiply only the squares.",
        "Its step that raises the error is given as e.x = -0.209. That is the move along the error, "
        "-0.197 from the printed inputs; e.x is 0.631.",
        "It has dx.u at least 0 for all units, which holds for the outputs alone.",
        "It inverts the scale matrix c/a in section 6.6.3 and in the appendix, whose equation for u "
        "also has a stray Q.",
    ],
)
