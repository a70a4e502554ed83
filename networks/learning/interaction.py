"""A learner's dealings with an environment, of which nothing is taken on trust."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, scalar, whole

from .environments import Environment

_RESET = ("observation", "info")
_STEP = ("observation", "reward", "terminated", "truncated", "info")


class Interaction:
    """Runs an environment with actions counted from 0, and checks all that it returns.

    The first reset seeds the environment and tells the number of `inputs`. `total` is the reward of
    the episode so far, and `over` says whether it has ended.
    """

    def __init__(self, environment: Environment, owner: str, max_steps: int) -> None:
        self._environment, self._what = environment, f"{owner}: the environment"
        self._max_steps = whole(max_steps, f"{owner}: max_steps", 1)
        methods = (getattr(environment, name, None) for name in ("reset", "step"))
        if isinstance(environment, type) or not all(map(callable, methods)):
            raise ModelError(
                f"{self._what} is {environment!r:.80}, but must be an object with reset(), step() "
                "and action_space. For samples and labels, give Discrimination(X, y)."
            )
        space: Any = getattr(environment, "action_space", None)
        if not hasattr(space, "n") or getattr(space, "shape", None):
            raise ModelError(
                f"{self._what}'s action_space is {space!r:.80}, but must be one discrete choice. "
                "Give it the number of actions as `n`."
            )
        count = whole(space.n, f"{self._what}'s action_space.n", 1)
        self.actions = getattr(space, "start", 0) + np.arange(count)
        self.inputs = 0

    def reset(self, seed: int | None = None) -> Floats:
        """Begin an episode, and return its first observation."""
        self.total, self.over, self._steps = 0.0, False, 0
        observation, _ = self._unpacked(self._environment.reset(seed=seed), "reset", _RESET)
        return self._observed(observation)

    def step(self, choice: int) -> tuple[Floats, float, bool]:
        """Return the next observation, the reward, and whether the episode has terminated."""
        if self._steps == self._max_steps:
            raise ModelError(
                f"{self._what} has not ended an episode after max_steps, {self._max_steps:,}. "
                "Have its step() return terminated or truncated, or raise max_steps."
            )
        self._steps += 1
        answer = self._environment.step(int(self.actions[choice]))
        observation, reward, terminated, truncated, _ = self._unpacked(answer, "step", _STEP)
        if not (isinstance(reward, float) and math.isfinite(reward)):
            reward = scalar(reward, "", self._at("reward"))
        for name, flag in (("terminated", terminated), ("truncated", truncated)):
            if not isinstance(flag, int | np.bool_ | np.integer) or flag not in (0, 1):
                raise ModelError(f"{self._at(name)} is {flag!r:.80}, but must be True or False.")
        self.total, self.over = self.total + reward, terminated or truncated
        return self._observed(observation), reward, terminated

    def _unpacked(self, answer: Any, method: str, parts: tuple[str, ...]) -> tuple[Any, ...]:
        if not isinstance(answer, tuple) or len(answer) != len(parts):
            raise ModelError(
                f"{self._what}'s {method}() gave {answer!r:.80}, but must give ({', '.join(parts)})."
            )
        return answer

    def _observed(self, observation: Any) -> Floats:
        # `numbers` would double the cost of a step, so it sees only what is not plainly sound.
        plain = type(observation) is np.ndarray and observation.dtype.kind in "biuf"
        if not (plain and np.isfinite(observation).all()):
            observation = numbers(observation, "", self._at("observation"))
        self.inputs = self.inputs or observation.size
        if observation.shape != (self.inputs,) or not self.inputs:
            rule = f"keep the shape ({self.inputs},) of the first"
            if observation.ndim != 1 or not self.inputs:
                rule = (
                    "be a vector. Flatten an array, and give a state's number as a one-hot vector"
                )
            raise ModelError(
                f"{self._at('observation')} has shape {observation.shape}, but must {rule}."
            )
        return np.array(observation, np.float64)

    def _at(self, part: str) -> str:
        return f"{self._what}'s {part} after {self._steps:,} steps"
