"""What makes a model a reinforcement learner: it is fitted to an environment, episode by episode."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import whole

from .environments import Environment
from .interaction import Interaction
from .learner import Learner

if TYPE_CHECKING:
    from typing_extensions import Self

Episode: TypeAlias = Callable[[Interaction, Floats], None]
"""Acts and learns from a first observation until the episode is over."""


@dataclass(eq=False, repr=False, kw_only=True)
class Agent(Learner):
    """The base of the reinforcement learners. `random_state` seeds the environment too.

    Args:
        episodes: How many each call of `fit` or `partial_fit` runs.
        max_steps: An episode that has not ended after so many steps is an error.

    Attributes:
        rewards_: The total reward of each episode since `fit`.
        actions_: The environment's actions.
    """

    episodes: int = 500
    max_steps: int = 10_000

    def fit(self, environment: Environment) -> Self:
        """Learn from the beginning."""
        return self._train(environment, afresh=True)

    def partial_fit(self, environment: Environment) -> Self:
        """Go on learning, in this or another environment with the same inputs and actions."""
        return self._train(environment, afresh=not hasattr(self, "rewards_"))

    def _train(self, environment: Environment, *, afresh: bool) -> Self:
        world = Interaction(environment, type(self).__name__, self.max_steps)
        count, episode = whole(self.episodes, self._what("episodes"), 1), self._rule()
        rng = self._generator() if afresh else self._rng
        first = world.reset(seed=int(rng.integers(2**31)))
        if afresh:
            self._rng: np.random.Generator = rng
            self._start(world.inputs, len(world.actions))
            self.n_features_in_, self.actions_ = world.inputs, world.actions
            self.rewards_: Floats = np.zeros(0)
        elif world.inputs != self.n_features_in_ or list(world.actions) != list(self.actions_):
            raise ModelError(
                f"{self._what('the environment')} has {world.inputs} inputs and the actions "
                f"{world.actions}, but the weights are for {self.n_features_in_} and "
                f"{self.actions_}. Call fit to begin anew."
            )
        totals = []
        try:
            with np.errstate(over="ignore", invalid="ignore"):  # Each episode checks its weights.
                for number in self._rounds(count, "episodes"):
                    episode(world, world.reset() if number else first)
                    totals.append(world.total)
        finally:  # An interrupted run keeps the record of what it has learned from.
            self.rewards_ = np.append(self.rewards_, totals)
        return self

    def _start(self, inputs: int, actions: int) -> None:
        """Make the first weights."""
        raise NotImplementedError

    def _rule(self) -> Episode:
        """Check the arguments, and return the episode that they describe."""
        raise NotImplementedError

    def _choose(self, scores: Floats) -> tuple[int, Floats]:
        """Return the largest of the scores after Gumbel noise, and the chance that each had."""
        noisy = scores + self._rng.gumbel(size=len(scores))
        return int(noisy.argmax()), np.exp(scores - np.logaddexp.reduce(scores))
