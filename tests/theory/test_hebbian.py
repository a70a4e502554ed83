"""The Hebbian rules on rates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.errors import BlowUpError
from neuromorph.theory.hebbian import bcm, hebb


@given(st.integers(2, 30), st.integers(1, 4), st.integers(0, 99))
def test_hebb_gives_the_covariance(samples, inputs, seed):
    data = np.random.default_rng(seed).normal(size=(samples, inputs + 2))
    data -= data.mean(axis=0)
    weights = hebb(data[:, 2:], data[:, :2], learning_rate=1 / (samples - 1))
    assert_allclose(weights, np.cov(data.T)[:2, 2:], atol=1e-12)


def test_bcm_answers_one_pattern_with_the_inverse_of_its_probability():
    inputs = np.tile(np.eye(2)[[0, 1, 1]], (3000, 1))
    weights = bcm(inputs, [[1, 0.1], [0.1, 1]], learning_rate=0.004, tau=50)[-1]
    assert_allclose(weights, [[3, 0], [0, 1.5]], atol=0.1)
    with pytest.raises(BlowUpError, match="learning_rate"):
        bcm(inputs, [[1, 0.1]], learning_rate=5, tau=1000)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hebb(np.ones((3, 2)), np.ones((4, 2))), "3 rows"),
        (lambda: bcm(np.ones((3, 2)), [1, 1], 0.1, 10), "weights has shape"),
        (lambda: bcm(np.ones((3, 2)), [[1, 1, 1]], 0.1, 10), "2 columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
