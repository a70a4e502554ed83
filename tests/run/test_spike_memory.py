"""Spikes cost 8 bytes each, and count against the limit on memory."""

import re
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.cli import main
from neuromorph.run.task import spike_statistics

LIMIT = 8e6


def runaway(size=1000, **options):
    net = nm.Network(dt=1)
    net.population("cells", size, nm.LIF(current=1e7, **options))
    return net


def peak(work):
    """Return the most bytes that some work had allocated, and what it returned."""
    tracemalloc.start()
    try:
        value = work()
        return tracemalloc.get_traced_memory()[1], value
    finally:
        tracemalloc.stop()


def in_pieces(net):
    with nm.Simulator(net) as simulator:
        for _ in range(100):
            simulator.run(100)


RUNS = {
    "one trial": lambda: nm.simulate(runaway(), 10_000),
    "many trials": lambda: nm.simulate(runaway(), 200, trials=50, threads=1),
    "threads": lambda: nm.simulate(runaway(), 900, trials=8, threads=8),
    "bursts": lambda: nm.simulate(runaway(50, reset="multiple"), 1000),
    "pieces": lambda: in_pieces(runaway()),
    "validation": lambda: nm.validate(runaway(), 600, backends=["native", "nir"]),
    "nir": lambda: nm.simulate(runaway(), 3000, backend="nir"),
}


@pytest.mark.parametrize("how", RUNS)
def test_a_runaway_network_stops_at_the_limit(monkeypatch, how):
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", str(LIMIT / 1e9))
    with pytest.raises(nm.ModelError, match=r"spikes by .* ms of trial.*run away") as caught:
        RUNS[how]()
    counted = float(re.search(r"([\d.]+) GB for spikes", str(caught.value))[1]) * 1e9
    assert 0.9 * LIMIT < counted < 1.2 * LIMIT
    # Nothing of the failed run is still counted.
    assert nm.simulate(runaway(), 900).spike_counts("cells").sum() == 900_000


def test_an_earlier_part_of_the_trial_counts_when_it_has_to_be_copied(monkeypatch):
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", str(LIMIT / 1e9))
    with nm.Simulator(runaway()) as simulator:
        earlier = simulator.run(600)
        with pytest.raises(nm.ModelError, match="returned earlier"):
            simulator.run(1)
    assert earlier.spike_counts("cells").sum() == 600_000


def test_spikes_leave_a_quarter_of_the_machine_free(monkeypatch):
    monkeypatch.delenv("NEUROMORPH_MEMORY_GB", raising=False)
    monkeypatch.setattr("neuromorph.support.memory._machine_limit", lambda: LIMIT)
    nm.simulate(runaway(), 700)
    with pytest.raises(nm.ModelError, match=r"limit is 0\.006"):
        nm.simulate(runaway(), 800)


@pytest.mark.parametrize("out", ["r.h5", "r.npz"])
def test_a_spike_costs_8_bytes_to_run_measure_and_write(tmp_path, monkeypatch, out):
    monkeypatch.setenv("NEUROMORPH_MEMORY_GB", "0.02")  # This keeps the blocks short.
    monkeypatch.setattr("neuromorph.run.trial._PIECE", 10_000)
    command = ["run", str(nm.save(runaway(), tmp_path / "n.h5")), "--out", str(tmp_path / out)]
    assert main([*command, "--duration", "1"]) == 0
    few, more = (peak(lambda ms=ms: main([*command, "--duration", ms])) for ms in ("400", "1400"))
    assert (few[1], more[1]) == (0, 0)
    assert (more[0] - few[0]) / 1e6 < 9


def test_answers_do_not_depend_on_the_pieces(monkeypatch):
    net = nm.Network(dt=0.5)
    noise = net.source("noise", 20, nm.Poisson(2500))
    for name in ("other", "cells"):
        net.project(noise, net.population(name, 20, nm.LIF()), nm.Current(tau=5), 25, nm.OneToOne())
    trial = nm.simulate(net, 400).trial()
    steps, cells = (each[trial.events()[1] >= 20] for each in trial.events())
    monkeypatch.setattr("neuromorph.run.trial._PIECE", 7)
    assert_array_equal(trial.spikes("cells"), (cells - 20, steps * 0.5))
    assert_array_equal(trial.spike_counts("cells", 100), np.bincount(cells[steps >= 200] - 20))
    intervals = [np.diff(steps[cells == cell]) for cell in range(20, 40)]
    expected = np.mean([x.std() / x.mean() for x in intervals if len(x) >= 2])
    assert spike_statistics(trial)["cells interval CV"] == pytest.approx(expected, abs=1e-9)


def test_earlier_trials_keep_their_values_while_the_run_goes_on():
    net = runaway(3)
    net.record("cells", every=2)
    with nm.Simulator(net) as simulator:
        trials = [simulator.run(3) for _ in range(40)]
    for trial in trials[::13]:
        whole = nm.simulate(net, trial.duration).trial()
        assert_array_equal(trial.events(), whole.events())
        assert_array_equal(trial.trace("cells"), whole.trace("cells"))
