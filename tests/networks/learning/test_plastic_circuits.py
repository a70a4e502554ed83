"""The spiking circuits that learn: pairing, the autapse and XOR from reward."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neuromorph as nm
from neuromorph.networks.learning import autapse, held_rates, pairing_rule, reward_xor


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


def test_random_bursts_ignore_the_rate_and_follow_the_seed():
    def excitatory(feedback, seed):
        task = autapse(feedback, bursts=40, order="random", seed=seed, dt=1)
        trial = nm.simulate(task).trial()
        up, down = (set(trial.spikes(name)[1] // 1000) for name in ("excite", "inhibit"))
        assert sorted([*up, *down]) == list(range(40))
        return up

    assert excitatory(0.5, seed=0) == excitatory(1.2, seed=0) != excitatory(1.2, seed=1)


def test_only_a_tuned_autapse_holds_different_rates():
    tuned, weak, forgetful = held_rates([1.22, 1, 0.01], [3.57, 3.5, 6], dt=0.1)[-1]
    assert np.ptp(tuned) > 50
    assert weak.max() == 0
    assert forgetful.min() > 30
    assert np.ptp(forgetful) < 1


def test_a_symmetric_window_ignores_a_step_in_rate():
    task = pairing_rule(phase=np.pi / 2)
    found = task.measure(nm.simulate(task))
    assert found["predicted"] == pytest.approx(0)
    assert abs(found["gap"]) < 4


def test_shuffling_the_rewards_changes_what_is_learned_but_not_the_start():
    tasks = [reward_xor(shuffled=shuffled) for shuffled in (False, True)]
    first = [task.network.projection("input->hidden").weights for task in tasks]
    last = [nm.simulate(task).trial().weights("input->hidden") for task in tasks]
    assert np.array_equal(*first)
    assert not np.array_equal(*last)


def test_xor_does_not_learn_while_it_is_tested():
    network = reward_xor(epochs=1).network
    network.record_weights("hidden->output", every=2000)
    first, trained, *tested = nm.simulate(network, 6000).weight_history("hidden->output")
    assert (first != trained).any()
    assert (np.array(tested) == trained).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pairing_rule(after=1000), "after is 1000 Hz"),
        (lambda: pairing_rule(amplitude=0), "amplitude is 0"),
        (lambda: pairing_rule(reach=600), "reach is 600 ms"),
        (lambda: autapse([1, 1], [3, 3, 3]), "feedback has 2 values"),
        (lambda: autapse(bias=-1), "bias is -1 nS"),
        (lambda: autapse(dt=2), "dt is 2 ms"),
        (lambda: autapse(order="randm"), "random"),
        (lambda: autapse(reach=450), "reach is 450 ms"),
        (lambda: held_rates(0, 3), "held_rates: feedback is 0 nS"),
        (lambda: reward_xor("LIF"), "lif"),
        (lambda: reward_xor(epochs=0), "epochs is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
