"""One kernel serves engines, threads, the user and, by stand-ins for MPI, several processes."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.backends.nest import kernel
from neuromorph.backends.nest.engine import NestEngine
from neuromorph.backends.nest.ranks import Ranks
from neuromorph.conformance.agreement import assert_same_trial

from .networks import recurrent

pytestmark = pytest.mark.nest


@pytest.fixture
def nest():
    yield (module := kernel.import_nest())
    module.ResetKernel()


def test_it_is_silent_and_leaves_the_process_as_it_was():
    code = """
import os, sys, neuromorph as nm
net, flags = nm.Network(dt=1), sys.getdlopenflags()
net.population("cell", 1, nm.LIF(current=400))
assert nm.simulate(net, 30, backend="nest").spike_counts("cell").sum() == 2
assert "PYNEST_QUIET" not in os.environ and sys.getdlopenflags() == flags
import nest
assert (nest.network_size, nest.resolution, nest.verbosity) == (0, 0.1, nest.VerbosityLevel.INFO)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_second_trial_ends_the_first_with_an_error():
    net = recurrent(0)
    with nm.Simulator(net, "nest") as first, nm.Simulator(net, "nest") as second:
        first.run(5)
        second.run(5)
        with pytest.raises(nm.SimulationError, match="another Simulator"):
            first.run(5)
        assert_same_trial(net, second.run(5), nm.simulate(net, 10).trial())


def test_threads_take_turns(monkeypatch):
    monkeypatch.setattr(NestEngine, "block_size", 45 * 5)
    nets = [recurrent(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda net: nm.simulate(net, 10, backend="nest"), nets))
    for net, result in zip(nets, results, strict=True):
        assert_same_trial(net, result.trial(), nm.simulate(net, 10).trial())


def test_an_idle_trial_does_not_block_another_thread_for_ever(monkeypatch):
    monkeypatch.setattr(kernel, "PATIENCE", 0.1)
    with nm.Simulator(net := recurrent(0), "nest") as idle, ThreadPoolExecutor(1) as pool:
        idle.run(1)
        pool.submit(nm.simulate, net, 1, backend="nest").result(timeout=30)
        with pytest.raises(nm.SimulationError, match="another Simulator"):
            idle.run(1)


def test_the_users_model_is_not_erased(nest):
    cell = nest.Create("iaf_psc_alpha", params={"V_m": -61.0})
    with pytest.raises(nm.SimulationError, match="a model of your own"):
        nm.simulate(recurrent(0), 1, backend="nest")
    assert cell.V_m == -61


def test_the_loss_of_the_users_settings_is_reported(nest):
    nest.resolution = 0.5
    with pytest.warns(UserWarning, match="your resolution"):
        nm.simulate(recurrent(0), 1, backend="nest")


def test_a_model_that_replaces_a_trial_ends_it_and_is_kept(nest):
    with nm.Simulator(recurrent(0), "nest") as simulator:
        simulator.run(1)
        nest.ResetKernel()
        nest.Create("iaf_psc_alpha", 3)
        with pytest.raises(nm.SimulationError, match="other code has changed"):
            simulator.run(1)
    assert nest.network_size == 3


def test_a_model_that_was_added_to_a_trial_is_reported(nest):
    simulator = nm.Simulator(recurrent(0), "nest")
    simulator.run(1)
    nest.Create("iaf_psc_alpha")
    with pytest.warns(UserWarning, match="held a neuromorph network"):
        simulator.close()


@pytest.mark.parametrize("mpi", [None, SimpleNamespace(COMM_WORLD=SimpleNamespace(Get_size=int))])
def test_several_processes_are_refused_without_a_matching_mpi4py(nest, monkeypatch, mpi):
    monkeypatch.setitem(vars(nest), "NumProcesses", lambda: 2)
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", mpi)
    with pytest.raises(nm.UnavailableError, match="mpi4py"):
        nm.Simulator(recurrent(0), "nest")


def test_each_rank_gets_its_own_synapses_and_the_whole_result(nest, monkeypatch):
    """Two ranks run one after the other, which works as no spike has to pass between them."""
    net, sent, rank = nm.Network(dt=1), [], 0
    cells = net.population("cells", 7, nm.LIF())
    weights = np.random.default_rng(0).uniform(1, 5, (7, 4))
    net.project(net.source("noise", 4, nm.Poisson(300)), cells, nm.Jump(), weights)

    def allgather(own):
        if rank == 1:
            return [sent.pop(0), own]
        sent.append(own)
        return [own, own | {"cells": np.arange(1, 7, 2), "v": np.zeros(3)}] if "v" in own else [own]

    world = SimpleNamespace(Get_size=lambda: 2, allgather=allgather)
    monkeypatch.setitem(vars(nest), "NumProcesses", lambda: 2)
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", SimpleNamespace(COMM_WORLD=world))
    monkeypatch.setattr(Ranks, "local", lambda self, nodes: np.arange(len(nodes)) % 2 == rank)
    for rank in (0, 1):
        with nm.Simulator(net, "nest") as simulator:
            trial = simulator.run(50)
            synapses = nest.GetConnections(source=nest.NodeCollection([8, 9, 10, 11]))
            assert sorted(synapses.target) == list(np.repeat(np.arange(1 + rank, 8, 2), 4))
    assert trial.spike_counts(cells).all()
    assert_same_trial(net, trial, nm.simulate(net, 50).trial())
