"""Cells that spike several times in a step, and cells with a floor to their voltage."""

import numpy as np
import pytest

import neuromorph as nm

BACKENDS = ["native", "brian2", pytest.param("lava", marks=pytest.mark.slow)]


def integrator(**options):
    return nm.LIF(c_m=1, tau_m=1e18, v_rest=0, v_threshold=1, **options)


@pytest.mark.parametrize("backend", BACKENDS)
def test_closed_forms(backend):
    net = nm.Network(dt=1)
    cells = net.population("cells", 3, integrator(reset="multiple", current=[2.37, 0.37, 2000]))
    sink = net.population("sink", 1, integrator(current=-0.3, v_min=-1))
    ear = net.population("ear", 1, nm.LIF(c_m=1, tau_m=1e18, v_rest=0, v_threshold=1e6))
    net.project(cells[:1], ear, nm.Jump(), 1, delay=2)
    net.record(sink)
    net.record(ear)
    trial = nm.simulate(net, 10, backend=backend).trial()
    assert trial.spike_counts(cells).tolist() == [23, 3, 10 * 1000]
    assert np.allclose(trial.trace(sink)[:, 0], np.maximum(-0.3 * np.arange(1, 11), -1))
    assert np.allclose(trial.trace(ear)[3:, 0], np.floor(2.37 * np.arange(1, 8)))


def tangled():
    rng, net = np.random.default_rng(1), nm.Network(dt=1)
    source = net.source("in", 5, nm.Poisson(400))
    a = net.population("a", 6, nm.LIF(reset="multiple", v_min=-80))
    b = net.population("b", 6, nm.LIF(refractory=2))
    net.project(source, a, nm.Current(3), rng.normal(500, 3000, (6, 5)))
    net.project(a, b, nm.Jump(), 1.3, nm.OneToOne())
    net.project(a, b, nm.Conductance(4, 0), 0.3, delay=1)
    net.project(a, b, nm.NMDA(), rng.random((6, 6)) / 9)
    net.project(
        a, a, nm.Current(3), rng.normal(-200, 100, (6, 6)), delay=rng.integers(0, 4, (6, 6))
    )
    net.record(a)
    net.record(b)
    return net


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_backends_agree(backend):
    report = nm.validate(tangled(), 60, backends=["native", backend], trials=2)
    assert {found.verdict for found in report.backends.values()} == {"identical"}
    trial = report.backends["native"].result.trial()
    assert np.unique(trial.events(), axis=1).size < np.size(trial.events())
    assert trial.trace("a").min() == -80


def test_a_saved_run_goes_on(tmp_path):
    with nm.Simulator(tangled()) as simulator:
        simulator.run(30)
        with nm.load(nm.save(simulator, tmp_path / "run.h5")) as resumed:
            assert np.array_equal(resumed.run(30).trace("a"), simulator.run(30).trace("a"))


@pytest.mark.parametrize("backend", ["nir", "loihi2"])
def test_a_backend_without_them_refuses(backend):
    with pytest.raises(nm.UnsupportedError, match=r"several times in a step(.|\n)*Remove v_min"):
        nm.simulate(tangled(), 10, backend=backend)


def test_mistakes():
    with pytest.raises(nm.ModelError, match="no refractory period"):
        nm.LIF(reset="multiple", refractory=1)
    with pytest.raises(nm.ModelError, match="at most v_reset"):
        nm.LIF(v_min=-60)
    with pytest.raises(nm.ModelError, match="plasticity does not allow"):
        tangled().project("a", "b", nm.Jump(), 1, plasticity=nm.STDP())
