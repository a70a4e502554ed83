"""The circuits that learn, and the Hebbian rules on rates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.errors import BlowUpError
from neuromorph.networks.learning import autapse, pairing_rule, reward_xor
from neuromorph.theory.hebbian import bcm, hebb


@settings(max_examples=8, deadline=None)
@given(st.floats(0.1, 1), st.sampled_from([-1, 1]), st.integers(10, 300), st.integers(0, 99))
def test_each_weight_is_the_sum_over_its_pairs(height, sign, reach, seed):
    task = pairing_rule(amplitude=sign * height, reach=reach, synapses=2)
    trial = nm.simulate(task, seed=seed).trial()
    pre, post = (times[cells == 0] for cells, times in map(trial.spikes, ("pre", "post")))
    lags = np.subtract.outer(post, pre[(pre >= reach) & (pre < trial.duration - reach)])
    total = sign * height * np.sin(np.pi * lags[np.abs(lags) < reach] / reach).sum()
    assert trial.weights("pre->post")[0, 0] == pytest.approx(total, abs=0.05)


@pytest.mark.parametrize("build", [pairing_rule, autapse, reward_xor, lambda: reward_xor("lif")])
def test_default_tasks_are_short_and_meet_their_goals(build):
    task = build()
    found = task.measure(nm.simulate(task))
    assert task.duration / task.network.dt <= 20_000
    assert task.goals
    assert all(goal.met_by(found[goal.measure].mean()) for goal in task.goals)


def test_one_burst_each_second_moves_the_rate_towards_the_switch():
    trial = nm.simulate(autapse(1.1, 3.85, bursts=12, amplitude=0)).trial()
    times, kinds = trial.spikes("memory")[1], set()
    for onset in range(1000, 12_000, 1000):
        rate = 10 * np.exp((times[times < onset] - onset) / 100).sum()
        fired = [trial.spike_counts(n, onset, onset + 1000)[0] for n in ("excite", "inhibit")]
        assert fired == ([7, 0] if rate < 35 else [0, 7])
        kinds.add(rate < 35)
    assert len(kinds) == 2
    assert trial.weights("memory->memory") == 1.1


def test_an_autapse_strengthens_if_its_rate_decays_and_weakens_if_it_grows():
    trial = nm.simulate(autapse([1.0, 1.25], [3.5, 3.9], bursts=2)).trial()
    weak, strong = trial.weights("memory->memory").diagonal()
    assert weak > 1.0
    assert strong < 1.25


def test_xor_does_not_learn_while_it_is_tested():
    network = reward_xor(epochs=1).network
    network.record_weights("hidden->output", every=2000)
    first, trained, *tested = nm.simulate(network, 6000).weight_history("hidden->output")
    assert (first != trained).any()
    assert (np.array(tested) == trained).all()


@given(st.integers(2, 30), st.integers(1, 4), st.integers(0, 99))
def test_hebb_gives_the_covariance(samples, inputs, seed):
    data = np.random.default_rng(seed).normal(size=(samples, inputs + 2))
    data -= data.mean(axis=0)
    weights = hebb(data[:, 2:], data[:, :2], learning_rate=1 / (samples - 1))
    assert_allclose(weights, np.cov(data.T)[:2, 2:], atol=1e-12)


def test_bcm_answers_one_pattern_with_the_inverse_of_its_probability():
    inputs = np.tile(np.eye(2)[[0, 1, 1]], (3000, 1))
    weights = bcm(inputs, [[1, 0.1], [0.1, 1]], learning_rate=0.004, tau=50)[-1]
    assert_allclose(weights, [[3, 0], [0, 1.5]], atol=0.1)
    with pytest.raises(BlowUpError, match="learning_rate"):
        bcm(inputs, [[1, 0.1]], learning_rate=5, tau=1000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pairing_rule(after=1000), "after is 1000 Hz"),
        (lambda: pairing_rule(amplitude=0), "amplitude is 0"),
        (lambda: pairing_rule(reach=600), "reach is 600 ms"),
        (lambda: autapse([1, 1], [3, 3, 3]), "feedback has 2 values"),
        (lambda: autapse(bias=-1), "bias is -1 nS"),
        (lambda: autapse(dt=2), "dt is 2 ms"),
        (lambda: reward_xor("LIF"), "lif"),
        (lambda: reward_xor(epochs=0), "epochs is 0"),
        (lambda: hebb(np.ones((3, 2)), np.ones((4, 2))), "3 rows"),
        (lambda: bcm(np.ones((3, 2)), [1, 1], 0.1, 10), "weights has shape"),
        (lambda: bcm(np.ones((3, 2)), [[1, 1, 1]], 0.1, 10), "2 columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "duration"),
    [
        (pairing_rule(synapses=20), 1100),
        (autapse(1.1, 3.9, dt=1), 1100),
        (reward_xor("poisson"), 1100),
        (reward_xor("lif"), 1100),
    ],
    ids=["pairing", "autapse", "poisson", "lif"],
)
def test_backends_learn_the_same(task, duration):
    report = nm.validate(nm.Task(task.network, duration), backends=["lava", "brian2", "native"])
    assert [report.backends[name].verdict for name in ("brian2", "native")] == ["identical"] * 2
