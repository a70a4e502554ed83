"""Pattern completion: its storage rules and its cues."""

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks.memory import completion
from neuromorph.networks.memory.cueing import recall
from neuromorph.networks.memory.index_cells import looked_up

NESTED = np.arange(100) < np.array([5, 10, 20, 40, 80])[:, None]


def recalled(task):
    return task.measure(nm.simulate(task, trials=40))["recalled"].mean()


def test_the_projection_rule_stores_patterns_too_alike_for_the_covariance_rule():
    rng = np.random.default_rng(0)
    alike = (rng.random(256) < 0.2) ^ (rng.random((8, 256)) < 0.1)
    assert recalled(completion(alike, rule="projection")) >= 0.95
    with pytest.warns(nm.PatternWarning):
        assert recalled(completion(alike, rule="covariance")) < 0.5
    assert recalled(completion(stored=30, rule="covariance")) >= 0.95


def test_a_cue_holds_half_the_pattern_and_four_wrong_cells():
    for condition in completion().conditions:
        cue, pattern = condition.labels["cue"], condition.labels["pattern"]
        assert (pattern.sum(), cue[pattern].sum(), cue[~pattern].sum()) == (40, 20, 4)


def test_index_cells_are_added_only_where_the_projection_rule_would_fail():
    sparse = np.random.default_rng(0).random((10, 200)) < 0.15
    assert list(completion(sparse).network.populations) == ["memory"]
    assert list(completion(cells=60, stored=50, active=20).network.populations) == ["memory"]
    assert list(completion(NESTED).network.populations) == ["memory", "index"]


@pytest.mark.parametrize("backend", ["native", "nir", "loihi2"])
def test_index_cells_tell_apart_patterns_that_contain_each_other(backend):
    task = completion(NESTED)
    firing = [t.spike_counts("memory", 300, 400) > 0 for t in nm.simulate(task, backend=backend)]
    assert np.array_equal(firing, NESTED)


def test_a_repeated_pattern_has_one_index_cell_and_is_recalled():
    task = completion(NESTED[[3, 0, 3]], rule="competitive")
    assert nm.simulate(task).trial().size("index") == 2
    assert recalled(task) == 1


def test_index_cells_are_silent_without_a_cue_and_hold_nothing_without_recurrence():
    silent = nm.simulate(completion(NESTED, cue_fraction=0, cue_noise=0)).trial()
    assert not silent.spike_counts("index").any()
    assert recalled(completion(NESTED, recurrent_gain=0)) == 0


def test_patterns_that_half_cues_cannot_tell_apart_get_a_warning_and_miss_the_goal():
    twins = np.hstack([np.ones((8, 40)), np.eye(8), np.zeros((8, 150))])
    with pytest.warns(nm.PatternWarning, match="competitive rule .* are alike"):
        task = completion(twins, cue_fraction=0.1)
    assert not nm.validate(task, backends=["native"]).passed


def test_a_look_up_shares_a_tie():
    patterns = np.array([[1, 1, 0, 0], [1, 0, 1, 0]], bool)
    cues = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]], bool)
    assert looked_up(cues, patterns[[0, 0, 0]], patterns).tolist() == [0.5, 1, 0]


def test_a_nearer_stored_pattern_does_not_count_as_recall():
    held, twin = np.arange(100) < 40, np.arange(100) < 41
    trial = nm.simulate(completion([held])).trial()
    assert recall(trial, twin)["recalled"]
    assert not recall(trial, twin, rivals=np.array([held, twin]))["recalled"]
