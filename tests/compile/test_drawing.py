"""Synapses, weights, delays and first voltages that the compiler draws."""

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import neuromorph as nm
from neuromorph.theory import MeanField


def looped(weights=1, connect=None, delay=0, size=200, synapse=None, dt=0.1, **options):
    net = nm.Network(dt=dt, method=options.pop("method", "euler"), seed=options.pop("seed", 0))
    neuron = nm.LIF(current=np.linspace(250, 400, size), refractory=2)
    cells = net.population("cells", size, neuron)
    net.project(cells, cells, synapse or nm.Current(5), weights, connect, delay, "loop", **options)
    return net


def synapses(net):
    return nm.Task(net, 1).compile().plan.pathways[0].wiring.listed()


SIGMA = np.sqrt(np.log(1.25))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (nm.Uniform(-1, 3), stats.uniform(-1, 4).cdf),
        (nm.Normal(2, 3), stats.norm(2, 3).cdf),
        (nm.Normal(2, 3, low=0, high=4), stats.truncnorm(-2 / 3, 2 / 3, 2, 3).cdf),
        (nm.Normal(0, 1, low=4), stats.truncnorm(4, np.inf).cdf),
        (nm.LogNormal(2, 1), stats.lognorm(SIGMA, scale=2 / np.sqrt(1.25)).cdf),
        (nm.LogNormal(-2, 1), lambda x: stats.lognorm(SIGMA, scale=2 / np.sqrt(1.25)).sf(-x)),
    ],
)
def test_weights_and_first_voltages_follow_their_distribution(ours, theirs):
    assert stats.kstest(synapses(looped(ours)).weights, theirs).pvalue > 1e-3
    cells = nm.Network().population("cells", 20_000, nm.LIF(), v_init=ours)
    assert stats.kstest(cells.v_init, theirs).pvalue > 1e-3


def test_a_log_normal_has_the_mean_and_sd_that_it_is_given_and_keeps_its_bounds():
    weights = synapses(looped(nm.LogNormal(2, 1))).weights
    assert_allclose([weights.mean(), weights.std()], [2, 1], rtol=0.02)
    weights = synapses(looped(nm.LogNormal(-2, 1, low=-1.3, high=-1.1))).weights
    assert -1.3 <= weights.min() < -1.299
    assert -1.101 < weights.max() <= -1.1


def test_delays_are_rounded_to_the_nearest_step_and_independent_of_the_weights():
    found = synapses(looped(nm.Uniform(0, 1), delay=nm.Uniform(0, 0.4)))
    assert_allclose(np.bincount(found.delays) / 40_000, [1 / 8, *[1 / 4] * 3, 1 / 8], atol=0.01)
    assert abs(np.corrcoef(found.weights, found.delays)[0, 1]) < 0.02
    assert synapses(looped(delay=nm.Uniform(20, 30))).delays.max() == 300


def test_units_are_converted_and_the_seed_matters():
    units = pint.UnitRegistry()
    plain = synapses(looped(nm.Normal(500, 250))).weights
    assert_allclose(
        synapses(looped(nm.Normal(0.5 * units.nA, 0.25 * units.nA))).weights, plain, 1e-6
    )
    assert (synapses(looped(nm.Normal(500, 250), seed=1)).weights != plain).mean() > 0.99


@given(st.integers(0, 3000), st.integers(2, 30), st.booleans())
def test_fixed_total_makes_just_so_many_synapses(n, size, own):
    matrix = nm.simulate(looped(1, nm.FixedTotal(n, own), size=size), 0.1).weights("loop")
    assert matrix.sum() == n
    assert own or not matrix.diagonal().any()


def test_fixed_total_favours_no_pair_and_repeated_pairs_have_weights_of_their_own():
    net = nm.Network()
    cells = net.population("cells", 12, nm.LIF())
    connect = nm.FixedTotal(50_000, self_connections=False)
    made = net.project(cells[7::-1], cells[4:], nm.Jump(), 1, connect)
    counts = nm.simulate(net, 0.1).weights(made)
    allowed = np.arange(4, 12)[:, None] != np.arange(7, -1, -1)
    assert not counts[~allowed].any()
    assert stats.chisquare(counts[allowed]).pvalue > 1e-3
    weights = synapses(looped(nm.Uniform(0, 1), nm.FixedTotal(5000), size=3)).weights
    assert stats.kstest(weights, "uniform").pvalue > 1e-3


