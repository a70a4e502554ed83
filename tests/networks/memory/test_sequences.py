"""Sequences that a clock steps through, and codes for their context."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.networks.memory import SequenceMemory, context_codes, sequence
from neuromorph.theory.patterns import random_patterns


@pytest.mark.parametrize("delay", [1, 3])
def test_with_a_clock_each_pattern_lasts_one_step_more_than_the_delay(delay):
    patterns = random_patterns(4, 200, 15)
    states = SequenceMemory(patterns).play(patterns[0], 4 * delay + 3, mix=0.65, delay=delay)
    assert_array_equal(states, patterns.repeat(delay + 1, axis=0))


@pytest.mark.parametrize("backend", ["nir", "loihi2"])
def test_the_portable_form_goes_round_at_the_default_delay(backend):
    task = sequence(cells=150, stored=3, active=15, portable=True)
    found = task.measure(nm.simulate(task, backend=backend))
    assert found["forward"].all()
    assert found["dwell"] == pytest.approx(120, abs=10)


def test_codes_are_equal_only_where_the_context_is():
    codes = context_codes("ABCAB", 2)
    assert_array_equal(np.argwhere(np.triu((codes[:, None] == codes).all(axis=2), 1)), [[1, 4]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SequenceMemory(np.eye(3)).play([1, 0], 2), "each of 3 cells"),
        (lambda: SequenceMemory(np.eye(3)).play([1, 0, 0], 2, delay=2), "below 1"),
        (lambda: sequence(stored=2), "at least 3"),
        (lambda: sequence(tau=0), "sequence: tau"),
        (lambda: sequence(portable="yes"), "True or False"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
