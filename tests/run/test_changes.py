"""Trials that are changed as they run."""

import copy
import gc
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import neuromorph as nm

FIXTURES = Path(__file__).parent.parent / "fixtures"


def build(backend="native"):
    net = nm.Network(dt=0.5, method="exact")
    cells = net.population("cells", 9, nm.LIF(current=np.linspace(150, 400, 9), refractory=1))
    own = net.population("own", 3, nm.Izhikevich(current=nm.ColouredNoise(6, 2, 5) + 1))
    noise = net.source("noise", 4, nm.Poisson(300))
    net.project(noise, cells[[5, 1, 7]], nm.Current(3), 40, delay=1, name="feed")
    rule = nm.STDP(w_min=0, w_max=3)
    net.project(
        cells, own, nm.Alpha(2), 1, name="learned", plasticity=rule, release_probability=0.7
    )
    net.project(own, own, nm.GapJunction(), 0.01)
    net.record(own, "u", every=1.5)
    net.record_weights("learned", 4)
    return nm.Simulator(net, backend, changing=[cells, "feed"])


def steer(simulator, rounds, forget=False):
    """Change all kinds of things in turn, and return the last trial."""
    for k in rounds:
        if forget:
            simulator.forget()
        simulator.set_stimulus("noise", nm.Poisson(100 * (k % 5)))
        if k % 3 == 0:
            simulator.set_stimulus("cells", 300 + 20 * (k % 7))
            simulator.set_weights("feed", np.arange(12).reshape(3, 4) * (k % 4))
        else:
            simulator.set_state("own", u=-14 + k % 2)
        trial = simulator.run(12)
    return trial


def assert_same(a, b, since=0):
    """Compare a trial with the part of a longer one that begins `since`."""
    for group in ("cells", "own", "noise"):
        cells, times = b.spikes(group)
        assert_allclose(a.spikes(group), [cells[times >= since], times[times >= since] - since])
    assert_allclose(a.trace("own", "u"), b.trace("own", "u")[round(since / 1.5) :])
    assert_allclose(a.weight_history("learned"), b.weight_history("learned")[since // 4 :])
    assert_allclose(a.weights("feed"), b.weights("feed"))


def test_a_changed_stimulus_is_the_schedule_that_it_amounts_to():
    with build() as simulator:
        found = steer(simulator, range(5))
    net = nm.Network(dt=0.5)
    net.population("cells", 1, nm.LIF())
    net.source("noise", 4, nm.Poisson(nm.Schedule(12 * np.arange(5), 100 * np.arange(5))))
    assert_array_equal(found.spikes("noise"), nm.simulate(net, 60).spikes("noise"))
    assert_allclose(found.weights("feed"), 3 * np.arange(12).reshape(3, 4))


def test_forgetting_leaves_the_run_alone():
    with build() as whole, build() as cut:
        last = steer(cut, range(9), forget=True)
        assert (last.start, last.duration, cut.time) == (96, 12, 108)
        assert_same(last, steer(whole, range(9)), since=96)
        assert last.spike_counts("noise").sum() > 0


def test_a_closed_loop_runs_in_constant_memory():
    with build() as simulator:
        steer(simulator, range(30), forget=True)
        tracemalloc.start()
        sizes = []
        for _ in range(2):
            steer(simulator, range(150), forget=True)
            gc.collect()  # This empties Python's stock of spare tuples, which is bounded but large.
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 30_000  # Without forgetting, it grows by ten times that.


@pytest.mark.parametrize("forget", [False, True])
def test_a_changed_trial_can_be_saved_and_resumed(forget, tmp_path):
    with build() as simulator:
        before = steer(simulator, range(5), forget)
        assert_same(nm.load(nm.save(before, tmp_path / "trial.h5")), before)
        simulator.set_state("cells", v=-51)
        twins = nm.load(nm.save(simulator, tmp_path / "run.h5")), copy.copy(simulator)
        expected = simulator.run(24)
    for twin in twins:
        with twin:
            assert_same(twin.run(24), expected)


def test_another_backend_replays_the_changes_unless_they_are_forgotten(tmp_path):
    with build() as simulator:
        steer(simulator, range(2))
        nm.save(simulator, path := tmp_path / "run.h5")
        with pytest.warns(nm.LoadNote, match="run again"):
            other = nm.load(path, backend="brian2")
        with other:
            assert_same(other.run(12), simulator.run(12))
            other.forget()
            with pytest.raises(nm.SimulationError, match="dropped its start"):
                nm.save(other, path)
        simulator.forget()
        with pytest.raises(nm.SimulationError, match="dropped its start"):
            nm.load(nm.save(simulator, path), backend="brian2")


def test_a_stored_closed_loop_of_format_2_still_resumes():
    """This file cannot be replayed. If the test fails, migrate its snapshot; never rewrite it."""
    with build() as simulator, nm.load(FIXTURES / "format-2-simulator.h5") as stored:
        steer(simulator, range(5), forget=True)
        assert_same(stored.run(24), simulator.run(24))


def test_the_voltage_of_lava_s_own_lif_can_be_set():
    net = nm.Network(dt=1)
    net.record(cells := net.population("cells", 2, nm.LIF(tau_m=10)))
    with nm.Simulator(net, "lava") as simulator:
        assert "our" not in simulator.description
        simulator.set_state(cells[0], v=-60)
        simulator.run(1)
        simulator.set_state(cells[1], v=-80)
        assert_allclose(simulator.run(1).trace(cells), [[-61, -70], [-61.9, -79]])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda s: s.set_stimulus("noise", nm.SpikeTimes([0], [3])), "Add simulator.time"),
        (lambda s: s.set_stimulus("noise", 30), "Use nm.Poisson"),
        (lambda s: s.set_stimulus("cells", nm.Poisson(3)), "takes a current"),
        (lambda s: s.set_stimulus("cells", [1, 2]), "current has"),
        (lambda s: s.set_weights("own->own", 1), r"changing=\['own->own'\]"),
        (lambda s: s.set_weights("learned", 4), "from 0 to 3"),
        (lambda s: s.set_weights("feed", np.ones((4, 3))), r"\(post, pre\) is \(3, 4\)"),
        (lambda s: s.set_state("own", v=0, w=1), "no state variable"),
        (lambda s: s.set_state("own", v=np.nan), "finite"),
        (lambda s: s.state("noise"), "has no state"),
    ],
)
def test_a_wrong_change_is_refused_and_changes_nothing(change, said):
    with build() as simulator, build() as untouched:
        simulator.run(12)
        with pytest.raises(nm.ModelError, match=said):
            change(simulator)
        assert_same(simulator.run(12), untouched.run(24))


