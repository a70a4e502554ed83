"""A layer whose units compete for each input, and so come to stand for its categories."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import ModelError
from neuromorph.theory.competition import (
    RULES,
    powered,
    softened,
    thresholded,
    unit_length,
    winners,
)
from neuromorph.theory.patterns import random_patterns
from neuromorph.values import not_negative, positive, require, whole

from .learner import Transformer

_MEMORY = 10
"""A conscience remembers about this many samples for each unit."""


class Layer:
    """The weights of competing units while they learn, and the conscience that handicaps them."""

    def __init__(
        self, weights: Floats, compete: Callable[[Floats], Floats], conscience: float
    ) -> None:
        self.weights, self._compete, self._conscience = weights, compete, conscience
        self._excess = np.zeros(len(weights))  # Recent activity in fair shares, less 1.

    def respond(self, x: Floats) -> Floats:
        """Return the rates for one sample, and let the conscience remember them."""
        y = self._compete(self.weights @ x - self._conscience * self._excess)
        if self._conscience and (total := np.abs(y).sum()):
            self._excess += (len(y) * np.abs(y) / total - 1 - self._excess) / (_MEMORY * len(y))
        return y


@dataclass(eq=False, repr=False)
class CompetitiveNet(Transformer):
    """Finds categories without a teacher (Rolls 2016), one sample at a time.

    Each sample x is scaled to length 1, so only its direction counts; a row of zeros gives a tie, which
    the first unit wins. The units compete on ``h = W x``, and learn in proportion to the rates y that
    result. ``weights_`` is (units, inputs).

    Args:
        units: The number of units, and so the most categories.
        competition: ``"winners"`` sets the `active` units with the most input to 1. ``"threshold"``
            gives graded rates of the same sparseness, ``active / units``. ``"power"`` is
            ``(h / max h)^power``, ``"softmax"`` uses `temperature`, and ``"none"`` is ``y = h``.
            ``"scaled-softmax"`` first scales each sample's h to run from 0 to 1, so that the
            competition stays as soft as it was when learning spreads h.
        active: The number of winners, for ``"winners"`` and ``"threshold"``.
        power: The exponent, for ``"power"``.
        temperature: The temperature, for either softmax. A lower one sharpens the competition.
        rule: ``"hebb"`` adds ``y x`` and keeps each unit's weights at length 1; ``"nmda"`` does so only
            for units above half of the highest rate; ``"sum"`` keeps their sum at 1 instead.
            ``"instar"`` adds ``y (x - w)`` and ``"oja"`` adds ``y (x - y w)``, with no rescaling.
        conscience: In training, a unit with k times its fair share of the recent activity has its h
            lowered by ``conscience (k - 1)``. About 0.3 puts every unit to use.
        leak: Lets losers learn a little: the rule sees ``y + leak (1 - y)``.
        connectivity: The share of the inputs that each unit has a synapse from.
        learning_rate: Scales each change; at most 1.
        epochs: The number of passes through the samples, each in a new order.
        centred: Whether each unit's threshold follows its mean activation over the training samples,
            so that ``h = W (x - mean x)``. It keeps one unit from winning all dense samples.
    """

    units: int = 10
    _: KW_ONLY
    competition: Literal["winners", "threshold", "power", "softmax", "scaled-softmax", "none"] = (
        "winners"
    )
    active: int = 1
    power: float = 3.0
    temperature: float = 0.05
    rule: Literal["hebb", "nmda", "sum", "instar", "oja"] = "hebb"
    conscience: float = 0.0
    leak: float = 0.0
    connectivity: float = 1.0
    learning_rate: float = 0.1
    epochs: int = 20
    centred: bool = False

    def fit(self, X: ArrayLike, y: object = None) -> CompetitiveNet:
        """Learn from the rows of `X`, starting from random weights. `y` is ignored."""
        self._train(self._samples(X, fitting=True)[:, None], persistence=0)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return the rates of the units for each sample."""
        h = self._input(X)  # First, as it says so if the net is not fitted.
        return self._compete(h)

    def predict(self, X: ArrayLike) -> Ints:
        """Return the category of each sample: the unit with the most input."""
        return self._input(X).argmax(axis=1)

    def _input(self, X: ArrayLike) -> Floats:
        return (unit_length(self._samples(X)) - self._mean) @ self.weights_.T

    def _competition(self, units: int) -> Callable[[Floats], Floats]:
        active = whole(self.active, self._what("active"), 1, units)
        temperature = positive(self.temperature, "", self._what("temperature"))
        known: dict[str, Callable[[Floats], Floats]] = {
            "winners": winner if active == 1 else partial(winners, active=active),
            "threshold": partial(thresholded, active=active),
            "power": partial(powered, power=positive(self.power, "", self._what("power"))),
            "softmax": partial(softened, temperature=temperature),
            "scaled-softmax": partial(_scaled_softmax, temperature=temperature),
            "none": np.asarray,
        }
        if (name := self._choice("competition", known)) == "threshold":
            rule = f"below units ({units}), so that a threshold can separate winners from losers"
            require(active < units, active, self._what("active"), "", rule)
        return known[name]

    def _train(self, sequences: Floats | Sequence[Floats], persistence: float) -> None:
        """Learn by a trace of the rates, which keeps `persistence` of itself within a sequence."""
        units, inputs = whole(self.units, self._what("units"), 1), self.n_features_in_
        compete, learn = self._competition(units), RULES[self._choice("rule", RULES)]
        rate, leak = self._share("learning_rate", zero=False), self._share("leak")
        conscience = not_negative(self.conscience, "", self._what("conscience"))
        synapses = max(round(self._share("connectivity", zero=False) * inputs), 1)
        if self.centred not in (True, False):
            raise ModelError(
                f"{self._what('centred')} is {self.centred!r:.80}, but must be True or False."
            )

        rng, sequences = self._generator(), [unit_length(each) for each in sequences]
        mean = np.vstack(sequences).mean(axis=0) if self.centred else np.zeros(inputs)
        wired = random_patterns(units, inputs, synapses, rng)
        w = unit_length(wired * rng.random((units, inputs)))
        w = learn(w, w, np.zeros((units, 1)), rate)  # Brings them to the rule's own scale.
        layer = Layer(w, compete, conscience)
        for _ in self._rounds(self.epochs):
            for k in rng.permutation(len(sequences)):
                trace = np.zeros(units)
                for x in sequences[k]:
                    trace = (1 - persistence) * layer.respond(x - mean) + persistence * trace
                    taught = (leak + (1 - leak) * trace)[:, None]
                    layer.weights = learn(layer.weights, wired * x, taught, rate)
        self._require_finite(layer.weights)
        self.weights_, self._compete, self._mean = layer.weights, compete, mean


def winner(h: Floats) -> Floats:
    """Return what `winners` does for one winner, several times as fast."""
    return np.asarray(np.arange(h.shape[-1]) == h.argmax(axis=-1)[..., None], float)


def _scaled_softmax(h: Floats, temperature: float) -> Floats:
    spread = h.max(axis=-1, keepdims=True) - h.min(axis=-1, keepdims=True)
    return softened(h / np.where(spread > 0, spread, 1), temperature)
