"""Sequences from depressing synapses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.networks.memory import (
    depressing_sequence,
    learn_release,
    recency_sequence,
    replay,
)
from neuromorph.networks.memory.depressing import score

BLOCKS = np.eye(4, dtype=bool).repeat(10, axis=1)


def measured(task, name):
    return task.measure(nm.simulate(task))[name].mean()


def test_release_follows_the_closed_form_of_the_traces():
    release, charged = learn_release(BLOCKS), 1 - (2 / 3) ** 10
    assert_allclose(release[11, 10], 0.25 * charged**2)
    assert_allclose(release[20, 10], 0.25 * (charged * 2 / 3) ** 2)
    assert release[10, 20] == release[10, 10] == 0


@given(st.floats(20, 200), st.floats(20, 200))
def test_swapping_the_traces_transposes_the_release(a, b):
    assert_allclose(learn_release(BLOCKS, a, b), learn_release(BLOCKS, b, a).T)


@given(st.floats(0.05, 1))
def test_resources_settle_where_use_equals_recovery(release):
    run = replay(release * (BLOCKS.T @ BLOCKS), BLOCKS[0], 300, noise=0)
    assert (run.active == BLOCKS[0]).all()
    assert_allclose(run.resources[0, 1], 0.025 / (release + 0.025), rtol=1e-6)


@pytest.mark.parametrize(
    ("visits", "forward", "backward"),
    [
        ([0, 1, 1, 2, 3, 0], 1, 0),
        ([0, 3, 2, 1, 0], 0, 1),
        ([0, 1, 2], 0, 0),
        ([0, 1, 3, 0, 1], 0, 0),
    ],
)
def test_only_a_whole_unbroken_round_counts(visits, forward, backward):
    found = score(BLOCKS[visits], BLOCKS, 20)
    assert (found["forward"], found["backward"]) == (forward, backward)


def test_spiking_replay_at_another_size():
    size = {"cells": 300, "stored": 8, "active": 20}
    assert measured(depressing_sequence(**size), "forward") == 1
    assert measured(depressing_sequence(**size, tau_pre=20, tau_post=60), "backward") == 1


@pytest.mark.parametrize("order", [(1, 0), (2, 0, 1), (1, 3, 0, 2)])
def test_items_return_in_the_order_shown(order):
    result = nm.simulate(recency_sequence(order))
    onsets = 250 * np.arange(4 * len(order))
    winners = [result.spike_counts("memory", t, t + 250).argmax() // 10 for t in onsets]
    assert winners == list(order) * 4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: depressing_sequence(stored=2), "at least 3"),
        (lambda: depressing_sequence(tau_pre=5), "tau_pre is 5 ms.*20 ms"),
        (lambda: recency_sequence((0, 0, 1)), "each of 0 to 2 once"),
        (lambda: replay(np.zeros((3, 3)), BLOCKS[0]), r"shape \(3, 3\)"),
        (lambda: replay(2, BLOCKS[0]), "from 0 to 1"),
        (lambda: replay(0.2, BLOCKS[0], winners=41), "from 0 to 40"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
