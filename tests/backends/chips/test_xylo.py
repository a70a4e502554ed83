"""Quantisation for Xylo, and its emulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neuromorph as nm
from neuromorph.backends.chips.xylo import XyloBackend
from neuromorph.backends.chips.xylo.quantise import quantise
from neuromorph.compile.program import Program
from neuromorph.conformance.generate import random_network


def driven(weight, rate=500.0, tau=8, **neuron):
    net = nm.Network(dt=1)
    lif = {"c_m": 200, "tau_m": 16, "v_rest": -70, "v_threshold": -50, "reset": "subtract"}
    cell = net.population("cell", 1, nm.LIF(**lif | neuron))
    net.project(net.source("in", 1, nm.Poisson(rate)), cell, nm.Current(tau), weight)
    net.record(cell, "v")
    return net


def test_traces_follow_floating_point_with_two_kinds_of_synapse():
    net, slow = driven(20), nm.Current(32)
    net.project(net.source("more", 1, nm.Poisson(300)), net["cell"], slow, -9)
    net.record(net["cell"], "i_syn")
    net.record(net["cell"], "i_syn", slow)
    a, b = (nm.simulate(net, 500, backend=name) for name in ("native", "xylo"))
    assert np.ptp(a.trace("cell")) > 3
    np.testing.assert_allclose(b.trace("cell")[100:], a.trace("cell")[100:], atol=0.4)
    for synapse in (None, slow):  # The current holds the drift that the bias takes away.
        currents = [result.trace("cell", "i_syn", synapse)[100:] for result in (a, b)]
        np.testing.assert_allclose(*currents, atol=15)


@pytest.mark.parametrize(("tau", "tau_m"), [(1, 16), (5, 20), (11, 12), (40, 16)])
def test_the_mean_voltage_survives_moved_time_constants(tau, tau_m):
    net = driven(40 / tau, rate=2000, tau=tau, tau_m=tau_m, current=30)
    v = nm.simulate(net, 10_000, backend="xylo").trace("cell")[300:]
    assert v.mean() + 70 == pytest.approx((80 + 30) * tau_m / 200, rel=0.03)


def test_a_neuron_spikes_several_times_in_a_step():
    net = driven(0, current=2.5 * 200 * 20)  # 2.5 thresholds a step, less a little leak
    assert 240 <= nm.simulate(net, 100, backend="xylo").spike_counts("cell")[0] <= 250


@settings(max_examples=12)
@given(st.integers(0, 1000))
def test_values_keep_to_their_bits_and_use_them(seed):
    chip = quantise(Program.compile(random_network(seed, portable=True)).plan)
    assert 44 <= np.abs(chip.weights).max() <= 128
    assert chip.weights.max() <= 127
    assert 1 <= chip.threshold.min() <= chip.threshold.max() <= 16384


@pytest.mark.parametrize(
    ("weight", "rate", "message"),
    [
        (-2000, 500, "'cell': a voltage"),
        (-1e6, 5000, "'cell': a synaptic"),
        (1, 2e4, "'in': spikes"),
    ],
)
def test_overflow_is_told(weight, rate, message):
    with pytest.warns(nm.OverflowWarning) as caught:
        nm.simulate(driven(weight, rate), 200, backend="xylo")
    assert any(message in str(warning.message) for warning in caught)


def test_pieces_and_threads_change_nothing():
    net = driven(80)
    whole = nm.simulate(net, 200, backend="xylo", trials=4, threads=2).trial(3)
    with nm.Simulator(net, "xylo") as simulator:
        simulator.run(50)
        simulator.reset(3)
        simulator.run(77)
        np.testing.assert_array_equal(simulator.run(123).trace("cell"), whole.trace("cell"))
    assert whole.spike_counts("cell")[0]


def test_roundings():
    found = XyloBackend().roundings(Program.compile(driven(20, tau=10, tau_m=20)).plan)
    errors = {r.quantity: r.max_error for r in found}
    assert (errors["tau"], errors["tau_m"]) == pytest.approx((0.2, 0.2))
    assert errors["weights"] < 1e-3


def test_every_obstacle_is_listed():
    net = driven(1, refractory=2, v_reset=-60)
    net.project(net.source("wide", 16, nm.Poisson(1)), net["cell"], nm.Jump(), 1, delay=2)
    with pytest.raises(nm.UnsupportedError) as error:
        nm.simulate(net, 10, backend="xylo")
    for words in ("has 17", "refractory=0", "v_init", "nm.Current", "delay=0"):
        assert words in str(error.value)
