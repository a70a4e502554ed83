"""Exact integration, by a change of constants."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm


def circuit(dt, method, **options):
    net = nm.Network(dt=dt, method=method)
    cell = nm.LIF(v_threshold=1e3, current=50, adaptation=nm.Adaptation(30, 20))
    cells = net.population("cells", 2, cell, v_init=2e3)  # They fire at once, and so adapt.
    spikes = net.source("spikes", 1, nm.SpikeTimes.per_cell([np.array([4, 9]) - dt]))
    net.project(spikes, cells, nm.Current([2, 7]), 100, name="own", **options)
    net.project(spikes, cells, nm.DoubleExponential(1, 4), -60)
    net.record(cells)
    net.record(cells, "i_syn", nm.Current([2, 7]))
    return net


def test_the_voltage_follows_the_continuous_solution():
    trial, t = nm.simulate(circuit(1, "exact"), 30).trial(), np.arange(30.0)[:, None]

    def response(tau, start):
        late = np.maximum(t - start, 0)
        return (np.exp(-late / 20) - np.exp(-late / tau)) / (1 / tau - 1 / 20) / 200

    peak = 4 ** (-1 / 3) - 4 ** (-4 / 3)
    expected = -70 - 5 * np.expm1(-t / 20) - 20 * response(30, 0)
    for start in (3, 8):
        expected = expected + 100 * response(np.array([2, 7]), start)
        expected -= 60 / peak * (response(4, start) - response(1, start))
    assert_allclose(trial.trace("cells"), expected, rtol=1e-12)
    assert_allclose(trial.weights("own"), 100)
    assert trial.trace("cells", "i_syn", nm.Current([2, 7])).max() > 50


def test_learning_is_in_the_user_s_units():
    def learned(method):
        net = nm.Network(dt=1, method=method)
        cell = net.population("cell", 1, nm.LIF())
        pre = net.source("pre", 2, nm.SpikeTimes.per_cell([[5, 30], [14, 39]]))
        net.project(net.source("kick", 1, nm.SpikeTimes([0, 0], [9, 34])), cell, nm.Jump(), 99)
        rule = nm.STDP(10, 10, 0.3, 0.2, 0, 7, multiplicative=True, total=9)
        projection = net.project(pre, cell, nm.Current(2), 4, plasticity=rule)
        return nm.simulate(net, 50).trial().weights(projection)

    assert_allclose(learned("exact"), learned("euler"), rtol=1e-12)
    assert np.ptp(learned("exact")) > 1


def test_stock_lava_and_nir_get_it_too(tmp_path):
    net = nm.Network(dt=1, method="exact")
    cells = net.population("cells", 9, nm.LIF(current=np.linspace(230, 500, 9)))
    net.project(cells, cells, nm.Current(3), -11, nm.Random(0.5))
    report = nm.validate(net, 100, backends=["lava", "nir", "native"], trials=1)
    assert [c.verdict for c in report.backends.values()] == ["identical"] * 3
    assert "our" not in report.backends["lava"].engine
    loaded = nm.load(nm.save(net, tmp_path / "net.h5"))
    assert_array_equal(*(nm.simulate(x, 100).trial().events() for x in (net, loaded.with_dt(1))))


def test_what_is_not_linear_is_refused():
    net = circuit(1, "exact")
    net.project("spikes", "cells", nm.Conductance(2, 0), 1)
    with pytest.raises(
        nm.ModelError, match=r"'cells' cannot be integrated.*conductance.*nm.Neuron"
    ):
        nm.simulate(net, 5)
    with pytest.raises(nm.ModelError, match="differ in their time constants"):
        nm.simulate(circuit(1, "exact", plasticity=nm.STDP()), 5)
    with pytest.raises(nm.ModelError, match="same method"):
        nm.Network(dt=1).include(net, "part")
