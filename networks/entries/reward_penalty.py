"""The checks, figure and text of ``reward-penalty``."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.analysis import plots
from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..learning.environments import Discrimination, Pole, Start, Step
from ..learning.reward_penalty import RewardPenalty
from ..learning.temporal_difference import ActorCritic

_CORNERS, _XOR = [[-1, -1], [-1, 1], [1, -1], [1, 1]], [0, 1, 1, 0]
_BLOCK, _PATIENCE = 10, 20_000
_SYSTEM = "Rolls: associative reward-penalty"
_RANGES = np.array([2.4, 2.4, 0.21, 0.21])  # The pole's limits, and those limits a second.


class _JudgedPole(Pole):
    """A pole with inputs of about size 1, which gives +1 or -1 for each push.

    A push earns +1 if it lessens the lean that the pole would have in 0.5 s; or, if not `judged`,
    unless the pole falls. ``lengths`` has the steps of each episode.
    """

    def __init__(self, judged: bool) -> None:
        super().__init__()
        self._judged, self._lean = judged, 0.0
        self.lengths: list[int] = []

    def reset(self, *, seed: int | None = None) -> Start:
        state, info = super().reset(seed=seed)
        self.lengths.append(0)
        return self._seen(state), info

    def step(self, action: int, /) -> Step:
        state, _, fallen, truncated, info = super().step(action)
        before, observation = self._lean, self._seen(state)
        self.lengths[-1] += 1
        good = self._lean < before if self._judged else not fallen
        return observation, 1.0 if good else -1.0, fallen, truncated, info

    def _seen(self, state: ArrayLike) -> Floats:
        values = np.asarray(state, float)
        self._lean = abs(values[2] + 0.5 * values[3])
        return values / _RANGES


class _OutputsOnly(RewardPenalty):
    """A broken network, whose hidden units keep random weights and get no reward signal."""

    def _start(self, inputs: int, actions: int) -> None:
        super()._start(inputs, actions)
        for w in self.weights_[:-1]:
            w += self._rng.normal(0, w.shape[1] ** -0.5, w.shape)

    def _respond(self, x: Floats, outputs: Floats, noise: float) -> tuple[int, list[list[Floats]]]:
        action, (*hidden, top) = super()._respond(x, outputs, noise)
        return action, [*([0 * pre, *rest] for pre, *rest in hidden), top]


def _race(actions: int, seed: int, **arguments: Any) -> tuple[float, float]:
    """Count the trials that a perceptron and the rule need for 20 separable patterns of 15 inputs."""
    from sklearn import config_context
    from sklearn.linear_model import Perceptron

    rng = np.random.default_rng(seed)
    x = rng.choice([-1.0, 1.0], (20, 15))
    y = (x @ rng.normal(size=(15, actions))).argmax(axis=1)
    peer, task = Perceptron(shuffle=False), Discrimination(x, y)
    model = RewardPenalty(episodes=_BLOCK, random_state=seed, **arguments)

    def teach() -> Array:
        shown = rng.integers(len(x), size=_BLOCK)
        return np.asarray(peer.partial_fit(x[shown], y[shown], range(actions)).predict(x))

    def count(block: Callable[[], Array]) -> float:
        trials = range(_BLOCK, _PATIENCE + 1, _BLOCK)
        return next((n for n in trials if np.array_equal(block(), y)), np.inf)

    with config_context(assume_finite=True, skip_parameter_validation=True):  # For speed.
        return count(teach), count(lambda: model.partial_fit(task).predict(x))


def _mean_output(h: float, trials: int) -> float:
    """Sample a unit that does not learn. It is paid for y = +1, so its reward is its output."""
    task, unit = Discrimination([[1]], [1]), RewardPenalty(learning_rate=0, episodes=1)
    unit.fit(task).weights_[0][0, 0] = h
    return float(unit.set_params(episodes=trials).partial_fit(task).rewards_[1:].mean())


def _xor(
    hidden: tuple[int, ...], seed: int, kind: type[RewardPenalty] = RewardPenalty
) -> RewardPenalty:
    model = kind(hidden, episodes=1500, random_state=seed)
    return model.fit(Discrimination(_CORNERS, _XOR))


def _balance(actor_rate: float, seed: int) -> Floats:
    model = ActorCritic(0.003, trace=0.9, actor_rate=actor_rate, episodes=150, random_state=seed)
    return model.fit(Pole()).rewards_


def _seeds(quick: bool) -> range:
    return range(3 if quick else 20)


def _perceptron_checks(seeds: range) -> Iterator[Check]:
    two = np.array([_race(2, seed) for seed in range(4 * len(seeds))])
    six = np.array([_race(6, seed) for seed in seeds])
    claim = f"Share of separable mappings learned in {_PATIENCE:,} trials, with 2 and 6 actions"
    learned = [np.isfinite(trials[:, 1]).mean() for trials in (two, six)]
    yield near(claim, learned, [1, 1], 0, basis="published").as_main(_SYSTEM)
    claim = "One signal for 6 output units is slow: median trials as a multiple of a perceptron's"
    slower = [np.median(trials[:, 1]) / np.median(trials[:, 0]) for trials in (six, two)]
    yield within(claim, slower[0], low=3, basis="own").as_main(_SYSTEM)
    claim = "One output unit, for 2 actions: median trials of a perceptron and of this rule"
    yield ordered(claim, np.median(two, axis=0).tolist(), "rising", basis="published")
    claim = "It is much slower there too: the ratio of those two"
    yield within(claim, slower[1], low=3, basis="own").known_miss(
        "The book blames the slowness on one signal for many units. For a single unit, reward or "
        "penalty tells as much as a teacher does."
    )


def _learns_xor(quick: bool, kind: type[RewardPenalty] = RewardPenalty) -> Check:
    models = [_xor((8,), seed, kind) for seed in _seeds(quick)]
    solved = np.mean([np.array_equal(model.predict(_CORNERS), _XOR) for model in models])
    rewarded = np.mean([model.rewards_[-500:] > 0 for model in models])
    claim = (
        "XOR with 8 hidden units: share of runs that end with all four right, and share of trials "
        "1,001 to 1,500 that are rewarded, noise and all"
    )
    return within(claim, [solved, rewarded], low=0.9, basis="own").as_main(_SYSTEM)


def _upright(seeds: range, judged: bool) -> float:
    poles = [_JudgedPole(judged) for _ in seeds]
    for seed, pole in zip(seeds, poles, strict=True):
        RewardPenalty(episodes=20, random_state=seed).fit(pole)
    return float(np.mean([pole.lengths[-10:] for pole in poles]))


def _balances(quick: bool) -> Check:
    claim = "Pole, with each push judged: mean steps upright, of 200, in episodes 11 to 20"
    steps = _upright(_seeds(quick), judged=True)
    return within(claim, steps, low=100, basis="own").as_main(_SYSTEM)


def _checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    yield from _perceptron_checks(seeds)

    h, trials = np.array([-1.5, 0.3, 0.8]), 400 * len(seeds)
    sampled, expected = [_mean_output(each, trials) for each in h], np.tanh(h / (2 * 0.5))
    gaps = (sampled - expected) / np.sqrt((1 - expected**2) / trials)
    claim = "Mean output less tanh(h / 2s) at h = -1.5, 0.3 and 0.8, in standard errors"
    yield within(claim, gaps, -4, 4, basis="derived")

    yield _learns_xor(quick)
    flat = np.mean([_xor((), seed).rewards_[-500:] > 0 for seed in seeds])
    yield within("The share rewarded with no hidden units", flat, high=0.75, basis="derived")

    yield _balances(quick)
    claim = "The same if only the fall is penalised"
    yield within(claim, _upright(seeds, judged=False), low=100, basis="own").known_miss(
        "The rule keeps no trace of earlier pushes, and a fall comes long after its cause. The book "
        "does not say what is rewarded."
    )
    if not quick:
        claim = "Pole, unjudged, by the actor-critic: mean steps upright in episodes 101 to 150"
        yield within(claim, np.mean([_balance(0.02, s)[-50:] for s in seeds]), low=100, basis="own")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    actions, seeds = [2, 3, 4, 6], range(10)
    trials = np.array([[_race(n, seed) for seed in seeds] for n in actions])
    plots.means(actions, trials[..., 1], ax=left, label="reward-penalty")
    plots.means(actions, trials[..., 0], ax=left, label="perceptron")
    left.set(title="20 separable patterns", xlabel="actions", ylabel="trials until all are right")
    for hidden, label in (((8,), "8 hidden units"), ((), "none")):
        right_ones = np.array([_xor(hidden, seed).rewards_ > 0 for seed in seeds])
        blocks = right_ones.reshape(len(seeds), -1, 100).mean(axis=2)
        plots.means(range(50, 1500, 100), blocks.T, ax=middle, label=label)
    middle.set(title="XOR", xlabel="trials", ylabel="share rewarded")
    for rate, label in ((0.02, "actor-critic"), (0, "no learning")):
        blocks = np.array([_balance(rate, seed).reshape(-1, 10).mean(axis=1) for seed in seeds])
        plots.means(range(5, 150, 10), blocks.T, ax=right, label=label)
    right.set(title="Balancing a pole", xlabel="episodes", ylabel="steps upright, of 200")
    left.legend(frameon=False, loc=(0.35, 0.2))
    for ax in (middle, right):
        ax.legend(frameon=False)


ENTRY = Entry(
    summary="Noisy units learn a mapping from one signal of reward or penalty",
    source="Barto 1985; Barto, Sutton and Anderson 1983; Rolls 2016",
    notes="""
        `RewardPenalty` moves each unit towards what it just did after a reward, and a little away from it
        after a penalty. Hidden units get the same reward signal. It learns only from the reward of the
        same step, as in `Discrimination`, which pays +1 for the right answer to a pattern and else -1.
        The rates, the logistic noise and the rule for more than two actions are our choices.

        In the race with scikit-learn's perceptron, we count the trials until 20 separable patterns are
        all answered correctly without noise.

        The rule balances a pole if each push is judged at once. Our checks reward a push that lessens
        the lean that the pole would have half a second later. The plain `Pole` pays only for staying up,
        and needs the actor-critic of [conditioning](#conditioning), with a `trace` and small rates. Its
        runs vary widely, and some get worse again after they have learned.

        Any `Environment` [of your own](learners.md#environments), or of Gymnasium, works too.
    """,
    example="""
        from neuromorph.networks.learning import ActorCritic, Discrimination, Pole, RewardPenalty

        corners, xor = [[-1, -1], [-1, 1], [1, -1], [1, 1]], [0, 1, 1, 0]
        model = RewardPenalty(hidden=(8,), episodes=1500).fit(Discrimination(corners, xor))
        assert model.predict(corners).tolist() == xor

        agent = ActorCritic(learning_rate=0.003, actor_rate=0.02, trace=0.9, episodes=150)
        steps = agent.fit(Pole()).rewards_  # or gymnasium.make("CartPole-v1")
        assert steps[-50:].mean() > 50  # Random pushes last about 22 steps.
    """,
    checks=_checks,
    draw=_draw,
    controls={"no reward signal to hidden units": partial(_learns_xor, kind=_OutputsOnly)},
)
