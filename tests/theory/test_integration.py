"""The integrator of rate models, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.theory.integration import integrate, over_time


def decay(t, x):
    return -x / 10


def test_integrate_samples_eulers_solution():
    times, x = integrate(decay, [1, 2], 10, 0.5, every=2, trials=3)
    assert_array_equal(times, [0, 2, 4, 6, 8, 10])
    assert_allclose(x[:, 2], np.outer(0.95 ** (2 * times), [1, 2]))


@pytest.mark.parametrize("dt", [0.05, 0.5])
def test_noise_does_not_depend_on_the_step(dt):
    x = integrate(decay, [0, 0], 50, dt, noise=[2, 0], trials=4000, every=50).values[-1]
    assert_allclose(x.std(axis=0), [2 * np.sqrt(10 / 2), 0], rtol=0.05)


def test_the_seed_decides_the_noise():
    a, b, c = (integrate(decay, 0, 5, 1, noise=1, seed=seed).values for seed in (0, 0, 1))
    assert a[-1] == b[-1] != c[-1]


def test_a_schedule_acts_from_the_step_of_its_time():
    value = over_time(nm.Schedule([0.3, 0.6], [1, 2]), 0.1, "", "x")
    assert [value(step * 0.1).item() for step in range(7)] == [0, 0, 0, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: integrate(decay, [0, 0], 10, 1, noise=[1, 1, 1]), "noise has shape"),
        (lambda: integrate(lambda t, x: np.ones(3), 0, 10, 1), "derivative has shape"),
        (lambda: integrate(decay, 0, 10, 1, every=20), "at most the duration"),
        (lambda: integrate(decay, 0, 1e6, 1, trials=1000), "Raise `every`"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
