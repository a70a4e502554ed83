"""A critic that learns what reward is to come, and an actor that learns from the critic's error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Array, Floats
from neuromorph.values import not_negative

from .agent import Agent, Episode
from .interaction import Interaction


@dataclass(eq=False, repr=False)
class Critic(Agent):
    """Learns the value ``v = w.x`` of observations by temporal differences, acting at random.

    ::

        D(t) = r(t) + discount v(t) - v(t-1)
        dw = learning_rate D(t) x(t-1)

    v(t) is 0 once an episode has terminated, but not if it was only truncated.

    Args:
        learning_rate: The size of a step.
        discount: What a reward is worth one step earlier, from 0 to 1.
        trace: From 0 to 1. Above 0, an error also changes the weights of the inputs n steps before
            x(t-1), by ``(discount trace)^n`` as much.
        bias: A constant input beside the observation. With 0, a blank observation has no value.

    Attributes:
        weights_: (1, inputs + 1). The last column is that of `bias`.
        errors_: An array for each episode since `fit`, with the error D of each of its steps.
    """

    learning_rate: float = 0.1
    discount: float = 0.95
    trace: float = 0.0
    bias: float = 0.0

    def value(self, observations: ArrayLike) -> Floats:
        """Return the discounted reward that is expected after each row."""
        return self._inputs(observations) @ self.weights_[0, :]

    def predict(self, observations: ArrayLike) -> Array:
        """Return the `value` of each row."""
        return self.value(observations)

    def _inputs(self, observations: ArrayLike) -> Floats:
        x = self._samples(observations)
        return np.column_stack([x, np.full(len(x), self.bias)])

    def _start(self, inputs: int, actions: int) -> None:
        self.weights_ = np.zeros((1, inputs + 1))
        self.errors_: list[Floats] = []

    def _actor(self) -> Floats:
        """Return the weights that choose the actions. Zeros choose at random."""
        return np.zeros((len(self.actions_), self.weights_.size))

    def _actor_rate(self) -> float:
        return 0.0

    def _rule(self) -> Episode:
        rate = not_negative(self.learning_rate, "", self._what("learning_rate"))
        bias = np.array([not_negative(self.bias, "", self._what("bias"))])
        actor_rate, discount = self._actor_rate(), self._share("discount")
        decay = discount * self._share("trace")

        def episode(world: Interaction, first: Floats) -> None:
            critic, actor, errors = self.weights_[0], self._actor(), []
            x, u = np.concatenate([first, bias]), np.eye(len(actor))
            seen, done = np.zeros(critic.shape), np.zeros(actor.shape)  # The traces.
            while not world.over:
                action, mean_u = self._choose(actor @ x)
                seen = decay * seen + x
                done = decay * done + (u[action] - mean_u)[:, None] * x
                observation, r, terminated = world.step(action)
                before, x = x, np.concatenate([observation, bias])
                error = r + (0 if terminated else discount * (critic @ x)) - critic @ before
                critic += rate * error * seen
                actor += actor_rate * error * done
                errors.append(error)
            self._require_finite(critic, actor)
            self.errors_.append(np.array(errors))

        return episode


@dataclass(eq=False, repr=False)
class ActorCritic(Critic):
    """A `Critic` whose error D also teaches an actor, which has a unit for each action.

    The unit with the most input after Gumbel noise acts. It has u = 1 and the others 0, so their
    mean ``<u>`` for an observation is the softmax of their inputs::

        dw = actor_rate D(t) (u(t-1) - <u>) x(t-1)

    `trace` and `bias` apply to the actor as to the critic.

    Args:
        actor_rate: The size of the actor's step.

    Attributes:
        actor_weights_: (actions, inputs + 1).
    """

    bias: float = 1.0
    actor_rate: float = 0.1

    def predict(self, observations: ArrayLike) -> Array:
        """Return the action that each row evokes without noise."""
        h = self._inputs(observations) @ self.actor_weights_.T
        return np.asarray(self.actions_[h.argmax(axis=1)])

    def _start(self, inputs: int, actions: int) -> None:
        super()._start(inputs, actions)
        self.actor_weights_ = np.zeros((actions, inputs + 1))

    def _actor(self) -> Floats:
        return self.actor_weights_

    def _actor_rate(self) -> float:
        return not_negative(self.actor_rate, "", self._what("actor_rate"))
