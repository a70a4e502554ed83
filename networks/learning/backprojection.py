"""Two senses converge on one competitive layer, whose feedback guides their own categories."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.theory.competition import hebb, unit_length
from neuromorph.theory.patterns import generator

from .competitive_net import Layer, winner

_RATE, _CONSCIENCE, _EPOCHS = 0.1, 0.3, 40


def guided_categories(
    senses: Sequence[Floats], gains: Sequence[float], units: int, feedback: float, seed: int
) -> list[Ints]:
    """Train all layers at once (Rolls 2016), and return each sense's winners for its input alone.

    For each sample, the lower layers answer and drive the upper one. Its winner is fed back, they
    compete again, and every layer learns.

    Args:
        senses: The samples of each sense, in rows that belong together.
        gains: The strength of each sense: the length of its layer's input, and of its output.
        units: The number of units in every layer.
        feedback: The length of the back-projected input.
        seed: Decides the first weights and the order of the samples.
    """
    rng, senses = generator(seed, "back-projections"), [unit_length(x) for x in senses]

    def layer(inputs: int) -> Layer:
        return Layer(unit_length(rng.random((units, inputs))), winner, _CONSCIENCE)

    def teach(layer: Layer, x: Floats) -> Floats:
        x = unit_length(x)
        y = layer.respond(x)
        layer.weights = hebb(layer.weights, x, y[:, None], _RATE)
        return y

    def forward(layer: Layer, x: Floats) -> Floats:
        return winner(x @ layer.weights[:, :-units].T)

    lower, upper = [layer(x.shape[1] + units) for x in senses], layer(units * len(senses))
    for _ in range(_EPOCHS):
        for k in rng.permutation(len(senses[0])):
            rates = [
                g * forward(each, x[k]) for each, x, g in zip(lower, senses, gains, strict=True)
            ]
            back = feedback * teach(upper, np.concatenate(rates))
            for each, x, g in zip(lower, senses, gains, strict=True):
                teach(each, np.concatenate([g * x[k], back]))
    return [forward(each, x).argmax(axis=1) for each, x in zip(lower, senses, strict=True)]
