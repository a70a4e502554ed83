"""The memory that learns from its spikes."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.networks.memory import (
    online_memory,
)

BLOCKS = np.eye(4, dtype=bool).repeat(10, axis=1)


def measured(task, name):
    return task.measure(nm.simulate(task))[name].mean()


def test_only_cells_that_share_a_pattern_are_linked():
    patterns = np.random.default_rng(0).random((6, 150)).argsort() < np.arange(15, 27, 2)[:, None]
    task = online_memory(patterns)
    assert not nm.simulate(task.network, duration=1).weights("learned").any()
    result = nm.simulate(task)
    weights = result.weights("learned")
    assert_array_equal(
        weights > weights.max() / 2, patterns.T @ patterns & ~np.eye(150, dtype=bool)
    )
    assert task.measure(result)["recalled"] == 1
    assert measured(online_memory(patterns, learning_gain=0), "recalled") == 0


def test_frozen_after_the_trial_it_does_the_same_from_its_nir_file():
    task = online_memory(BLOCKS[:3])
    frozen = replace(task, network=nm.freeze(nm.simulate(task)))
    report = nm.validate(frozen, backends=["native", "nir"])
    assert report.passed
    assert report.backends["nir"].verdict == "identical"


def test_the_command_line_exports_the_trained_network(cli, tmp_path):
    np.save(tmp_path / "mine.npy", BLOCKS)
    command = ("export", "online-memory", "--patterns", "mine.npy", "--out", "memory.nir")
    status, data, error = cli(*command)
    assert status != 0
    assert "--set frozen=True" in f"{data}{error}"
    assert cli(*command, "--set", "frozen=True")[0] == 0
    assert (tmp_path / "memory.nir").exists()
    assert measured(online_memory(BLOCKS, frozen=True), "recalled") == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: online_memory(active=4), "active cells is 4.*at least 8"),
        (lambda: online_memory(np.arange(50) < [[10], [30]]), "is 10 at index 0.*at least 18"),
        (lambda: online_memory(frozen="no"), "True or False"),
        (lambda: online_memory(learning_gain=-1), "online_memory: learning_gain"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
