"""What a reinforcement learner acts in: an interface in Gymnasium's shape, and four small tasks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.errors import ModelError
from neuromorph.values import numbers, require, scalar, whole

Start: TypeAlias = tuple[ArrayLike, dict[str, Any]]
Step: TypeAlias = tuple[ArrayLike, SupportsFloat, bool, bool, dict[str, Any]]


class Environment(Protocol):
    """A task with vectors to observe and actions to choose among. Gymnasium's also work."""

    @property
    def action_space(self) -> Any:
        """Anything whose ``n`` counts the actions. They run from its ``start``, or else from 0."""

    def reset(self, *, seed: int | None = None) -> Start:
        """Begin an episode, and return ``(observation, info)``. Without a seed, draws go on."""

    def step(self, action: int, /) -> Step:
        """Act, and return ``(observation, reward, terminated, truncated, info)``.

        No reward can follow a terminated episode. A truncated one was only cut short.
        """


class _Actions(NamedTuple):
    n: int


class _Task:
    """Keeps the draws, and refuses a step that cannot be taken."""

    def __init__(self, actions: int) -> None:
        self.action_space = _Actions(actions)
        self._name, self._rng, self._over = type(self).__name__, np.random.default_rng(), True

    def reset(self, *, seed: int | None = None) -> Start:
        if seed is not None:
            self._rng = np.random.default_rng(whole(seed, f"{self._name}: seed"))
        self._time, self._over = 0, False
        return self._begin(), {}

    def step(self, action: int, /) -> Step:
        if self._over:
            raise ModelError(f"{self._name}: no episode is under way. Call reset() first.")
        action = whole(action, f"{self._name}: action", 0, self.action_space.n - 1)
        self._time += 1
        observation, reward, terminated, truncated = self._advance(action)
        self._over = terminated or truncated
        return observation, reward, terminated, truncated, {}

    def _begin(self) -> Floats:
        raise NotImplementedError

    def _advance(self, action: int) -> tuple[Floats, float, bool, bool]:
        raise NotImplementedError


class Discrimination(_Task):
    """Shows a random row of `patterns`, and pays +1 for its action in `answers`, else -1.

    An episode is one trial. The actions run from 0 to the largest answer, or to 1 at least.
    """

    def __init__(self, patterns: ArrayLike, answers: ArrayLike) -> None:
        self._patterns = numbers(patterns, "", "Discrimination: patterns")
        self._answers = _actions(answers, "Discrimination: answers")
        if self._patterns.ndim != 2 or len(self._patterns) != len(self._answers):
            raise ModelError(
                f"Discrimination: patterns has shape {self._patterns.shape}. "
                f"Give a row for each of the {len(self._answers)} answers."
            )
        super().__init__(max(*self._answers, 1) + 1)

    def _begin(self) -> Floats:
        self._shown = self._rng.integers(len(self._answers))
        return self._patterns[self._shown, :]

    def _advance(self, action: int) -> tuple[Floats, float, bool, bool]:
        reward = 1.0 if action == self._answers[self._shown] else -1.0
        return self._patterns[self._shown, :], reward, True, False


class CuedReward(_Task):
    """Pavlov's task: step 0 brings a random cue, and step `delay` its reward. The only action is to wait.

    Each cue starts a delay line of its own: input ``cue * delay + t`` is on t steps after it.
    No input is on before the cue, or with the reward.

    Args:
        rewards: The reward that follows each cue.
        delay: The number of steps from the cue to the reward.
        probability: The chance that the reward is given.
    """

    def __init__(self, rewards: ArrayLike = 1.0, delay: int = 5, probability: float = 1.0) -> None:
        super().__init__(actions=1)
        self._rewards = _some(rewards, "CuedReward: rewards")
        self._delay = whole(delay, "CuedReward: delay", 1)
        self._chance = scalar(probability, "", "CuedReward: probability")
        require(0 <= self._chance <= 1, self._chance, "CuedReward: probability", "", "from 0 to 1")

    def _begin(self) -> Floats:
        self._cue = self._rng.integers(len(self._rewards))
        return np.zeros(len(self._rewards) * self._delay)

    def _advance(self, action: int) -> tuple[Floats, float, bool, bool]:
        lines = np.zeros((len(self._rewards), self._delay))
        if self._time > self._delay:
            given = self._rng.random() < self._chance
            return lines.ravel(), float(given * self._rewards[self._cue]), True, False
        lines[self._cue, self._time - 1] = 1
        return lines.ravel(), 0.0, False, False


class Maze(_Task):
    """A row of forks, each with an input of its own. Taking all the `turns` in order pays 1.

    A wrong turn ends the episode with nothing. The actions run from 0 to the largest turn, or to 1
    at least.
    """

    def __init__(self, turns: Sequence[int] = (1, 0, 0, 1)) -> None:
        self._turns = _actions(turns, "Maze: turns")
        super().__init__(max(*self._turns, 1) + 1)

    def _begin(self) -> Floats:
        return np.eye(1, len(self._turns)).ravel()

    def _advance(self, action: int) -> tuple[Floats, float, bool, bool]:
        fork, right = np.zeros(len(self._turns)), action == self._turns[self._time - 1]
        if not right or self._time == len(self._turns):
            return fork, float(right), True, False
        fork[self._time] = 1
        return fork, 0.0, False, False


class Pole(_Task):
    """The pole on a cart of Barto, Sutton and Anderson (1983), without friction.

    Action 0 pushes left and 1 right, with 10 N for 20 ms, and each step pays 1. The observation is
    the cart's position (m) and velocity, and the pole's angle (rad) and angular velocity. An episode
    terminates beyond 2.4 m or 12 degrees, and is truncated after `steps`.
    """

    def __init__(self, steps: int = 200) -> None:
        super().__init__(actions=2)
        self._steps = whole(steps, "Pole: steps", 1)

    def _begin(self) -> Floats:
        self._state: list[float] = self._rng.uniform(-0.05, 0.05, 4).tolist()
        return np.array(self._state)

    def _advance(self, action: int) -> tuple[Floats, float, bool, bool]:
        g, mass, pole, half, dt = 9.8, 1.1, 0.1, 0.5, 0.02  # SI; the mass includes the pole.
        x, speed, angle, spin = self._state
        sin, cos = math.sin(angle), math.cos(angle)
        push = ((10 if action else -10) + pole * half * spin**2 * sin) / mass
        d_spin = (g * sin - push * cos) / (half * (4 / 3 - pole * cos**2 / mass))
        d_speed = push - pole * half * d_spin * cos / mass
        x, angle = x + dt * speed, angle + dt * spin
        self._state = [x, speed + dt * d_speed, angle, spin + dt * d_spin]
        fallen = abs(x) > 2.4 or abs(angle) > math.radians(12)
        return np.array(self._state), 1.0, fallen, self._time == self._steps


def _some(values: ArrayLike, what: str) -> Floats:
    found = np.atleast_1d(numbers(values, "", what))
    if found.ndim > 1 or not found.size:
        raise ModelError(
            f"{what} has shape {found.shape}. Give a flat list of one or more numbers."
        )
    return found


def _actions(values: ArrayLike, what: str) -> list[int]:
    found = _some(values, what)
    require(
        (found >= 0) & (found % 1 == 0), found, what, "", "an action's number: 0, 1, 2 and so on"
    )
    return [int(action) for action in found]
