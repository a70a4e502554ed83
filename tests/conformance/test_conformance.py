"""Every backend against closed forms and against the others. A missing backend fails."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neuromorph as nm
from neuromorph.conformance import CASES, PORTABLE
from neuromorph.conformance.agreement import assert_same_trial
from neuromorph.conformance.generate import STEPS, random_network


def timed(backend, case):
    """Lava takes seconds to start, so most of its cases with equations are left to the slow tests."""
    module = getattr(CASES[case], "func", CASES[case]).__module__
    slow = backend == "lava" and module.endswith(("equations", "coupled")) and case[-1] != "0"
    return pytest.param(backend, case, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize(
    ("backend", "case"),
    [timed(b, case) for b in ("lava", "brian2", "native", "nir") for case in CASES],
)
def test_conformance(backend, case):
    linear = {*PORTABLE, "delay_steps", "several_time_constants", "exact_potentials"}
    if backend == "nir" and case not in linear:
        with pytest.raises(nm.UnsupportedError):
            CASES[case](backend)
    else:
        CASES[case](backend)


@given(st.integers(0, 10**6))
def test_any_portable_network_runs_the_same_from_its_nir_file(seed):
    net = random_network(seed, portable=True)
    runs = (nm.simulate(net, STEPS * net.dt, backend=b).trial() for b in ("nir", "native"))
    assert_same_trial(net, *runs)


@pytest.mark.slow
@pytest.mark.parametrize(("portable", "plastic"), [(False, False), (True, False), (False, True)])
@pytest.mark.parametrize("seed", range(100, 112))
def test_many_random_networks_are_identical(seed, portable, plastic):
    net = random_network(seed, portable, plastic)
    backends = ["lava", "brian2", "native"] + ["nir"] * portable
    report = nm.validate(net, STEPS * net.dt, backends=backends, trials=2, seed=seed)
    assert [c.verdict for c in report.backends.values()] == ["identical"] * len(backends), report


def test_the_suite_s_random_networks_cover_the_graph():
    seeds = [int(name.rpartition("_")[2]) for name in CASES if name.startswith("random_network")]
    nets = [random_network(seed) for seed in seeds]
    neurons = [p.neuron for net in nets for p in net.populations.values()]
    projections = [p for net in nets for p in net.projections.values()]
    assert {n.reset for n in neurons} == {"value", "subtract"}
    assert {type(n.current) for n in neurons} == {
        np.ndarray,
        nm.Schedule,
        nm.WhiteNoise,
        nm.Redrawn,
    }
    assert {n.refractory.ndim for n in neurons} == {0, 1}
    assert {type(p.synapse) for p in projections} == {nm.Jump, nm.Current, nm.Conductance, nm.NMDA}
    assert {a.reversal is None for n in neurons for a in n.adaptation} == {True, False}
    assert len({type(p.connect) for p in projections}) == 4
    assert len({type(p.weights) for p in projections}) == 3
    assert {np.ndim(p.delay) for p in projections if np.any(p.delay)} == {0, 2}
    assert {p.pre.contiguous for p in projections} == {True, False}


@pytest.mark.parametrize("backend", ["lava", "brian2", "native", "nir"])
def test_parts_that_are_connected_to_nothing(backend):
    net = nm.Network(dt=1)
    net.source("unused", 3, nm.Poisson(100))
    net.population("alone", 2, nm.LIF(current=[0, 400]))
    net.project("alone", "alone", nm.Jump(), 1, nm.Random(p=0))
    assert list(nm.simulate(net, 30, backend=backend).spike_counts("alone")) == [0, 2]


@pytest.mark.parametrize("backend", ["lava", "brian2"])
def test_nmda_without_magnesium_beside_a_cell_far_below_rest(backend):
    net = nm.Network(dt=1)
    cells = net.population("cells", 2, nm.LIF(current=400))
    net.project(cells, cells, nm.NMDA(mg=0), 1)
    net.population("stochastic", 3, nm.PoissonNeuron())
    assert_same_trial(net, *(nm.simulate(net, 50, backend=b).trial() for b in (backend, "native")))
