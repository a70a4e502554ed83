"""The direction-selective ring and the neural field, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.networks.dynamics import (
    DirectionRing,
    NeuralField,
    direction_selectivity,
)


@settings(max_examples=10)
@given(st.floats(-0.5, 0.5), st.floats(-2, 2))
def test_mirroring_the_ring_mirrors_its_tuning(beta, speed):
    assert_allclose(
        DirectionRing(beta=beta).pulse(speed), DirectionRing(beta=-beta).pulse(-speed), 1e-6
    )


def test_the_ring_settles_on_its_closed_form():
    ring = DirectionRing(units=128)
    m, pulse = ring.run(-0.5, 4000).values[-1], ring.pulse(-0.5)
    harmonics = m.mean(), abs(np.mean(m * np.exp(1j * ring.angles)))
    assert_allclose(harmonics, (pulse.mean, pulse.amplitude), rtol=0.01)


def test_a_field_without_weights_is_a_low_pass_filter():
    field = NeuralField(np.zeros_like, np.cos, length=2 * np.pi, points=128)
    u = field.run(1.0, duration=10).values[-1, 0]
    assert_allclose(u, np.cos(field.positions - 10 + np.pi / 4) / np.sqrt(2), atol=0.01)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: DirectionRing(tau=0), "tau is 0 ms"),
        (lambda: direction_selectivity([]), "number of speeds"),
        (lambda: direction_selectivity(0, DirectionRing(baseline=-1), duration=100), "baseline"),
        (lambda: NeuralField(kernel=[1, 2]), "Give a function"),
        (lambda: NeuralField(steepness=2).pulse(1), "needs a step"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
