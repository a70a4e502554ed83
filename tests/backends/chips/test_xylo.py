"""Quantisation for Xylo, and its emulator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neuromorph as nm
from neuromorph.backends.chips.xylo import XyloBackend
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
    chip = XyloBackend().configuration(Program.compile(random_network(seed, portable=True)).plan)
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


def layers(outputs, hidden=20):
    rng, net = np.random.default_rng(0), nm.Network(dt=1)
    cell = nm.LIF(tau_m=8, reset="subtract")
    pre = net.source("in", 4, nm.Poisson(300))
    for name, size in (("hidden", hidden), ("out", outputs)):
        post = net.population(name, size, cell)
        net.project(pre, post, nm.Current(4), rng.normal(800, 1500, (size, pre.size)) / pre.size)
        pre = post
    return net


@pytest.mark.parametrize(("chip", "states"), [("xylo", 2), ("xylo-audio3", 2), ("xylo-imu", 1)])
def test_the_file_has_the_read_out_as_output_neurons(tmp_path, chip, states):
    net, inputs = layers(5), tmp_path / "trial.npz"
    spec = np.load(nm.export(net, tmp_path / "a.npz", consumer=chip, inputs=inputs, duration=99))
    assert spec["weights_rec"].shape == (20, 20, states)
    assert spec["weights_out"].shape == (20, 5)
    assert all(spec[key].dtype.kind == "i" for key in spec if key != "dt")
    counts = nm.simulate(net, 99, backend=chip).spike_counts("out")
    assert counts.any()
    np.testing.assert_array_equal(np.load(inputs)["output"].sum(axis=0), counts)


def test_a_read_out_that_is_too_large_stays_hidden_and_the_report_says_so(tmp_path):
    assert "8 output neurons" in " ".join(nm.fit(layers(10), "xylo", 20, trials=1).remarks)
    spec = np.load(nm.export(layers(10), tmp_path / "a.npz", consumer="xylo"))
    assert spec["weights_out"].shape == (30, 8)


def test_only_so_many_neurons_are_wired_to_inputs_and_outputs():
    said = " ".join(map(str, nm.fit(layers(5, hidden=129), "xylo-imu", 5, trials=1).obstacles))
    assert "first 128" in said
    assert "last 128" in said


def test_missing_self_connections_do_not_count():
    net = nm.Network(dt=1)
    cells = net.population("cells", 65, nm.LIF())
    net.project(cells, cells, nm.Current(4), 1, nm.AllToAll(self_connections=False))
    used = nm.fit(net, "xylo", 5, trials=1).used
    assert (used["fan-out of a neuron"], used["synapses"]) == (64, 65 * 64)


def test_a_cell_without_a_leak_keeps_its_rate():
    net = driven(20, tau=2, tau_m=1e12)
    counts = [nm.simulate(net, 9000, backend=b).spike_counts("cell") for b in ("native", "xylo")]
    assert counts[0] > 30
    np.testing.assert_allclose(*counts, rtol=0.05)


@pytest.mark.parametrize("chip", ["xylo", "loihi2"])
def test_a_threshold_out_of_reach_does_not_set_the_scale(chip):
    net = driven(20, v_threshold=1e8, reset="value")
    a, b = (nm.simulate(net, 400, backend=name).trace("cell")[50:] for name in ("native", chip))
    assert np.ptp(a) > 2
    np.testing.assert_allclose(b, a, atol=0.4)
