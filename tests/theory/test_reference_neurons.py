"""The reference neurons, against independent solutions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from scipy.integrate import solve_ivp

import neuromorph as nm
from neuromorph.theory.cable import passive_cable
from neuromorph.theory.event_driven import event_driven_lif
from neuromorph.theory.response_kernels import spike_response
from neuromorph.theory.squid_axon import hodgkin_huxley

ONE = nm.SpikeTimes([0], [1])


def test_hodgkin_huxley_against_an_adaptive_solver():
    def textbook(t, state):
        v, m, h, n = state
        return [
            10 - 120 * m**3 * h * (v - 50) - 36 * n**4 * (v + 77) - 0.3 * (v + 54.387),
            0.1 * (v + 40) / -np.expm1(-(v + 40) / 10) * (1 - m) - 4 * np.exp(-(v + 65) / 18) * m,
            0.07 * np.exp(-(v + 65) / 20) * (1 - h) - h / (1 + np.exp(-(v + 35) / 10)),
            0.01 * (v + 55) / -np.expm1(-(v + 55) / 10) * (1 - n) - np.exp(-(v + 65) / 80) * n / 8,
        ]

    start = [-65, 0.0529, 0.5961, 0.3177]
    exact = solve_ivp(textbook, (0, 40), start, events=lambda t, y: y[0], rtol=1e-8).t_events[0]
    times, v = hodgkin_huxley(1000, 40)
    assert_allclose(times[1:][np.diff(v[:, 0] > 0)], exact, atol=0.05)
    with pytest.raises(nm.BlowUpError, match="dt below"):
        hodgkin_huxley(1000, 40, dt=0.2)


@given(st.integers(1, 12), st.floats(0, 500), st.sampled_from([0.1, 1, 5]), st.data())
def test_the_cable_is_exact_at_any_step(size, g, dt, data):
    site = data.draw(st.integers(0, size - 1))
    differences = np.diff(np.eye(size), axis=0)
    rates = np.eye(size) / 20 + g / 10 * differences.T @ differences
    steady = np.linalg.solve(rates, 3 * np.eye(size)[site])
    v = passive_cable(30, 5, compartments=size, site=site, g_axial=g, dt=dt).values
    assert_allclose(v[-1], steady - linalg.expm(-5 * rates) @ steady, atol=1e-9)


def test_one_compartment_is_the_simulators_membrane():
    pulse, network = nm.Schedule.pulse(2, 12, 5), nm.Network(dt=0.01)
    cell = nm.LIF(c_m=10, v_rest=0, v_threshold=100, current=pulse)
    network.record(network.population("cell", 1, cell))
    v = passive_cable(pulse, 30, compartments=1, dt=0.01).values
    assert_allclose(nm.simulate(network, 30).trace("cell"), v[1:], rtol=1e-3, atol=1e-12)


@given(st.integers(0, 1000))
def test_an_event_driven_network_matches_the_simulator(seed):
    rng = np.random.default_rng(seed)
    inputs = nm.SpikeTimes(rng.integers(4, size=200), rng.integers(1000, size=200) / 10)
    forward, recurrent = rng.uniform(0, 0.7, (5, 4)), rng.uniform(-0.5, 0.4, (5, 5))
    network = nm.Network(dt=0.1)
    network.population("cells", 5, nm.LIF(tau_m=-0.1 / np.expm1(-0.01), v_rest=0, v_threshold=1))
    network.project(network.source("in", 4, inputs), "cells", nm.Jump(), forward)
    network.project("cells", "cells", nm.Jump(), recurrent, delay=0.6)
    expected, clocked = nm.simulate(network, 100.1).spikes("cells")
    cells, times = event_driven_lif(inputs, forward, 100, recurrent=recurrent, delay=0.7)
    assert len(cells) > 0
    assert_array_equal(cells, expected)
    assert_allclose(times + 0.1, clocked)


def test_spike_response_forgets_input_before_a_spike_but_not_after():
    def fired(times, weight):
        return spike_response(nm.SpikeTimes(np.zeros(len(times)), times), weight, 20)[1]

    assert_allclose(fired([1], 100), [1])
    assert_allclose(fired([1, 2], 100), [1, 3.1])
    assert_allclose(fired([1], 1), [1])
    assert_allclose(spike_response(ONE, 1, 20, kernel=lambda age: age / 4.95)[1], [6])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hodgkin_huxley(np.nan, 10), "current is nan"),
        (lambda: passive_cable([1, 2], 10), "2 values"),
        (lambda: passive_cable(1, 10, site=20), "at most 19"),
        (lambda: event_driven_lif([1], 1, 10), "SpikeTimes"),
        (lambda: event_driven_lif(nm.SpikeTimes([1], [1]), 1, 10), "column for each source"),
        (lambda: event_driven_lif(ONE, 1, 10, recurrent=np.eye(2)), "recurrent has shape"),
        (lambda: spike_response(ONE, 1, 10, kernel=3), "must be a function"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
