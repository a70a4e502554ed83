"""The decision and memory networks on the cortical module."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.networks.decision import deco_rolls_decision, wang_decision
from neuromorph.networks.entries._measuring import measure
from neuromorph.networks.entries.wang_decision import psychometric_checks
from neuromorph.networks.memory import working_memory

BUILDERS = [wang_decision, deco_rolls_decision, working_memory]


@pytest.mark.slow
@pytest.mark.parametrize("build", BUILDERS)
def test_the_default_trial_meets_its_goals(build):
    task = build()
    measures = task.measure(nm.simulate(task))
    assert [goal.met_by(measures[goal.measure].mean()) for goal in task.goals] == [True, True]


@pytest.mark.parametrize(
    ("build", "counterpart"),
    [
        (wang_decision, "decision"),
        (deco_rolls_decision, "decision"),
        (working_memory, "completion"),
    ],
)
def test_export_says_what_nir_lacks_and_names_the_counterpart(build, counterpart, tmp_path):
    with pytest.raises(nm.UnsupportedError) as refusal:
        nm.export(build(), tmp_path / "net.nir")
    for words in ("no conductances", "magnesium block", "no refractory"):
        assert words in str(refusal.value)
    assert f"neuromorph export {counterpart} " in str(refusal.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["wang-decision", "deco-rolls-decision", "working-memory"])
def test_a_shortened_run_leaves_measures_undefined(cli, name):
    status, data, _ = cli("run", name, "--set", "cells=100", "--duration", 600)
    assert status == 0
    assert {key for key, value in data["measures"].items() if value is not None} <= {"coherence"}


@given(st.sampled_from(BUILDERS), st.integers(50, 5000))
def test_any_size_has_that_many_cells(build, cells):
    assert sum(map(len, build(cells=cells).network.populations.values())) == cells


def test_the_stimulus_has_its_mean_and_each_pool_its_own_spread():
    trial = nm.simulate(wang_decision(-25, cells=500, sd=10, dt=0.5, hold=100)).trial()
    bins = np.arange(0, 2601, 50)
    a, b = (np.histogram(trial.spikes(f"stimulus {p}")[1], bins)[0] / (60 * 0.05) for p in "AB")
    assert not np.any([*a[:10], *a[50:]])
    a, b = a[10:50], b[10:50]
    assert [a.mean(), b.mean()] == pytest.approx([30, 50], abs=5)
    assert [a.std(), b.std()] == pytest.approx([10.6, 10.6], abs=3.5)
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.5


@pytest.mark.parametrize("sound", [True, False])
def test_the_psychometric_checks_tell_right_behaviour_from_wrong(sound):
    rng, at = np.random.default_rng(0), {}
    threshold, bias, effect = (9, 0.5, 1) if sound else (20, 0.8, 0)
    for c in (0, 3.2, 6.4, 12.8, 25.6, 51.2):
        correct = rng.random(400) > np.exp(-((c / threshold) ** 1.5)) / 2
        times = rng.normal(1000 - effect * (8 * c + 200 * correct), 200)
        times[::50] = np.nan
        at[c] = {"coherence": np.full(400, c), "correct": correct, "reaction time": times}
        at[c]["chose A"] = rng.random(400) < bias
    assert [check.passed for check in psychometric_checks(at)] == [sound] * 4


def test_batches_measure_the_same_trials():
    network = nm.Network(dt=1)
    network.population("cell", 1, nm.LIF())
    task = nm.Task(network, 1, readout=lambda trial: {"number": trial.number})
    assert_array_equal(measure(task, 85, seed=0)["number"], range(85))


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (wang_decision, {"coherence": 120}, "wang_decision: coherence is 120.*-100 to 100"),
        (wang_decision, {"coherence": []}, "number of coherences is 0"),
        (wang_decision, {"viewing": 100}, "at least 500 ms"),
        (wang_decision, {"w_plus": 9}, "w_plus is 9"),
        (deco_rolls_decision, {"cells": 10}, "cells is 10"),
        (deco_rolls_decision, {"rate": -1}, "rate is -1 Hz"),
        (working_memory, {"hold": 100}, "at least 700 ms"),
        (working_memory, {"cue_input": "loud"}, "working_memory: cue_input"),
    ],
)
def test_bad_arguments(build, arguments, message):
    with pytest.raises(nm.ModelError, match=message):
        build(**arguments)
