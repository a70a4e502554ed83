"""The checks, figure and text of ``backprop``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from neuromorph.catalogue import Canvas, Check, Entry, ordered, within
from neuromorph.theory.layers import ACTIVATIONS, Layers
from neuromorph.theory.patterns import generator

from ..datasets import split_digits
from ..learning.backpropagation import (
    BackpropClassifier,
    BackpropRegressor,
    backprop,
    squared_error,
)
from ._digits import digit_checks, draw_answer
from ._gradients import gradient_error
from ._parity import FixedHidden, parity

_STUCK = 0.05  # A cost of XOR far above that of the runs that solve it.


class _NoErrorBack(FixedHidden, BackpropClassifier):
    pass


def _gradient_error(activation: str, output: str, seed: int) -> float:
    rng = generator(seed, "gradients")
    layers = Layers.random([4, 5, 4, 3], rng, activation, output)
    for bias in layers.biases:  # Off 0, where a ReLU above silent ones has no slope.
        bias += rng.normal(0, 0.3, bias.shape)
    x, targets = rng.normal(size=(6, 4)), rng.normal(size=(6, 3))
    return gradient_error(layers.parameters, lambda: squared_error(layers, x, targets))


def _trained(
    bits: int,
    hidden: tuple[int, ...],
    seed: int,
    epochs: int = 1000,
    kind: type[BackpropClassifier] = BackpropClassifier,
) -> BackpropClassifier:
    net = kind(hidden, "sigmoid", "sigmoid", learning_rate=2, epochs=epochs, random_state=seed)
    return net.fit(*parity(bits))


def _seeds(quick: bool) -> range:
    return range(10 if quick else 40)


def _learns_parity(quick: bool, kind: type[BackpropClassifier] = BackpropClassifier) -> Check:
    solved = [
        [_trained(bits, (n,), seed, kind=kind).score(*parity(bits)) == 1 for seed in _seeds(quick)]
        for bits, n in ((2, 6), (4, 16))
    ]
    claim = "Share of runs that learn XOR and 4-bit parity, with 6 and 16 hidden units"
    found = within(claim, np.mean(solved, axis=1), low=0.9, basis="own")
    return found.as_main("Rolls: backpropagation")


def _minimum_checks(seeds: range) -> Iterator[Check]:
    slow = [seed for seed in seeds if _trained(2, (2,), seed).loss_curve_[-1] > _STUCK]
    costs = np.array([_trained(2, (2,), seed, 3000).loss_curve_[-1] for seed in slow])
    stuck = costs[costs > _STUCK]
    claim = "With 2 hidden units, a minority of runs still fail XOR after 3,000 epochs: their share"
    yield within(claim, len(stuck) / len(seeds), 0.05, 0.45, basis="own")
    # One answer for two patterns of unlike targets costs 1/8, and one for three patterns 1/6.
    gaps = np.abs(stuck[:, None] / [1 / 8, 1 / 6] - 1).min(axis=1)
    claim = "They sit in local minima that confuse 2 or 3 patterns: relative gap to a cost of 1/8 or 1/6"
    yield within(claim, gaps.max() if gaps.size else np.nan, high=0.01, basis="derived")


def _trials_per_weight(seed: int) -> float:
    """Count the digits shown until 95% of the held-out ones are right, over the number of weights."""
    data = split_digits(seed)
    for epochs in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48):
        net = BackpropClassifier(epochs=epochs, random_state=seed).fit(*data[::2])
        if net.score(*data[1::2]) >= 0.95:
            return epochs * len(data.x_train) / sum(w.size for w in net.layers_.weights)
    return np.inf


def _errors_on_a_noisy_curve(hidden: int, seed: int) -> list[float]:
    """Return the squared errors on 12 noisy samples of a sine, and against the sine between them."""
    x, between = np.linspace(-2, 2, 12)[:, None], np.linspace(-2, 2, 200)[:, None]
    y = np.sin(x) + generator(seed, "curve").normal(0, 0.3, x.shape)
    net = BackpropRegressor(
        hidden, learning_rate=0.03, momentum=0.98, epochs=1500, random_state=seed
    )
    net.fit(x, y)
    return [np.mean((net.predict(a) - b) ** 2) for a, b in ((x, y), (between, np.sin(between)))]


def _checks(quick: bool) -> Iterator[Check]:
    errors = [_gradient_error(*case) for case in product(ACTIVATIONS, ACTIVATIONS, (0, 1))]
    claim = "Largest relative error of the gradients against finite differences, for any activation"
    yield within(claim, max(errors), high=1e-6, basis="derived")

    seeds = _seeds(quick)
    yield _learns_parity(quick)
    flat = [_trained(2, (), seed).score(*parity(2)) == 1 for seed in seeds[::4]]
    yield within("With no hidden layer, none learns XOR", np.mean(flat), high=0, basis="published")
    yield from _minimum_checks(seeds)
    claim = "Trials are of the order of the number of weights: their ratio at 95% of the digits"
    yield within(claim, [_trials_per_weight(s) for s in seeds[::10]], 0.1, 10, basis="published")

    few, many = (np.mean([_errors_on_a_noisy_curve(n, s) for s in seeds], axis=0) for n in (4, 64))
    claim = "Error on 12 noisy samples of a sine, with 4 and 64 hidden units"
    yield ordered(claim, [few[0], many[0]], "falling", basis="own")
    claim = "Fewer hidden units generalise better: their error against the sine itself"
    yield ordered(claim, [few[1], many[1]], "rising", basis="published")
    yield from digit_checks(BackpropClassifier, 95, quick)


def _draw(figure: Canvas) -> None:
    xor, digits, spikes = figure.subplots(1, 3)
    for seed in range(10):
        cost = _trained(2, (2,), seed).loss_curve_
        xor.semilogy(cost, color="C3" if cost[-1] > _STUCK else "C0", linewidth=1)
    xor.set(xlabel="epoch", ylabel="cost", title="XOR with 2 hidden units; red runs stick")
    data, epochs = split_digits(), [1, 2, 5, 10, 20, 50, 100]
    nets = [BackpropClassifier(epochs=n).fit(data.x_train, data.y_train) for n in epochs]
    for name, x, y in ("trained on", *data[::2]), ("held out", *data[1::2]):
        digits.semilogx(epochs, [100 * net.score(x, y) for net in nets], ".-", label=name)
    digits.set(xlabel="epochs", ylabel="correct (%)", title="Handwritten digits")
    digits.legend(frameon=False)
    draw_answer(backprop(), spikes)


ENTRY = Entry(
    summary="Hidden layers learn by gradient descent, and then run as spikes",
    source="Rolls 2016; MacLennan 2017",
    notes="""
        `BackpropClassifier` and `BackpropRegressor` descend the squared error, in batches and with
        momentum. The book gives no sizes or rates, and leaves out the biases.

        The portable task `backprop` learns [handwritten digits](learners.md#data) with 64 hidden units,
        and runs the held-out ones [as spikes](learners.md#from-weights-to-spikes).
    """,
    example="""
        from neuromorph.networks.datasets import split_digits
        from neuromorph.networks.learning import BackpropClassifier, SpikingClassifier

        x_train, x_test, y_train, y_test = split_digits()
        trained = BackpropClassifier(hidden=(64,)).fit(x_train, y_train)
        spiking = SpikingClassifier(trained).fit(x_train)
        assert spiking.score(x_test, y_test) > 0.95
    """,
    checks=_checks,
    draw=_draw,
    task=backprop,
    controls={"no error passed back": partial(_learns_parity, kind=_NoErrorBack)},
)
