"""Pattern completion: its storage rules and its cues."""

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks.memory import completion


def recalled(task):
    return task.measure(nm.simulate(task, trials=40))["recalled"].mean()


def test_the_projection_rule_stores_patterns_too_alike_for_the_covariance_rule():
    rng = np.random.default_rng(0)
    alike = (rng.random(256) < 0.2) ^ (rng.random((8, 256)) < 0.1)
    assert recalled(completion(alike)) >= 0.95
    with pytest.warns(nm.PatternWarning):
        assert recalled(completion(alike, rule="covariance")) < 0.5
    assert recalled(completion(stored=30, rule="covariance")) >= 0.95


def test_a_cue_holds_half_the_pattern_and_four_wrong_cells():
    for condition in completion().conditions:
        cue, pattern = condition.labels["cue"], condition.labels["pattern"]
        assert (pattern.sum(), cue[pattern].sum(), cue[~pattern].sum()) == (40, 20, 4)
