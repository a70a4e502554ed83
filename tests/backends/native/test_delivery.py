"""Each form in which native holds synapses, against sums in NumPy; and the parts of a network."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import neuromorph as nm
from neuromorph.backends.native import engine, parts, tables, variables
from neuromorph.conformance.generate import random_network
from neuromorph.conformance.random_equations import random_equation_network
from neuromorph.run.trial import contents

SILENT = nm.LIF(v_threshold=1e8)


def kinds(simulator):
    layout = simulator._engine._layout
    return {*layout.routes["kind"], *layout.graded_routes["kind"]}


@pytest.mark.parametrize(
    ("kind", "size", "weights", "connect", "delay"),
    [
        (tables.BITS, 700, 2.0, nm.Random(0.3), 2),
        (tables.BITS, 1100, -1.5, nm.Random(0.99), 0),
        (tables.MATRIX, 1001, nm.Normal(0, 1), nm.Random(0.5), 1),
        (tables.LIST, 1200, 2.0, nm.FixedTotal(100_000), 0),
        (tables.LIST, 1200, nm.Normal(0, 1), nm.FixedTotal(20_000), nm.Uniform(0, 40)),
        (tables.LIST, 70_000, nm.Normal(0, 1), nm.Random(0.001), nm.Uniform(0, 3)),
    ],
)
def test_the_current_is_the_sum_of_all_spikes(kind, size, weights, connect, delay):
    """Hundreds of senders fire in a step, some of them several times."""
    net, steps = nm.Network(dt=1), 300
    source = net.source("source", 400, nm.Poisson(nm.Schedule([0, 20], [1500, 20])))
    cells = net.population("cells", size, SILENT)
    net.project(source, cells, nm.Current(8), weights, connect, delay)
    net.record(seen := cells[:: size // 300], "i_syn")
    with nm.Simulator(net, threads=1) as simulator:
        assert kinds(simulator) == {kind}
        simulator.run(7)
        trial = simulator.run(steps - 7)
    pathway, counts = contents(trial).program.plan.pathways[0], np.zeros((steps, 400))
    senders, times = trial.spikes(source)
    np.add.at(counts, (times.astype(int), senders), 1)
    arriving, listed = np.zeros((steps + 42, len(seen))), pathway.wiring.listed()
    for lag in np.unique(listed.delays):
        matrix = pathway.matrix(listed.weights * (listed.delays == lag)).tocsr()[seen.indices]
        arriving[1 + lag :][:steps] += (matrix @ counts.T).T
    expected = signal.lfilter([1], [1, -7 / 8], arriving[:steps], axis=0)
    assert np.abs(expected[-1]).max() > 1
    assert_allclose(trial.trace(seen, "i_syn"), expected, rtol=1e-12, atol=1e-11)


@pytest.mark.parametrize(
    ("size", "period", "bent", "kind"),
    [
        (256, 256, 0, tables.CONVOLUTION),
        (300, 300, 0, tables.CONVOLUTION),
        (256, None, 0, tables.CONVOLUTION),
        (256, 256, 1e-9, tables.MATRIX),
    ],
)
def test_nmda_by_distance_is_the_sum_over_all_gates(size, period, bent, kind):
    lags = np.arange(size)[:, None] - np.arange(size)
    weights = 1.1 + np.sin((lags % period if period else lags) / 9)  # It is not symmetric.
    weights[5, 7] += bent
    net, synapse = nm.Network(dt=0.5), nm.NMDA(mg=0)
    source = net.source("source", size, nm.Poisson(np.linspace(0, 80, size)))
    for name, given_ in ("summed", weights), ("gates", np.eye(size)):
        net.project(source, net.population(name, size, nm.LIF(c_m=1e6)), synapse, given_)
        net.record(name, "g_syn")
    with nm.Simulator(net) as simulator:
        assert kind in kinds(simulator)
        trial = simulator.run(30)
    expected = trial.trace("gates", "g_syn") @ weights.T
    assert expected[-1].min() > 10
    assert_allclose(trial.trace("summed", "g_syn"), expected, rtol=1e-12, atol=1e-12)


def in_parts(net, n_parts, threads, duration):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "_LEAST_WORK", 1)
        patch.setattr(variables, "_LAZY_CELLS", 1)
        patch.setattr(engine, "usable_cores", lambda: n_parts)
        with nm.Simulator(net, threads=threads) as simulator:
            return contents(simulator.run(duration)), simulator._engine


def assert_same_in_parts(net, duration):
    whole, first = in_parts(net, 1, 1, duration)
    for n_parts, threads in (2, 2), (5, 3), (3, 1):
        cut, other = in_parts(net, n_parts, threads, duration)
        for a, b in zip(
            *([x.steps, x.cells, *x.traces, *x.weights] for x in (whole, cut)), strict=True
        ):
            assert_array_equal(a, b)
        assert other.restore(first.snapshot())
    return len(other._layout.part_tiles) - 1


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from([random_network, random_equation_network]))
def test_no_bit_of_a_random_network_depends_on_parts_or_threads(seed, make):
    net = make(seed)
    assert_same_in_parts(net, 100 * net.dt)


def test_nor_of_one_with_every_form_of_synapses():
    net = nm.Network(dt=0.5)
    noise = net.source("noise", 611, nm.Poisson(3000))
    adapting = nm.LIF(refractory=2, adaptation=nm.Adaptation(50, 5))
    a, b = net.population("a", 611, adapting), net.population("b", 203, nm.LIF(reset="multiple"))
    net.project(noise, a, nm.Current(2), 45, nm.OneToOne())
    net.project(a[:500], a, nm.Current(4), -0.3, nm.Random(0.2), delay=1)
    net.project(a, a[9:], nm.Jump(), 0.001)
    net.project(a, b, nm.Jump(), nm.Uniform(0, 1), nm.Random(0.5))
    for post in a, b:
        net.project(b, post, nm.Current(4), nm.Normal(0, 1), nm.FixedTotal(9000), nm.Uniform(0, 5))
        net.record(post, ["v", "i_syn"])
    net.project(a, b, nm.Conductance(5, 0), 0.01, nm.Random(0.05))
    assert assert_same_in_parts(net, 150) == 3
    report = nm.validate(net, duration=150, backends=["brian2", "native"])
    assert report.backends["native"].verdict == "identical"


def test_noise_does_not_depend_on_threads():
    net = nm.Network(dt=1)
    source = net.source("noise", 30_000, nm.Poisson(nm.Redrawn(3000, 500, every=7)))
    net.project(source, net.population("cells", 30_000, nm.LIF()), nm.Jump(), 0.4, nm.OneToOne())
    one, three = (nm.simulate(net, 111, threads=n).trial().events() for n in (1, 3))
    assert len(one[0]) > 10_000
    assert_array_equal(one, three)
