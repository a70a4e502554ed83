"""Noisy binary units that all learn from one signal of reward or penalty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import ModelError
from neuromorph.values import not_negative, positive, whole

from .agent import Agent, Episode
from .interaction import Interaction

_BIAS = np.ones(1)


@dataclass(eq=False, repr=False)
class RewardPenalty(Agent):
    """The associative reward-penalty rule of Barto (1985), for rewards that follow at once.

    A unit gives y = +1 if ``h + noise >= 0`` and else -1, so ``E[y|h] = tanh(h / (2 noise))``::

        dw = learning_rate (y - E[y|h]) x              after a reward of +1
        dw = learning_rate penalty (-y - E[y|h]) x     after one of -1

    Other rewards scale these steps by their size. One output unit chooses between two actions. With
    more, each has a unit, the most excited alone gives +1, and -y stands for the mean output of the
    actions not taken.

    Args:
        hidden: The sizes of the layers between input and output.
        learning_rate: The size of a step after a reward.
        penalty: The size of a step after a penalty, as a share of `learning_rate`.
        noise: The scale of the logistic noise.

    Attributes:
        weights_: A (post, pre + 1) array for each layer. The last column is the bias.
    """

    hidden: Sequence[int] = ()
    learning_rate: float = 0.2
    penalty: float = 0.05
    noise: float = 0.5

    def predict(self, observations: ArrayLike) -> Ints:
        """Return the action that each row evokes without noise."""
        x = self._samples(observations)
        for w in self.weights_:
            h = x @ w[:, :-1].T + w[:, -1]
            x = np.where(h >= 0, 1.0, -1.0)
        return np.asarray(self.actions_[(h @ _outputs(len(self.actions_)).T).argmax(axis=1)])

    def _start(self, inputs: int, actions: int) -> None:
        if actions < 2:
            raise ModelError(f"{self._what('the environment')} has one action. Give two or more.")
        if not np.iterable(self.hidden):
            raise ModelError(
                f"{self._what('hidden')} is {self.hidden!r}. Give a size for each layer, as (8,)."
            )
        hidden = [whole(size, self._what("a size in hidden"), 1) for size in self.hidden]
        sizes = [inputs, *hidden, _outputs(actions).shape[1]]
        self.weights_ = [np.zeros((post, pre + 1)) for pre, post in pairwise(sizes)]

    def _rule(self) -> Episode:
        rate = not_negative(self.learning_rate, "", self._what("learning_rate"))
        penalty, noise = self._share("penalty"), positive(self.noise, "", self._what("noise"))

        def episode(world: Interaction, x: Floats) -> None:
            outputs = _outputs(len(world.actions))
            while not world.over:
                action, layers = self._respond(x, outputs, noise)
                x, r, _ = world.step(action)
                for w, (pre, y, opposite, expected) in zip(self.weights_, layers, strict=True):
                    error = y - expected if r > 0 else penalty * (opposite - expected)
                    w += rate * abs(r) * error[:, None] * pre
            self._require_finite(*self.weights_)

        return episode

    def _respond(self, x: Floats, outputs: Floats, noise: float) -> tuple[int, list[list[Floats]]]:
        """Return an action, and each layer's input, output y, -y and E[y|h]."""
        layers = []
        for w in self.weights_[:-1]:
            h = w @ (pre := np.concatenate([x, _BIAS]))
            x = np.copysign(1.0, h + self._rng.logistic(0, noise, len(h)))
            layers.append([pre, x, -x, np.tanh(h / (2 * noise))])
        h = self.weights_[-1] @ (pre := np.concatenate([x, _BIAS]))
        action, chances = self._choose(outputs @ h / (2 * noise))
        others = (outputs.sum(axis=0) - outputs[action]) / (len(outputs) - 1)
        return action, [*layers, [pre, outputs[action], others, chances @ outputs]]


@cache
def _outputs(actions: int) -> Floats:
    """Return the states of the output units, with a row for each action."""
    return np.array([[-1.0], [1.0]]) if actions == 2 else 2 * np.eye(actions) - 1
