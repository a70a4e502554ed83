"""Competition between pools, as rates and as spikes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.networks.dynamics import attentional_gain, biased_competition
from neuromorph.theory.competing_pools import CompetingPools

QUIET = CompetingPools(noise=0)


def test_the_rate_curve():
    assert_allclose(
        QUIET.rate([-1, 0, 1 / 7, 0.2, 0.5, 1e9]), [0, 0, 0, 0.1024, 0.298, 1], atol=1e-4
    )


@given(st.integers(2, 6), st.data())
def test_only_the_most_excited_pool_survives(size, data):
    favoured = np.arange(size) == data.draw(st.integers(0, size - 1))
    rates = QUIET.run(0.13 + 0.02 * favoured, 200).values[100:, 0].mean(axis=0)
    assert_array_equal(rates > 0, favoured)


def test_modules_interact_only_through_their_coupling():
    inputs, modules, coupling = [0.15, 0.13, 0.13, 0.135], [0, 0, 1, 1], np.zeros((4, 4))
    apart = QUIET.run(inputs, modules=modules).values
    assert_allclose(apart[..., 2:], QUIET.run(inputs[2:]).values, atol=1e-6)
    coupling[2, 0] = 0.5
    joined = QUIET.run(inputs, modules=modules, coupling=coupling).values
    assert [rates[-100:, 0, 2:].mean(axis=0).argmax() for rates in (apart, joined)] == [1, 0]


def test_the_bias_needs_the_coupling():
    def gain(coupling):
        plain, biased = (attentional_gain(0.12, bias, coupling=coupling) for bias in (0, 0.03))
        return biased / plain

    assert gain(0) == 1
    assert gain(1) > 1.2


def test_a_short_refractory_time_makes_the_pair_all_or_none():
    sensory = np.linspace(0.08, 0.13, 40)
    rates = attentional_gain(sensory, 0.03, pools=CompetingPools(inhibition=0, noise=0), trials=1)
    assert (rates[0], rates[-1] > 450) == (0, True)
    assert np.all((rates == 0) | (rates > 450))


def test_the_attended_pool_wins():
    for task in (biased_competition(), biased_competition([40, 30, 40], bias=50, cells=500)):
        assert task.goals[0].met_by(task.measure(nm.simulate(task))["attended wins"].mean())
    assert not biased_competition(bias=5).goals


def test_a_refused_export_names_the_portable_circuit(tmp_path):
    with pytest.raises(nm.UnsupportedError, match="decision"):
        nm.export(biased_competition(cells=100), tmp_path / "x.nir")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: biased_competition([40]), "at least 2"),
        (lambda: biased_competition([40, -1]), "-1 Hz at index 1"),
        (lambda: biased_competition(bias=-1), "bias is -1"),
        (lambda: biased_competition(duration=300), "at least 500"),
        (lambda: CompetingPools(tau=0), "tau is 0"),
        (lambda: QUIET.run([]), "empty"),
        (lambda: QUIET.run([1, 1], dt=10), "at least dt"),
        (lambda: QUIET.run([1, 1], modules=[0]), "modules has shape"),
        (lambda: QUIET.run([1, 1], coupling=np.eye(3)), "coupling has shape"),
        (lambda: attentional_gain([[1]], 0), "sensory has shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
