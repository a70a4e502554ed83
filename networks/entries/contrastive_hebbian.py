"""The checks, figure and text of ``contrastive-hebbian``."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within
from neuromorph.theory.patterns import generator

from ..datasets import split_digits
from ..learning.backpropagation import BackpropClassifier
from ..learning.boltzmann import Boltzmann
from ..learning.contrastive import ContrastiveHebbianClassifier, contrastive_hebbian
from ._digits import digit_checks, draw_answer
from ._symmetric import symmetric_checks
from ._weak_feedback import update_error, weak_feedback_checks

_PATIENCE = 1000  # Sweeps.


def _parity(bits: int) -> tuple[Floats, Floats]:
    x = np.array(list(product([-1.0, 1.0], repeat=bits)))
    return x, x.prod(axis=1)


def _learns_xor(feedback: float, seed: int) -> bool:
    net = ContrastiveHebbianClassifier(
        6, "sigmoid", "sigmoid", feedback, learning_rate=2, epochs=200
    )
    with warnings.catch_warnings():  # Strong feedback is meant to fail.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return net.set_params(random_state=seed).fit(*_parity(2)).score(*_parity(2)) == 1


def _work(bits: int, stochastic: bool, seed: int, sweeps: int = 4, rate: float = 0.6) -> float:
    """Count the sweeps in each phase until a Boltzmann machine gives every parity 9 times in 10."""
    rng, (x, parity) = generator(seed, "boltzmann"), _parity(bits)
    x, visible, hidden = np.insert(x, 0, 1, axis=1), bits + 2, 2 * bits
    w = np.pad(rng.normal(0, 0.5, (hidden, visible)), [(visible, 0), (0, hidden)])
    machine = Boltzmann(w + w.T, stochastic, sweeps, rng)
    for work in range(sweeps, _PATIENCE + 1, sweeps):
        machine.learn(x, parity[:, None], rate)
        if work % 16 == 0 and np.all(machine.means(x)[:, 0] * parity > 0.8):
            return work
    return np.inf


def _boltzmann_checks(seeds: range, quick: bool) -> Iterator[Check]:
    def median_work(*settings: Any) -> Floats:
        runs = [[_work(3, stochastic, s, *settings) for s in seeds] for stochastic in (False, True)]
        return np.median(runs, axis=1)

    work = median_work()
    claim = "Deterministic and stochastic Boltzmann machines learn 3-bit parity: median sweeps"
    yield within(claim, work, high=_PATIENCE, basis="published")
    claim = "With the same settings, the stochastic one needs more work"
    yield ordered(claim, list(work), "rising", basis="published")
    if not quick:
        best = np.min([median_work(*each) for each in product([1, 2, 4], [0.6, 1.2])], axis=0)
        claim = (
            "So it does with each at its best of 1, 2 or 4 sweeps a phase and two learning rates"
        )
        yield ordered(claim, list(best), "rising", basis="published")
        solved = [[_work(2, stochastic, s) < np.inf for s in seeds] for stochastic in (False, True)]
        claim = "Share of each that learns XOR"
        yield within(claim, np.mean(solved, axis=1), low=0.8, basis="published")


def _lead(seed: int) -> float:
    data = split_digits(seed)
    exact, ours = (
        kind(epochs=50, random_state=seed).fit(*data[::2]).score(*data[1::2])
        for kind in (BackpropClassifier, ContrastiveHebbianClassifier)
    )
    return 100 * (exact - ours)


def _checks(quick: bool) -> Iterator[Check]:
    yield from weak_feedback_checks(range(20 if quick else 100))
    yield from symmetric_checks(range(10 if quick else 50))
    seeds = range(10 if quick else 40)
    weak, equal = (float(np.mean([_learns_xor(g, seed) for seed in seeds])) for g in (0.05, 1))
    claim = "Share of runs in which 6 hidden sigmoid units learn XOR, at g = 0.05"
    yield within(claim, weak, low=0.9, basis="published")
    claim = "Feedback as strong as the way up does worse: that share at g = 0.05 and 1"
    yield ordered(claim, [weak, equal], "falling", basis="own")
    yield from _boltzmann_checks(range(7 if quick else 40), quick)
    yield from digit_checks(ContrastiveHebbianClassifier, 95, quick)
    if not quick:
        claim = (
            "Points by which backpropagation leads on the digits after 50 epochs: mean of 10 splits"
        )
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

        Keep g weak. With ReLUs, strong feedback makes the rates grow without bound, which raises an
        error. With sigmoids it holds the free phase where the clamp left it, so that learning stops
        early, and `fit` warns. The Boltzmann machines of the checks have g = 1, and avoid this by
        starting each phase from rest. Two of the book's remarks hardly show here. With weak feedback the
        rule learns the digits as well as backpropagation does, not less well. And the deterministic
        machine learns 3-bit parity about twice as fast as the stochastic one, not ten times.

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