def test_a_distance_gives_weights_delays_and_chances():
    places = np.random.default_rng(0).uniform(0, 10, (200, 2))
    gaps = np.abs(places[:, None] - places)
    d = np.hypot(*np.minimum(gaps, [10, 40] - gaps).T)

    def by(formula):
        return nm.Distance(formula, places, period=[10, 40])

    found = synapses(looped(by("exp(-d)"), delay=by("1 + d/2")))
    assert_allclose(found.weights, np.exp(-d).ravel())
    assert_array_equal(found.delays, np.rint(10 + 5 * d).ravel())
    made = nm.simulate(looped(1, nm.Random(by("0.8 if d < 3 else 0.1"), False)), 0.1).weights(
        "loop"
    )
    assert not made.diagonal().any()
    assert_allclose([made[(d > 0) & (d < 3)].mean(), made[d >= 3].mean()], [0.8, 0.1], atol=0.015)


def drawn(**options):
    delay = nm.Normal(2, 1, low=0.1)
    return looped(nm.Normal(-3, 8), nm.FixedTotal(4000), delay, size=50, **options)


@pytest.mark.parametrize("method", ["euler", "exact"])
def test_backends_agree_on_drawn_synapses(method):
    report = nm.validate(drawn(method=method), duration=60, backends=["brian2", "native"])
    assert report.backends["native"].verdict == "identical"


def test_drawn_networks_are_saved_included_and_frozen(tmp_path):
    net = drawn(plasticity=nm.STDP(20, 20, 1e-9, 1e-9, w_min=-100, w_max=100))
    more = net.population("more", 30, nm.LIF(current=300), v_init=nm.Uniform(-70, -50))
    ring = nm.Distance("1/(1 + d)", np.arange(30), period=30)
    net.project(more, more, nm.Current(5), ring, nm.Random(ring), name="ring")
    trial = nm.simulate(net, 100).trial()
    for twin in (nm.load(nm.save(net, tmp_path / "net.h5")), nm.freeze(trial)):
        assert_array_equal(nm.simulate(twin, 100).trial().events(), trial.events())
    outer = nm.Network(dt=net.dt)
    outer.include(net, "a")
    assert (outer["a.more"].v_init != more.v_init).all()
    assert "to" in net._repr_html_()


def test_chips_ports_and_theory_take_or_refuse_them():
    net = looped(nm.Normal(-3, 1), nm.FixedTotal(300), nm.Uniform(0, 3), size=20, dt=1)
    assert "refractory" in str(nm.fit(net, "loihi2", 50).obstacles)
    assert nm.port(net, "loihi2", 100, budget=1).task.network.projection("loop").weights.nnz == 300
    with pytest.raises(nm.UnsupportedError, match="weights range"):
        MeanField(looped(nm.Normal(1, 0.1)))


LINE = np.arange(200)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: looped(nm.Normal(1, 0)), "Normal: sd is 0 pA"),
        (lambda: looped(nm.Uniform(2, 1)), "high is 1 pA, but must be above low"),
        (lambda: looped(nm.Normal(0, 1, low=9)), "Move the bounds"),
        (lambda: looped(nm.LogNormal(1, 1, high=-1)), "Move the bounds"),
        (lambda: looped(nm.LogNormal(0, 1)), "mean is 0 pA"),
        (lambda: looped(nm.Normal(1e39, 1)), "Narrow it"),
        (lambda: looped(delay=nm.Normal(2, 1)), "delay is -4.3.*low=0"),
        (lambda: looped(nm.Normal(2, 1), synapse=nm.Conductance(5, 0)), "least weight.*low=0"),
        (lambda: looped(nm.Uniform(0, 1), synapse=nm.GapJunction()), "same both ways"),
        (lambda: looped(release_probability=nm.Uniform(0, 1)), "one number, or a matrix"),
        (lambda: looped(1, nm.FixedTotal(1, False), size=1), "lone cell"),
        (lambda: looped(1, nm.FixedTotal(10**13)), "of memory"),
        (lambda: looped(nm.Distance("d", LINE[1:])), "positions of 199 senders"),
        (lambda: looped(nm.Distance("x", LINE)), "'x' is not known"),
        (lambda: looped(nm.Distance(abs, LINE)), "Give text"),
        (lambda: looped(nm.Distance("1/d", LINE)), "is inf from cell 0 to cell 0"),
        (lambda: looped(delay=nm.Distance("5 - d", LINE)), "delay is -194 ms"),
        (lambda: looped(nm.Distance("5 - d", LINE), synapse=nm.NMDA()), "least weight is -194"),
        (lambda: looped(1, nm.Random(nm.Distance("d", LINE))), "p is 2 from cell 0 to cell 2"),
    ],
)
def test_mistakes_are_named(make, said):
    with pytest.raises(nm.ModelError, match=said):
        nm.simulate(make(), 1)
