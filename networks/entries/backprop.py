"""The checks, figure and text of ``backprop``."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from neuromorph.arrays import Floats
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


def _gradient_error(activation: str, output: str, seed: int) -> float:
    rng = generator(seed, "gradients")
    layers = Layers.random([4, 5, 4, 3], rng, activation, output)
    for bias in layers.biases:  # Off 0, where a ReLU above silent ones has no slope.
        bias += rng.normal(0, 0.3, bias.shape)
    x, targets = rng.normal(size=(6, 4)), rng.normal(size=(6, 3))
    return gradient_error(layers.parameters, lambda: squared_error(layers, x, targets))


def _parity(bits: int, hidden: tuple[int, ...], seed: int) -> tuple[bool, Floats]:
    """Say whether sigmoid units learn if an odd number of inputs is on, and give the cost's course."""
    x = np.array(list(product([-1, 1], repeat=bits)))
    odd = x.prod(axis=1) > 0
    net = BackpropClassifier(hidden, "sigmoid", "sigmoid", learning_rate=2, epochs=1000)
    return net.set_params(random_state=seed).fit(x, odd).score(x, odd) == 1, net.loss_curve_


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

    seeds = range(10 if quick else 40)

    def learned(bits: int, *hidden: int) -> float:
        return float(np.mean([_parity(bits, hidden, seed)[0] for seed in seeds]))

    claim = "Share of runs that learn XOR and 4-bit parity, with 6 and 16 hidden units"
    yield within(claim, [learned(2, 6), learned(4, 16)], low=0.9, basis="published")
    yield within("With no hidden layer, none learns XOR", learned(2), high=0, basis="published")
    claim = "With 2 hidden units, this share sticks in a local minimum of XOR"
    yield within(claim, 1 - learned(2, 2), 0.01, 0.99, basis="published")

    few, many = (np.mean([_errors_on_a_noisy_curve(n, s) for s in seeds], axis=0) for n in (4, 64))
    claim = "Error on 12 noisy samples of a sine, with 4 and 64 hidden units"
    yield ordered(claim, [few[0], many[0]], "falling", basis="own")
    claim = "Fewer hidden units generalise better: their error against the sine itself"
    yield ordered(claim, [few[1], many[1]], "rising", basis="published")
    yield from digit_checks(BackpropClassifier, 95, quick)


def _draw(figure: Canvas) -> None:
    xor, digits, spikes = figure.subplots(1, 3)
    for seed in range(10):
        solved, cost = _parity(2, (2,), seed)
        xor.semilogy(cost, color="C0" if solved else "C3", linewidth=1)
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
)
