"""The attractors whose recall is timed."""

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks import memory


def test_cues_have_the_stated_correlation_and_the_first_input_has_none():
    patterns = np.eye(10).repeat(20, axis=1)[:3]
    for k, condition in enumerate(memory.recall_speed(patterns, cue_correlation=0.5).conditions):
        before, cue, _ = condition.stimuli["cue"].rate.values
        assert np.corrcoef(cue, patterns[k])[0, 1] == pytest.approx(0.5)
        assert np.corrcoef(before, patterns)[0, 1:] == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: memory.recall_speed(cells=50, cue_correlation=2), "from 0 to 1"),
        (lambda: memory.recall_speed(cells=50, tau_syn=0.1), "at least dt"),
        (lambda: memory.recall_chain(cells=50, recurrence="hebb"), "hebbian"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
