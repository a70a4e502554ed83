"""Reading results, and measures on spikes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.analysis import interval_cv, overlap, population_rate


@pytest.fixture
def relay():
    """Each cell repeats its source one step later."""
    net = nm.Network(dt=0.5)
    net.population("idle", 2, nm.LIF())
    given = net.source("given", 3, nm.SpikeTimes([2, 0, 2, 1, 1], [4, 1, 2, 7, 7]))
    net.project(given, net.population("cells", 3, nm.LIF()), nm.Jump(), 30, nm.OneToOne())
    return net


def test_spikes_of_populations_sources_and_slices(relay):
    result = nm.simulate(relay, 10)
    assert_array_equal(result.spikes("given"), [[0, 2, 2, 1, 1], [1, 2, 4, 7, 7]])
    assert_array_equal(result.spikes("cells"), [[0, 2, 2, 1], [1.5, 2.5, 4.5, 7.5]])
    assert_array_equal(result.spikes(relay["cells"][[2, 0]]), [[1, 0, 0], [1.5, 2.5, 4.5]])
    assert_array_equal(result.spike_counts("cells", 2.5, 7.5), [0, 0, 2])
    assert_array_equal(result.rates("cells"), [100, 100, 200])


def test_a_poisson_source_reports_the_spikes_that_its_targets_got():
    net = nm.Network(dt=1)
    noise = net.source("noise", 3000, nm.Poisson(np.linspace(0, 2000, 3000)))
    cells = net.population("cells", 2, nm.LIF())
    net.project(noise[-2:], cells, nm.Current(tau=1), 1, nm.OneToOne())
    net.record(cells, "i_syn")
    result = nm.simulate(net, 1500, trials=[4], seed=9)
    assert_array_equal(
        result.trace(cells, "i_syn").sum(0), result.spike_counts(noise[-2:], 0, 1499)
    )


def test_conditions_replace_stimuli_and_currents_in_turn(relay):
    quiet = nm.Condition("quiet", {"given": nm.Poisson(0), "idle": [0, 1e5]})
    result = nm.simulate(nm.Task(relay, 10, conditions=[nm.Condition(), quiet]), trials=4)
    assert [t.spike_counts("cells").sum() for t in result] == [4, 0, 4, 0]
    assert [list(t.spike_counts("idle")) for t in result] == [[0, 0], [0, 20]] * 2


def test_population_rate_looks_back_over_its_window(relay):
    rate = population_rate(nm.simulate(relay, 5).trial(), "cells", window=1.5)
    assert_allclose(rate * 3 * 1.5e-3, [0, 0, 0, 1, 1, 2, 1, 1, 0, 1])


def test_interval_cv():
    times = np.cumsum(np.random.default_rng(0).gamma(4, size=20_000))
    assert interval_cv(np.zeros(len(times), int), times) == pytest.approx(0.5, abs=0.02)
    assert interval_cv(np.tile([0, 1], 5), np.arange(10) * 0.1) == 0
    assert np.isnan(interval_cv(np.array([0, 0, 1]), np.array([1.0, 2, 3])))


def test_overlap():
    assert_allclose(overlap([3, 3, 0], [[1, 1, 0], [0, 1, 1], [0, 0, 1]]), [1, 0.5, 0])
    assert overlap([0, 0], [1, 0]) == 0


def test_a_readout_may_refill_its_dict_and_arrays(relay):
    kept = {"array": np.zeros(1)}

    def readout(trial):
        kept["plain"] = kept["array"][0] = trial.number
        return kept

    task = nm.Task(relay, 5, readout=readout)
    table = task.measure(nm.simulate(task, trials=3))
    assert table["plain"].tolist() == table["array"].tolist() == [0, 1, 2]
