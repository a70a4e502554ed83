"""Learning as users meet it. Timing and closed forms are in the conformance suite."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import neuromorph as nm
from neuromorph import terms
from neuromorph.conformance.generate import STEPS, random_network
from tests.faults import Faulty

trains = st.lists(st.integers(1, 60), max_size=12)


def forced(pre_steps, post_steps, rule, delay=0):
    """One synapse too weak to matter, between given spike trains; returns its change."""
    net = nm.Network(dt=1)
    pre = net.source("pre", 1, nm.SpikeTimes([0] * len(pre_steps), pre_steps))
    kick = net.source("kick", 1, nm.SpikeTimes([0] * len(post_steps), np.array(post_steps) - 1))
    net.project(kick, post := net.population("post", 1, nm.LIF(c_m=1e9)), nm.Jump(), 30)
    synapse = net.project(pre, post, nm.Current(1), 0, delay=delay, plasticity=rule)
    return nm.simulate(net, 90).weights(synapse).item()


@given(trains, trains.map(set).map(list), st.integers(0, 9))
def test_stdp_is_the_sum_over_all_pairs(pre, post, delay):
    gaps = np.subtract.outer(post, np.add(pre, delay))
    expected = np.where(gaps >= 0, 0.3 * np.exp(-gaps / 7), -0.2 * np.exp(gaps / 11)).sum()
    assert forced(pre, post, nm.STDP(7, 11, 0.3, 0.2), delay) == pytest.approx(expected, abs=1e-12)


@given(trains, trains.map(set).map(list))
def test_a_pairing_window_is_the_sum_over_all_pairs(pre, post):
    points, changes = [-20, 0, 5, 15], [0, -1, 2, 0]
    expected = np.interp(np.subtract.outer(post, pre), points, changes).sum()
    assert forced(pre, post, nm.PairingWindow(points, changes)) == pytest.approx(
        expected, abs=1e-12
    )


def test_nearest_stdp_counts_only_the_latest_partner():
    assert forced([2, 6], [9], nm.STDP(7, 7, 1, 1, nearest=True)) == pytest.approx(np.exp(-3 / 7))


@pytest.mark.parametrize(
    ("rule", "drift"),
    [
        (nm.Hebbian(1e-6, heterosynaptic=30), 50 * (np.array([10, 80]) - 30)),
        (nm.Covariance(1e-6, pre_mean=30, post_mean=70), (50 - 70) * (np.array([10, 80]) - 30)),
    ],
)
def test_rate_rules_drift_as_stated(rule, drift):
    net = nm.Network(dt=0.25)
    pre = net.source("pre", 400, nm.Poisson(np.repeat([10, 80], 200)))
    post = net.population("post", 400, nm.PoissonNeuron(max_rate=100))
    synapses = net.project(pre, post, nm.Current(1), 0, nm.OneToOne(), plasticity=rule)
    changes = np.diag(nm.simulate(net, 10_000).weights(synapses)).reshape(2, 200).mean(1)
    assert_allclose(changes, 1e-6 * 10 * drift, rtol=0.08)


def test_a_poisson_neuron_fires_at_its_rate_and_without_memory():
    neuron = nm.PoissonNeuron(300, threshold=20, width=10, current=np.repeat([-10, 20, 900], 50))
    net = nm.Network(dt=1)
    cells = net.population("cells", 150, neuron)
    net.project(
        net.source("steady", 1, nm.SpikeTimes([0] * 2000, range(2000))), cells, nm.Current(1), 5
    )
    result = nm.simulate(net, 2000)
    for counts, current in zip(
        result.spike_counts(cells).reshape(3, 50), [-5, 25, 905], strict=True
    ):
        assert stats.binomtest(counts.sum(), 50 * 2000, neuron.rate(current) / 1000).pvalue > 1e-4
    intervals = np.diff(result.spikes(cells[-1])[1])
    assert stats.binomtest(int((intervals == 1).sum()), len(intervals), 0.3).pvalue > 1e-4


@given(st.integers(0, 1000))
def test_a_frozen_network_is_the_trained_one_with_learning_off(seed):
    net = random_network(seed, plastic=True)
    with nm.Simulator(
        net, conditions=[nm.Condition(), nm.Condition("off", learning=0)]
    ) as simulator:
        trained = simulator.run(STEPS * net.dt)
        simulator.reset(1, keep_weights=True)
        unfrozen = simulator.run(STEPS * net.dt)
    frozen = nm.simulate(nm.freeze(trained), STEPS * net.dt, trials=[1]).trial()
    assert_array_equal(frozen.events(), unfrozen.events())
    for name in net.projections:
        assert_array_equal(frozen.weights(name), trained.weights(name))


def learner(rule=None, weights=1, synapse=None, **options):
    net = nm.Network(dt=1)
    cells = net.population("cells", 4, nm.LIF(current=[250, 300, 350, 400]))
    options = {"plasticity": rule or nm.STDP(), "name": "loop"} | options
    net.project(cells[[3, 0]], cells[1:], synapse or nm.Current(5), weights, **options)
    return net


def test_weights_are_given_in_the_order_of_the_selection_and_absent_ones_stay_absent():
    first = np.array([[1.0, 0], [2, 3], [0, 4]])
    net = learner(weights=first)
    net.record_weights("loop", every=30)
    result = nm.simulate(net, 100)
    history = result.weight_history("loop")
    assert_array_equal(history[0], first)
    assert_array_equal(history[3], nm.simulate(net, 90).weights("loop"))
    assert_array_equal(result.weights("loop") == first, first == 0)
    assert_array_equal(result.weights("loop", sparse=True).toarray(), result.weights("loop"))


def test_validate_catches_weights_that_differ_though_spikes_do_not():
    def fault(plan):
        (pathway,) = plan.pathways
        scaled = [replace(t, coefficient=t.coefficient * 1.000001) for t in pathway.learning.terms]
        return replace(
            plan, pathways=(replace(pathway, learning=replace(pathway.learning, terms=scaled)),)
        )

    report = nm.validate(learner(), 200, backends=["native", "lava", Faulty(fault)])
    assert [c.verdict for c in report.backends.values()] == ["identical", "identical", "different"]
    assert "The spikes are the same" in report.backends["faulty"].reason
    assert "'loop'" in report.backends["faulty"].reason


def test_a_conductance_stays_positive():
    net = learner(nm.Rule(-terms.pre), synapse=nm.Conductance(5, 0))
    assert not nm.simulate(net, 100).weights("loop").any()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: learner(nm.STDP(w_min=2)), "a first weight is 1 pA.* 2 to inf"),
        (lambda: nm.STDP(w_min=3, w_max=2), "w_min is 3"),
        (lambda: nm.STDP(multiplicative=True), "needs both"),
        (lambda: nm.STDP(tau_pre=0), "tau is 0 ms"),
        (lambda: nm.Rule(terms.eligibility), "need each other"),
        (lambda: nm.Rule(terms.pre * np.nan), "coefficient is nan"),
        (lambda: nm.Rule(decay=1), "at least upkeep"),
        (lambda: nm.PairingWindow([-5, 5], [1, 1], latency=2), "latency is 2 ms"),
        (lambda: learner(nm.RewardSTDP()), "need each other"),
        (lambda: learner(nm.RewardSTDP(), reward=nm.Reward(per_spike=1)), "of no cells"),
        (lambda: learner("stdp"), "must be an nm.Rule"),
        (lambda: learner(synapse=nm.NMDA()), "cannot be plastic"),
        (lambda: learner(learning=[0, 1]), "one number, or a Schedule"),
        (lambda: learner(short_term=nm.ShortTerm(1.5, 100)), "release is 1.5"),
        (lambda: learner().record_weights("lop", 1), "Did you mean 'loop'"),
        (lambda: learner().population("p", 1, nm.PoissonNeuron(2000)), "one spike a step"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(nm.ModelError, match=message):
        nm.simulate(mistake(), 10)


def test_weights_that_blow_up():
    with pytest.raises(nm.BlowUpError, match="blew up"):
        nm.simulate(learner(nm.Rule(terms.weight**2, upkeep=1)), 12)


def test_an_unfrozen_network_is_not_exported(tmp_path):
    with pytest.raises(nm.UnsupportedError, match=r"'loop': NIR has no learning.*freeze"):
        nm.export(learner(), tmp_path / "plastic.nir")