def test_new_weights_must_lie_on_synapses():
    net, given = nm.Network(), sparse.coo_array(([1, 3], ([0, 1], [1, 0])), (2, 2))
    net.project(net.population("cells", 2, nm.LIF()), "cells", nm.Jump(), given, name="w")
    with nm.Simulator(net, changing="w") as simulator:
        simulator.set_weights("w", sparse.csr_array([[0, 8], [0, 0]]))
        assert_array_equal(simulator.run(1).weights("w"), [[0, 8], [0, 0]])
        with pytest.raises(nm.ModelError, match="2 entries where there is no synapse"):
            simulator.set_weights("w", np.ones((2, 2)))
        with pytest.raises(nm.ModelError, match=r"changing=\['cells'\]"):
            simulator.set_stimulus("cells", 1)


def test_the_synapses_of_a_repeated_pair_are_set_one_by_one():
    net = nm.Network(dt=1)
    net.record(cells := net.population("cells", 8, nm.LIF(current=np.linspace(300, 500, 8))))
    drawn = nm.Normal(0, 2), nm.FixedTotal(200), nm.Uniform(0, 5)
    loop = net.project(cells[[6, 1, 3, 0]], cells[::-1], nm.Jump(), *drawn)
    with nm.Simulator(net, changing=[loop]) as simulator:
        first = simulator.run(1)
        with pytest.raises(nm.ModelError, match="one for each of the 200 synapses"):
            simulator.set_weights(loop, first.weights(loop))
        simulator.set_weights(loop, 0)
        simulator.set_weights(loop, first.weights(loop, sparse=True))
        assert_allclose(simulator.run(99).trace(cells), nm.simulate(net, 100).trace(cells))
