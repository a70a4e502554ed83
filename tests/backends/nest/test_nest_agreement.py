"""NEST against closed forms and against native."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.backends.nest import NestBackend, circuit
from neuromorph.backends.nest.engine import NestEngine
from neuromorph.compile.program import Program
from neuromorph.conformance import CASES
from neuromorph.conformance.agreement import assert_same_trial
from neuromorph.run.backend import get_backend

from .networks import STEPS, recurrent

pytestmark = pytest.mark.nest

APPLY = {
    "rate_against_current",
    "rate_with_refractoriness",
    "threshold_is_strict",
    "delay_steps",
    "scheduled_current",
}


def assert_as_native(net, steps=STEPS, backend="nest"):
    found, expected = (nm.simulate(net, steps * net.dt, backend=b) for b in (backend, "native"))
    assert_same_trial(net, found.trial(), expected.trial())
    return found


@pytest.mark.parametrize("case", CASES)
def test_a_conformance_case_passes_or_is_refused(case):
    if case in APPLY:
        CASES[case]("nest")
    else:
        with pytest.raises(nm.UnsupportedError):
            CASES[case]("nest")


@pytest.mark.parametrize("method", ["euler", "exact"])
@pytest.mark.parametrize(("seed", "dt"), [(0, 0.1), (1, 1), (2, 1 / 3), (3, 0.00025)])
def test_random_networks_run_as_on_native(seed, dt, method):
    net = recurrent(seed, dt, method, changing=seed % 2)
    result = assert_as_native(net)
    assert all(result.spike_counts(name).sum() > 10 for name in net.populations)


def test_validate_finds_it_identical():
    report = nm.validate(recurrent(4), STEPS * 0.1, backends=["native", "nest"], trials=2)
    assert report.backends["nest"].verdict == "identical"
    assert "iaf_psc_delta and iaf_psc_exp_multisynapse" in report.backends["nest"].engine


def test_threads_blocks_and_batches_change_nothing(monkeypatch):
    monkeypatch.setattr(NestEngine, "block_size", 45 * 17)
    monkeypatch.setattr(circuit, "_BATCH", 13)
    assert_as_native(recurrent(5), backend=NestBackend(threads=2))


def test_pieces_with_new_stimuli_after_another_trial():
    net, trials = recurrent(6), []
    for backend in ("nest", "native"):
        with nm.Simulator(net, backend, seed=3, changing=["mixed"]) as simulator:
            simulator.run(3.1)
            simulator.reset(trial=2)
            for steps in (1, 1, 2, 46):
                simulator.run(steps * net.dt)
            simulator.set_stimulus("mixed", 3000)
            simulator.set_stimulus("given", nm.SpikeTimes([0, 0, 2], [5, 5, 6]))
            trials.append(simulator.run(8))
    assert_same_trial(net, *trials)


def test_each_block_ends_with_the_voltages_and_currents_of_native():
    program = Program.compile(recurrent(7), ())
    nest, native = (get_backend(name).start(program.plan) for name in ("nest", "native"))
    try:
        for steps in (range(1), range(1, 2), range(2, 30), range(30, 31), range(31, 50)):
            inputs = program.stimulation(0).inputs(steps, 0, 0)
            found, expected = nest.advance(inputs), native.advance(inputs)
            assert_allclose([found.v, found.i_syn], [expected.v, expected.i_syn], atol=1e-8)
    finally:
        nest.close()
    assert expected.i_syn.any()


@pytest.mark.parametrize("method", ["euler", "exact"])
def test_time_constants_at_which_the_formulas_are_singular(method):
    taus = np.array([0.5, 0.5 + 1e-12, 4, 4 + 1e-14, 4 + 1e-10, 4 + 1e-6, 1e9, 1e18])
    tau_m, tau_s = (grid.ravel() for grid in np.meshgrid(taus, taus))
    net = nm.Network(dt=0.5, method=method)
    cells = net.population("cells", 64, nm.LIF(tau_m=tau_m, current=103.7))
    source = net.source("source", 1, nm.Poisson(300))
    net.project(source, cells, nm.Current(tau_s), 211.3, delay=0.5)
    net.project(source, cells, nm.Jump(), 1.37, delay=1)
    for variable in ("v", "i_syn"):
        net.record(cells, variable)
    assert_as_native(net, 100)


def test_poisson_neurons_and_parts_that_are_connected_to_nothing():
    net = nm.Network(dt=1)
    net.source("unused", 2, nm.Poisson(100))
    net.record(net.population("alone", 1, nm.LIF(current=400)))
    net.record(cells := net.population("stochastic", 6, nm.PoissonNeuron(400, 0, 20)))
    net.project(cells, cells, nm.Current(3), -7, delay=1)
    net.project("alone", "alone", nm.Current(2), 1, nm.Random(p=0))
    assert_as_native(net, 60)


def test_a_current_that_the_reset_hides_is_a_blow_up():
    net = nm.Network(dt=1)
    source = net.source("source", 1, nm.SpikeTimes([0], [0]))
    net.project(source, net.population("cell", 1, nm.LIF()), nm.Current(5), 1e15, delay=1)
    with pytest.raises(nm.BlowUpError):
        nm.simulate(net, 5, backend="nest")
