"""Learners from reward follow their equations, and meet any environment with an answer or an error."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import SGDRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import neuromorph as nm
from neuromorph.errors import BlowUpError
from neuromorph.networks.learning import (
    ActorCritic,
    Critic,
    CuedReward,
    Discrimination,
    Maze,
    Pole,
    RescorlaWagner,
    RewardPenalty,
)

AGENTS = [RewardPenalty, Critic, ActorCritic]


class Scripted:
    """Gives one answer to each step, and notes what it was asked."""

    def __init__(self, x=(1.0,), reward=1, terminated=True, truncated=False, **space):
        self.start, self.answer = ([1.0], {}), (x, reward, terminated, truncated, {})
        self.action_space = SimpleNamespace(**{"n": 2} | space)
        self.seeds, self.taken = [], []

    def reset(self, *, seed=None):
        self.seeds.append(seed)
        return self.start

    def step(self, action):
        self.taken.append(action)
        return self.answer


def scripted(**attributes):
    environment = Scripted()
    vars(environment).update(attributes)
    return environment


@given(st.integers(0, 1000), st.floats(0.001, 0.3), st.integers(1, 29))
def test_rescorla_wagner_is_plain_gradient_descent_however_the_trials_are_split(seed, k, cut):
    rng = np.random.default_rng(seed)
    x, r = rng.integers(2, size=(30, 4)), rng.normal(size=30)
    peer = SGDRegressor(penalty=None, fit_intercept=False, shuffle=False, learning_rate="constant")
    model = RescorlaWagner(k).partial_fit(x[:cut], r[:cut]).partial_fit(x[cut:], r[cut:])
    assert_allclose(model.weights_[0], peer.set_params(eta0=k).partial_fit(x, r).coef_, atol=1e-12)
    assert_array_equal(model.history_, RescorlaWagner(k).fit(x, r).history_)
    assert model.history_.shape == (31, 1, 4)


def test_the_default_rate_never_overshoots():
    assert RescorlaWagner().fit([[1, 1]], [1]).weights_.tolist() == [[0.1, 0.1]]
    assert_allclose(RescorlaWagner().fit([[30, 40]], [[2, -1]]).predict([[30, 40]]), [[2, -1]])


def test_rescorla_wagner_in_a_search():
    x = np.random.default_rng(0).normal(5, 20, (120, 2))
    steps = make_pipeline(StandardScaler(with_mean=False), RescorlaWagner())
    search = GridSearchCV(steps, {"rescorlawagner__learning_rate": [1e-4, 0.05]}, cv=2)
    assert pickle.loads(pickle.dumps(search.fit(x, x @ [1, -2]))).score(x, x @ [1, -2]) > 0.99


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_rescorla_wagner_is_an_estimator():
    check_estimator(RescorlaWagner())


@pytest.mark.parametrize("reward", [1, -1, 0, -0.5])
@pytest.mark.parametrize("seed", range(3))
def test_one_step_of_reward_penalty(reward, seed):
    model = RewardPenalty((), 0.3, 0.1, 2, episodes=1, random_state=seed).fit(Scripted(reward=0))
    model.weights_[0][:] = 0.5, -0.2
    model.partial_fit(environment := Scripted(reward=reward))
    y, mean = 2 * environment.taken[0] - 1, np.tanh(0.3 / 4)
    step = 0.3 * abs(reward) * (y - mean if reward > 0 else 0.1 * (-y - mean))
    assert_allclose(model.weights_[0], [[0.5 + step, -0.2 + step]])


def test_one_step_of_the_actor_critic():
    model = ActorCritic(0.2, 0.5, bias=0, actor_rate=0.3, episodes=1).fit(Scripted(reward=0, n=3))
    model.weights_[0, 0], model.actor_weights_[:, 0] = 2, [1, 0, -1]
    model.partial_fit(environment := Scripted([3], 4, terminated=False, truncated=True, n=3))
    error, u = 4 + 0.5 * 6 - 2, np.eye(3)[environment.taken[0]]
    assert model.errors_[-1].tolist() == [error]
    assert_allclose(model.value([[1]]), 2 + 0.2 * error)
    change = 0.3 * error * (u - special.softmax([1, 0, -1]))
    assert_allclose(model.actor_weights_[:, 0] - [1, 0, -1], change)


@pytest.mark.parametrize(("terminated", "value"), [(True, 1), (False, 2)])
def test_only_a_terminated_episode_has_no_future(terminated, value):
    environment = Scripted(terminated=terminated, truncated=not terminated)
    assert_allclose(Critic(0.5, 0.5, episodes=80).fit(environment).predict([[1]]), value)


@given(st.floats(0, 1), st.floats(0, 1), st.integers(1, 6))
def test_a_trace_carries_the_first_reward_back(discount, trace, delay):
    critic = Critic(1, discount, trace, episodes=1).fit(CuedReward(3, delay))
    expected = 3 * (discount * trace) ** np.arange(delay)
    assert_allclose(critic.value(np.eye(delay))[::-1], expected, atol=1e-12)


def test_a_reward_comes_with_its_probability():
    rewards = Critic(episodes=600).fit(CuedReward(delay=1, probability=0.25)).rewards_
    assert abs(rewards.mean() - 0.25) < 4 * np.sqrt(0.25 * 0.75 / 600)


def test_the_pole_moves_as_gymnasiums():
    pole = Pole(steps=8)
    pole.reset(seed=0)
    *_, last = (pole.step(action) for action in (1, 1, 0, 1, 0, 0, 0, 1))
    # The same seed and pushes on CartPole-v1 of Gymnasium 1.4.
    assert_allclose(last[0], [0.03389321, -0.01478913, -0.09913509, -0.23096529], atol=1e-7)
    assert last[1:4] == (1, False, True)


@pytest.mark.parametrize("kind", AGENTS)
def test_a_seed_decides_a_run_and_a_pickle_carries_it_on(kind):
    model = kind(episodes=4).fit(Pole())
    assert_array_equal(clone(model).fit(Pole()).rewards_, model.rewards_)
    assert list(kind(episodes=4, random_state=1).fit(Pole()).rewards_) != list(model.rewards_)
    copy = pickle.loads(pickle.dumps(model))
    assert_array_equal(copy.partial_fit(Pole()).rewards_, model.partial_fit(Pole()).rewards_)
    assert (len(copy.rewards_), len(model.fit(Pole()).rewards_)) == (8, 4)
    with pytest.raises(nm.ModelError, match="weights are for 4"):
        model.partial_fit(Maze([0, 1]))
    with pytest.raises(nm.ModelError, match="expecting 4 features"):
        model.predict([[1, 2]])
    with pytest.raises(NotFittedError):
        clone(model).predict([[1, 2, 3, 4]])


@pytest.mark.parametrize("kind", [RewardPenalty, ActorCritic])
def test_actions_count_from_the_start_of_their_space(kind):
    environment = Scripted(n=np.int64(3), start=-1)
    environment.step = lambda action: ([1], 1 if action == -1 else -1, np.True_, False, {})
    assert kind(episodes=60).fit(environment).predict([[1]]).tolist() == [-1]
    assert [seed is None for seed in environment.seeds] == [False] + [True] * 59


def test_an_environment_may_reuse_its_array():
    environment = scripted(start=(shared := np.ones(1), {}))
    environment.step = lambda _: (np.negative(shared, out=shared), 1.0, True, False, {})
    assert Critic(episodes=1).fit(environment).weights_.tolist() == [[0.1, 0]]


def test_an_interrupted_run_keeps_its_records():
    environment, critic, answers = Scripted(), Critic(), [1, 1, np.nan]
    environment.step = lambda _: ([1], answers.pop(0), True, False, {})
    with pytest.raises(nm.ModelError):
        critic.fit(environment)
    assert len(critic.rewards_) == len(critic.errors_) == 2


@pytest.mark.parametrize("kind", AGENTS)
@pytest.mark.parametrize(
    ("environment", "message"),
    [
        (Scripted(terminated=False), "not ended an episode after max_steps, 20"),
        (Scripted(np.array([np.nan])), "observation after 1 steps is nan"),
        (Scripted([1, 2]), r"keep the shape \(1,\)"),
        (Scripted({"a": 1}), "array of numbers"),
        (Scripted(reward=np.inf), "reward after 1 steps is inf"),
        (Scripted(reward=[1, 2]), "single number"),
        (Scripted(terminated=np.nan), "terminated .* True or False"),
        (Scripted(truncated=np.zeros(2, bool)), "truncated .* True or False"),
        (Scripted(shape=(2,)), "one discrete choice"),
        (Scripted(n=0), "at least 1"),
        (scripted(action_space=None), "one discrete choice"),
        (scripted(start=(3, {})), "one-hot"),
        (scripted(start=([], {})), "be a vector"),
        (scripted(start=np.ones(2)), r"must give \(observation, info\)"),
        (scripted(answer=([1], 1, True, {})), "must give .*truncated"),
        (np.eye(2), "Discrimination"),
        (Pole, "must be an object"),
    ],
)
def test_bad_environments(kind, environment, message):
    with pytest.raises(nm.ModelError, match=f"(?s){kind.__name__}: .*{message}"):
        kind(max_steps=20).fit(environment)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RewardPenalty(hidden=8).fit(Maze()), "size for each layer"),
        (lambda: RewardPenalty(noise=0).fit(Maze()), "noise is 0"),
        (lambda: RewardPenalty().fit(CuedReward()), "one action"),
        (lambda: Critic(discount=1.1).fit(Maze()), "discount is 1.1"),
        (lambda: ActorCritic(actor_rate=-1).fit(Maze()), "actor_rate is -1"),
        (lambda: ActorCritic(episodes=0).fit(Maze()), "episodes is 0"),
        (lambda: RescorlaWagner(1).fit([[1, 0], [1, 1]], [1, 1]), "is 2 at index 1"),
        (lambda: RescorlaWagner([0.1] * 3).fit([[1, 0]], [1]), "each of the 2 stimuli"),
        (lambda: RescorlaWagner().fit([[1]], [1]).partial_fit([[1]], [[1, 2]]), "2 outcomes"),
        (lambda: Discrimination(np.eye(2), [1, -1]), "-1 at index 1"),
        (lambda: Discrimination(np.eye(2), [1]), "each of the 1 answers"),
        (lambda: CuedReward(probability=2), "from 0 to 1"),
        (lambda: Maze([]), "one or more"),
        (lambda: Pole().step(0), "reset"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(nm.ModelError, match=message):
        make()


@pytest.mark.filterwarnings("error")
def test_weights_that_blow_up_say_so():
    with pytest.raises(BlowUpError, match="Lower learning_rate"):
        ActorCritic().fit(Discrimination([[1000]], [1]))
