"""The checks, figure and text of ``reward-penalty``."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from neuromorph.analysis import plots
from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..learning.environments import Discrimination, Pole
from ..learning.reward_penalty import RewardPenalty
from ..learning.temporal_difference import ActorCritic

_CORNERS, _XOR = [[-1, -1], [-1, 1], [1, -1], [1, 1]], [0, 1, 1, 0]
_BLOCK, _PATIENCE = 10, 20_000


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


def _xor(hidden: tuple[int, ...], seed: int) -> RewardPenalty:
    model = RewardPenalty(hidden, episodes=1500, random_state=seed)
    return model.fit(Discrimination(_CORNERS, _XOR))


def _balance(actor_rate: float, seed: int) -> Floats:
    model = ActorCritic(0.003, trace=0.9, actor_rate=actor_rate, episodes=150, random_state=seed)
    return model.fit(Pole()).rewards_


def _perceptron_checks(seeds: range) -> Iterator[Check]:
    two = np.array([_race(2, seed) for seed in range(4 * len(seeds))])
    six = np.array([_race(6, seed) for seed in seeds])
    claim = f"Share of separable mappings learned in {_PATIENCE:,} trials, with 2 and 6 actions"
    learned = [np.isfinite(trials[:, 1]).mean() for trials in (two, six)]
    yield near(claim, learned, [1, 1], 0, basis="published")
    claim = "2 actions: median trials for scikit-learn's perceptron, and for this rule"
    yield ordered(claim, np.median(two, axis=0).tolist(), "rising", basis="published")
    claim = "6 actions: this rule needs so many times the perceptron's median trials"
    yield within(claim, np.median(six[:, 1]) / np.median(six[:, 0]), low=3, basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(3 if quick else 20)
    yield from _perceptron_checks(seeds)

    h, trials = np.array([-1.5, 0.3, 0.8]), 400 * len(seeds)
    sampled, expected = [_mean_output(each, trials) for each in h], np.tanh(h / (2 * 0.5))
    gaps = (sampled - expected) / np.sqrt((1 - expected**2) / trials)
    claim = "Mean output less tanh(h / 2s) at h = -1.5, 0.3 and 0.8, in standard errors"
    yield within(claim, gaps, -4, 4, basis="derived")

    deep, flat = ([_xor(hidden, seed) for seed in seeds] for hidden in ((8,), ()))
    claim = "XOR with 8 hidden units: share of runs that get all four right after 1,500 trials"
    solved = np.mean([np.array_equal(model.predict(_CORNERS), _XOR) for model in deep])
    yield within(claim, solved, low=0.9, basis="own")
    with_layer, without = (np.mean([m.rewards_[-500:] > 0 for m in ms]) for ms in (deep, flat))
    claim = "Share of the last 500 trials that are rewarded, noise and all"
    yield within(claim, with_layer, low=0.9, basis="own")
    yield within("The same with no hidden units", without, high=0.75, basis="derived")

    taught, control = (np.mean([_balance(k, s)[-50:] for s in seeds]) for k in (0.02, 0))
    claim = "Pole, by the actor-critic: mean steps upright, of 200, in episodes 101 to 150"
    yield within(claim, taught, low=100, basis="own")
    yield within("The same with an actor that does not learn", control, high=30, basis="own")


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

        The source calls the rule very slow beside a perceptron. We count the trials until all patterns
        are answered correctly without noise. By this measure the claim holds for six actions, but not for
        two. With two, the rule takes only about twice as many trials as a perceptron. With `penalty=1` it
        takes no more, because a penalty then reveals the right answer.

        The `Pole` is balanced by the actor-critic of [conditioning](#conditioning), not by this rule, as
        a fall comes long after its cause. The actor is linear in the raw state, and needs a `trace` and
        small rates. Runs vary widely, and some get worse again after they have learned.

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
)
