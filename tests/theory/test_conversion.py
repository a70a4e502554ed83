"""Threshold-linear networks against closed forms, and their spiking forms against them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.theory.conversion import to_spikes
from neuromorph.theory.threshold_linear import ThresholdLinear

LONE = ThresholdLinear([[0]], tau=20)


def run(spiking, inputs, duration):
    condition = nm.Condition("a", spiking.stimuli(inputs, duration))
    return nm.simulate(nm.Task(spiking.network, duration, conditions=[condition])).trial()


def test_the_rate_model_follows_its_closed_form():
    times, x = ThresholdLinear([[0.5]], bias=1, tau=10).run(50, [[0], [1], [-2]], dt=0.02)
    assert_allclose(x[..., 0], np.outer(1 - np.exp(-times / 20), [2, 4, 0]), atol=2e-3)
    times, x = LONE.run(100, nm.Schedule([0], [1]), dt=0.05, filtered=True)
    assert_allclose(x[:, 0], 1 - (1 + times / 20) * np.exp(-times / 20), atol=2e-3)


@pytest.mark.parametrize(("cells", "error"), [(1, 0.05), (8, 0.015)])
def test_rates_are_linear_in_the_drive(cells, error):
    bias = np.r_[-0.5, 0, np.linspace(0.15, 1, 35)]
    spiking = to_spikes(
        ThresholdLinear(np.zeros((37, 37)), 3 * bias), scale=3, cells_per_unit=cells
    )
    assert_allclose(spiking.rates(run(spiking, 0, 1000)) / 3, bias.clip(0), atol=error)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_spikes_follow_a_recurrent_model_with_signed_inputs(seed):
    rng = np.random.default_rng(seed)
    model = ThresholdLinear(rng.normal(0, 0.12, (6, 6)), 0.5, rng.normal(0, 0.2, (6, 2)))
    inputs = nm.Schedule([50, 250], rng.uniform(-1, 1, (2, 2)))
    wanted = model.run(500, inputs, dt=0.25, every=10, filtered=True)
    spiking = to_spikes(model, wanted.values.max(), cells_per_unit=4, signed=True)
    found = spiking.states(run(spiking, inputs, 500), every=10)
    assert_allclose(found.times, wanted.times)
    assert_allclose(found.values, wanted.values, atol=0.08 * wanted.values.max())


def test_each_unit_has_its_own_scale():
    layers = ThresholdLinear([[0, 0], [0.001, 0]], input_weights=[[10], [0]], tau=10)
    spiking = to_spikes(layers, [100, 0.1], cells_per_unit=4, input_scale=10)
    assert_allclose(spiking.rates(run(spiking, 6, 500), 200), [60, 0.06], rtol=0.04)


def test_input_trains_are_regular_and_follow_a_schedule():
    spiking = to_spikes(LONE, input_rate=1000, signed=True)
    trains = spiking.stimuli(nm.Schedule([10, 110, 150, 900], [0.5, 0, -1, 1]), 200)["units input"]
    up, down = (trains.times[trains.indices == k] for k in (0, 1))
    assert (len(up), len(down)) == (50, 50)
    assert 10 <= up[0] < 12
    assert 150 <= down[0] < 151
    assert_allclose(np.diff(up), 2)


def test_it_joins_a_network_under_a_name_and_runs_from_nir():
    net = nm.Network(dt=1)
    for name in "ab":
        to_spikes(ThresholdLinear([[0.2]], 0.5), network=net, name=name)
    assert list(net.sources) == ["a input", "b input"]
    assert nm.validate(net, 200, backends=["native", "nir"]).backends["nir"].verdict == "identical"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ThresholdLinear([[1, 2]]), "square"),
        (lambda: ThresholdLinear([[1]], input_weights=[1, 2]), "a row for each"),
        (lambda: LONE.run(10, [1, 2]), "rows of 1"),
        (lambda: to_spikes(LONE, scale=0), "above 0"),
        (lambda: to_spikes(LONE, max_rate=3000), "smaller dt"),
        (lambda: to_spikes(LONE, tau_m=1), "an interval"),
        (lambda: to_spikes(LONE).stimuli(-1, 10), "signed=True"),
        (lambda: to_spikes(LONE).stimuli(3, 10), "Raise input_scale"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
