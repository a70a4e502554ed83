"""The checks, figure and text of ``conditioning``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..learning.environments import CuedReward, Discrimination, Maze
from ..learning.rescorla_wagner import RescorlaWagner
from ..learning.temporal_difference import ActorCritic, Critic

_DELAY, _DISCOUNT, _TURNS, _PATIENCE = 5, 0.9, (1, 0, 0, 1), 5000
_TRIALS, _TIME = "Rolls: Rescorla-Wagner rule", "Rolls: temporal difference learning"


def _conditioned(
    *phases: str, k: float | list[float] = 0.1, repeats: int = 100, stimuli: str = "ABC"
) -> Floats:
    """Return the course of the weights of the `stimuli`. A phase repeats trials such as "A+ AB-"."""
    model = RescorlaWagner(k)
    for phase in phases:
        trials = phase.split() * repeats
        present = [[name in trial for name in stimuli] for trial in trials]
        model.partial_fit(present, ["+" in trial for trial in trials])
    return model.history_[:, 0]


def _blocking(sharing: str = "ABC") -> Check:
    """`sharing` names the stimuli that share their error with B."""
    courses = [_conditioned(first, "AB+", stimuli=sharing) for first in ("A+", "C+")]
    blocked, free = (w[-1, sharing.index("B")] for w in courses)
    claim = (
        "Blocking: the weight of B after A+ and then AB+, as a share of that after C+ and then AB+"
    )
    return within(claim, blocked / free, -0.002, 0.002, basis="derived").as_main(_TRIALS)


def _trial_checks() -> Iterator[Check]:
    w, fall = _conditioned("A+", "A-", repeats=10)[:, 0], 0.9 ** np.arange(11)
    claim = "Rescorla-Wagner, k = 0.1: the weight after 10 rewarded trials"
    yield near(claim, w[10], 0.6513, 1e-4, basis="derived")
    claim = "Largest gap from an exponential in acquisition, and in extinction"
    gaps = [np.abs(w[:11] - (1 - fall)).max(), np.abs(w[10:] - (1 - fall[-1]) * fall).max()]
    yield within(claim, gaps, high=1e-12, basis="derived").as_main(_TRIALS)
    yield _blocking()
    claim = "Overshadowing: the weight of B after B+, after AB+, and if A is three times as salient"
    courses = [_conditioned("B+"), _conditioned("AB+"), _conditioned("AB+", k=[0.3, 0.1, 0.1])]
    yield near(claim, [w[-1, 1] for w in courses], [1, 0.5, 0.25], 0.001, basis="derived").as_main(
        _TRIALS
    )
    claim = "Conditioned inhibition: the weights of A and B after A+ mixed with AB-"
    found = _conditioned("A+ AB-", repeats=300)[-1, :2]
    yield near(claim, found, [1, -1], 0.001, basis="derived").as_main(_TRIALS)


def _pavlov(rewards: float | list[float], episodes: int, discount: float = _DISCOUNT) -> Critic:
    return Critic(discount=discount, episodes=episodes).fit(CuedReward(rewards, _DELAY))


def _error_shifts(critic: Critic) -> Check:
    claim = "The error shifts: at the reward in the first episode, and at the cue in the 300th"
    ends = [critic.errors_[0][-1], critic.errors_[-1][0]]
    return near(claim, ends, [2, 2 * _DISCOUNT**_DELAY], 0.001, basis="derived").as_main(_TIME)


def _critic_checks(seeds: range) -> Iterator[Check]:
    critic, worth = _pavlov(2, 300), _DISCOUNT ** np.arange(_DELAY + 1)
    claim = (
        f"Critic, reward 2, discount {_DISCOUNT}: the value 1 to {_DELAY} steps before the reward"
    )
    yield near(
        claim, critic.value(np.eye(_DELAY))[::-1], 2 * worth[:-1], 0.001, basis="derived"
    ).as_main(_TIME)
    yield _error_shifts(critic)
    first, last = critic.errors_[0], critic.errors_[-1]
    claim = "The largest error at any other step of those two"
    yield within(claim, np.abs([first[:-1], last[1:]]).max(), high=0.001, basis="derived")
    claim = "The mean step of the error in episodes 1, 10, 30, 50 and 100; the cue is step 0"
    errors = np.array(critic.errors_)[[0, 9, 29, 49, 99]]
    steps = errors @ np.arange(_DELAY + 1) / errors.sum(axis=1)
    yield ordered(claim, steps.tolist(), "falling", basis="published")
    omitted = critic.set_params(episodes=1).partial_fit(CuedReward(0, _DELAY)).errors_[-1]
    yield near("The error when the reward is omitted", omitted[-1], -2, 0.001, basis="derived")

    # Both cues are paid at first, as the error of one that never was is 0 under almost any rule.
    critic = _pavlov([1, 1], 600).partial_fit(CuedReward([1, 0], _DELAY))
    at_cue, paid = np.array(critic.errors_)[-50:, 0], critic.rewards_[-50:] > 0
    claim = "Of two cues, the error at the one that no longer predicts a reward"
    yield within(claim, np.abs(at_cue[~paid]).max(), high=0.001, basis="derived")
    yield near(
        "That at the one that still does", at_cue[paid].mean(), worth[-1], 0.001, basis="derived"
    )

    critics = [Critic(0.01, _DISCOUNT, episodes=1200, random_state=seed) for seed in seeds]
    values = np.mean([each.fit(Maze([1, 0])).value(np.eye(2)) for each in critics], axis=0)
    claim = "With random turns at two forks, the value of each is the expected reward"
    yield near(claim, values, [_DISCOUNT / 4, 1 / 2], 0.15, basis="derived")


def _maze(discount: float, seed: int) -> Floats:
    return (
        ActorCritic(discount=discount, episodes=1000, random_state=seed).fit(Maze(_TURNS)).rewards_
    )


def _until_right(agent: ActorCritic, answers: list[int], patience: int = _PATIENCE) -> float:
    """Count the trials until each of two stimuli evokes its answer."""
    task = Discrimination(np.eye(2), answers)
    for trials in range(1, patience + 1):
        if agent.set_params(episodes=1).partial_fit(task).predict(np.eye(2)).tolist() == answers:
            return trials
    return np.inf


def _practised(trials: int, seed: int) -> ActorCritic:
    """Teach the answers 0 and 1 for so many trials, and for longer if one is still wrong."""
    agent = ActorCritic(episodes=trials - 1, random_state=seed)
    _until_right(agent.fit(Discrimination(np.eye(2), [0, 1])), [0, 1])
    return agent


def _seeds(quick: bool) -> range:
    return range(4 if quick else 20)


def _finds_the_reward(quick: bool, discount: float = _DISCOUNT) -> Check:
    share = np.mean([_maze(discount, seed)[-100:] for seed in _seeds(quick)])
    claim = "Actor-critic, 4 forks before the reward: share of episodes 901 to 1,000 that reach it"
    return within(claim, share, low=0.8, basis="own").as_main(_TIME)


def _reversal_checks(seeds: range) -> Iterator[Check]:
    trials = [_until_right(_practised(20, seed), [1, 0]) for seed in seeds]
    claim = "Reversal after 20 trials: the median number until both choices have changed"
    yield within(claim, np.median(trials), 10, _PATIENCE, basis="own")
    soon = [np.isfinite(_until_right(_practised(100, seed), [1, 0], 10)) for seed in seeds]
    claim = "Reversal after 100 trials: the share of runs in which both change within 10"
    yield within(claim, np.mean(soon), high=0, basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    seeds = _seeds(quick)
    yield from _trial_checks()
    yield from _critic_checks(seeds)
    yield _finds_the_reward(quick)
    yield from _reversal_checks(seeds)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    blocked, control = (_conditioned(first, "AB+", repeats=40) for first in ("A+", "C+"))
    left.plot(blocked[:, 0], label="A")
    left.plot(blocked[:, 1], label="B")
    left.plot(control[:, 1], "C1--", label="B, if C+ came first")
    left.set(title="Blocking: A+, then AB+", xlabel="trials", ylabel="weight")
    critic = _pavlov(1, 100).set_params(episodes=1).partial_fit(CuedReward(0, _DELAY))
    for number, label in ((0, "episode 1"), (29, "30"), (99, "100"), (100, "reward omitted")):
        middle.plot(critic.errors_[number], "o:" if number == 100 else "o-", ms=4, label=label)
    middle.set_xticks(range(_DELAY + 1), ["cue", *map(str, range(1, _DELAY)), "reward"])
    middle.set(title="The error moves to the cue", xlabel="step", ylabel="TD error")
    for discount in (_DISCOUNT, 0):
        blocks = np.array([_maze(discount, s).reshape(-1, 50).mean(axis=1) for s in range(10)])
        plots.means(range(25, 1000, 50), blocks.T, ax=right, label=f"discount {discount}")
    right.set(title="Four forks, then a reward", xlabel="episodes", ylabel="share rewarded")
    left.legend(frameon=False, loc=(0.4, 0.55))
    for ax in (middle, right):
        ax.legend(frameon=False)


ENTRY = Entry(
    summary="Errors in predicting reward teach what to expect, and what to do",
    source="Rescorla and Wagner 1972; Sutton and Barto 1998; Rolls 2016",
    notes="""
        `RescorlaWagner` is a scikit-learn regressor that takes trials in order. `partial_fit` adds a
        phase, and `history_` has the weights after each trial. In the claims, AB+ is a rewarded trial
        with stimuli A and B, and AB- one without reward.

        `Critic` learns within an episode of any [environment](learners.md#environments), from the error
        `D(t) = r(t) + discount v(t) - v(t-1)`. `errors_[episode][step]` keeps each one, and `value` gives
        v. In `CuedReward` a cue starts a delay line. No input is on before the cue, so it cannot be
        predicted unless the critic has a `bias`.

        `ActorCritic` also learns to act from that error, as in a `Maze`, which pays only after the last
        fork. Both are linear, so give them inputs of about size 1 from which a linear unit can solve the
        task. We read the source's noise as Gumbel noise, and its mean action as the mean for the present
        observation; we added `trace` and `bias`. Learning a reversed reward is slow and may stall,
        because a practised actor seldom tries the other action.
    """,
    example="""
        import numpy as np
        from neuromorph.networks.learning import ActorCritic, Critic, CuedReward, Maze, RescorlaWagner

        rewarded = np.ones(50)
        model = RescorlaWagner(learning_rate=0.1).fit([[1, 0]] * 50, rewarded)
        model.partial_fit([[1, 1]] * 50, rewarded)
        assert model.predict([[0, 1]]) < 0.01  # The first stimulus blocks the second.

        errors = Critic(episodes=200).fit(CuedReward(delay=5)).errors_
        assert (errors[0].argmax(), errors[-1].argmax()) == (5, 0)  # From the reward to the cue.

        agent = ActorCritic().fit(Maze(turns=[1, 0, 1]))
        assert agent.predict(np.eye(3)).tolist() == [1, 0, 1]
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "an error for each stimulus": lambda quick: _blocking(sharing="B"),
        "a critic that ignores the next value": lambda quick: _error_shifts(_pavlov(2, 300, 0)),
        "an actor with such a critic": partial(_finds_the_reward, discount=0),
    },
)
