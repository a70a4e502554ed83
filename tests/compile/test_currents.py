"""Coloured noise, sums of currents, and the wiring of gap junctions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm


def meter(current, size=3):
    """Return cells whose voltage is the current of the step."""
    net = nm.Network(dt=1)
    cell = nm.LIF(c_m=1, tau_m=1, v_rest=0, v_threshold=1e8, current=current)
    net.record(net.population("cells", size, cell))
    return net


def currents(current, size=3, steps=20):
    return nm.simulate(meter(current, size), steps).trace("cells")


def test_coloured_noise_is_stationary_with_an_exponential_correlation():
    found = currents(nm.ColouredNoise(7, 3, tau=5), 20_000)
    assert_allclose(found.mean(axis=1), 7, atol=0.1)
    assert_allclose(np.cov(found)[0], 9 * np.exp(-np.arange(20) / 5), atol=0.4)
    assert_allclose(found[-1].std(), 3, rtol=0.025)


def test_coloured_noise_does_not_depend_on_how_a_trial_is_run(tmp_path):
    noise = nm.ColouredNoise(0, 3, tau=5)
    with nm.Simulator(meter(noise)) as simulator:
        simulator.run(7)
        simulator.set_stimulus("cells", nm.ColouredNoise(0, 3, tau=5))
        simulator.run(4)
        nm.save(simulator, tmp_path / "half.h5")
    with nm.load(tmp_path / "half.h5") as resumed:
        assert_array_equal(resumed.run(9).trace("cells"), currents(noise))


def test_a_sum_is_the_sum_of_its_terms_and_its_noises_are_independent():
    pulse, noise, own = nm.Schedule.pulse(3, 9, 5), nm.WhiteNoise(1, 2), np.array([1, 2, 3])
    expected = currents(pulse) + currents(noise)
    assert_allclose(currents([pulse, noise]), expected)
    assert_allclose(currents(own + pulse + noise + 4), expected + own + 4)
    assert_allclose(currents(noise + noise, 1000).var(), 8, rtol=0.05)
    with pytest.raises(nm.ModelError, match="Join currents with"):
        currents([1, pulse, 3])
    with pytest.raises(nm.ModelError, match="its own source"):
        nm.Poisson(pulse + 3)


def junctions(weights, connect=None, size=4, post=slice(None)):
    """Return the conductance between each pair of cells, as their currents show it."""
    net = nm.Network(dt=0.1)
    net.record(cells := net.population("cells", size, nm.LIF(v_threshold=1e3)), "i_syn")
    net.project(cells, cells[post], nm.GapJunction(), weights, connect)
    columns = []
    with nm.Simulator(net) as simulator:
        for voltages in np.eye(size):
            simulator.set_state(cells, v=voltages)
            columns.append(simulator.run(0.1).trace(cells, "i_syn")[-1])
    found = np.array(columns)
    assert_allclose(found.sum(axis=1), 0, atol=1e-12)  # No charge is lost.
    return found - np.diag(found.diagonal())


def test_each_pair_gets_one_junction_that_conducts_both_ways():
    upper = np.triu(np.arange(16.0).reshape(4, 4), 1)
    for given in (upper, upper.T, upper + upper.T):
        assert_allclose(junctions(given), upper + upper.T)
    assert_allclose(junctions(2), 2 - 2 * np.eye(4))
    ring = np.roll(np.eye(4), 1, axis=0)
    assert_allclose(junctions(1, nm.OneToOne(), post=[1, 2, 3, 0]), ring + ring.T)
    drawn = junctions(1, nm.Random(0.3), size=100)
    assert_array_equal(drawn, drawn.T)
    assert_allclose(drawn.sum() / 9900, 0.3, atol=0.03)


def test_junctions_that_cannot_be_are_refused():
    with pytest.raises(nm.ModelError, match="Make the weights symmetric"):
        junctions(np.arange(16.0).reshape(4, 4))
    with pytest.raises(nm.ModelError, match="allows c_m/dt, 2000 nS"):
        junctions(700)
    net = meter(0)
    with pytest.raises(nm.ModelError, match="0 for a gap junction"):
        net.project("cells", "cells", nm.GapJunction(), 1, delay=1)
    with pytest.raises(nm.ModelError, match="no voltage"):
        net.project(net.source("spikes", 1, nm.Poisson(1)), "cells", nm.GapJunction(), 1)
