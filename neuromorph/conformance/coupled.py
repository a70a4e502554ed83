"""Cases for synapses with a rise time, a chance or no spikes at all, and for exact integration."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.run.backend import Backend

_SILENT: dict[str, Any] = {"c_m": 100, "v_rest": 0, "v_threshold": 1e6}


def exact_potentials(backend: str | Backend) -> None:
    """With method="exact", a current and a synapse give the continuous solution at a coarse step."""
    net, taus = nm.Network(dt=1, method="exact"), np.array([10, 2, 2 + 1e-12])
    net.record(cells := net.population("cells", 3, nm.LIF(**_SILENT, tau_m=taus, current=30)))
    spike = net.source("spike", 1, nm.SpikeTimes([0], [0]))
    projection = net.project(spike, cells, nm.Current(tau=2), 50)
    trial, t = nm.simulate(net, 20, backend=backend).trial(), np.arange(20)[:, None]
    response = 0.5 * t * np.exp(-t / 2) * np.ones(3)
    response[:, :1] = 0.5 * 2.5 * (np.exp(-t / 10) - np.exp(-t / 2))
    assert_allclose(
        trial.trace(cells), response - 0.3 * taus * np.expm1(-(t + 1) / taus), rtol=1e-9
    )
    assert_allclose(trial.weights(projection), 50)


def rising_synapses(backend: str | Backend) -> None:
    """A pulse peaks at its weight, and under exact integration an alpha current gives its closed form."""
    net = nm.Network(dt=0.01)
    net.record(cell := net.population("cell", 1, nm.LIF(**_SILENT)), "g_syn")
    spike = net.source("spike", 1, nm.SpikeTimes([0], [0]))
    net.project(spike, cell, nm.DoubleExponential(1, 4, reversal=-80), 3)
    trial = nm.simulate(net, 3, backend=backend).trial()
    pulse = np.exp(-trial.times / 4) - np.exp(-trial.times)
    assert_allclose(trial.trace(cell, "g_syn")[1:, 0], 3 * pulse[:-1] / pulse.max(), atol=0.02)

    net = nm.Network(dt=1, method="exact")
    net.record(cell := net.population("cell", 1, nm.LIF(**_SILENT, tau_m=10)))
    net.project(net.source("spike", 1, nm.SpikeTimes([0], [0])), cell, nm.Alpha(2), 50)
    t, k = np.arange(20), 1 / 2 - 1 / 10
    expected = 0.25 * np.e * np.exp(-t / 10) * (1 - np.exp(-k * t) * (1 + k * t)) / k**2
    assert_allclose(nm.simulate(net, 20, backend=backend).trace(cell)[:, 0], expected, 1e-9, 1e-12)


def time_constant_for_each_cell(backend: str | Backend) -> None:
    """Each cell's synaptic current decays at its own rate."""
    net, taus = nm.Network(dt=1), np.array([2, 4, 8])
    net.population("others", 2, nm.LIF())
    net.record(cells := net.population("cells", 3, nm.LIF(**_SILENT)), "i_syn")
    net.project(net.source("spike", 1, nm.SpikeTimes([0], [0])), cells[1:], nm.Current(taus), 5)
    expected = [0, 5, 5] * (1 - 1 / taus) ** np.arange(5)[:, None]
    assert_allclose(nm.simulate(net, 6, backend=backend).trace(cells, "i_syn")[1:], expected)


def gap_junctions(backend: str | Backend) -> None:
    """A junction keeps the sum of two voltages, and speeds up the decay of their difference."""
    net = nm.Network(dt=0.5)
    a = net.population("a", 1, nm.LIF(**_SILENT, tau_m=10), v_init=8)
    b = net.population("b", 1, nm.Neuron("dv/dt = -v/10 + I/100", initial={"v": 2}))
    net.project(a, b, nm.GapJunction(), 5)
    for cell in (a, b):
        net.record(cell)
    trial, steps = nm.simulate(net, 10, backend=backend).trial(), np.arange(1, 21)[:, None]
    assert_allclose(trial.trace(a) + trial.trace(b), 10 * 0.95**steps)
    assert_allclose(trial.trace(a) - trial.trace(b), 6 * 0.9**steps)


def release_by_chance(backend: str | Backend) -> None:
    """Each spike at each synapse gets through on its own, so the count is binomial."""
    net, chances = nm.Network(dt=1), np.repeat([0, 0.3, 1], 2000)[:, None]
    net.record(cells := net.population("cells", 6000, nm.LIF(**_SILENT, tau_m=1e18)))
    spikes = net.source("spikes", 1, nm.SpikeTimes.per_cell([[0, 0, 0, 1, 2]]))
    net.project(spikes, cells, nm.Jump(), 1, release_probability=chances)
    never, some, always = np.split(
        nm.simulate(net, 4, backend=backend).trace(cells)[-1].round(9), 3
    )
    assert_array_equal([never.max(), always.min(), always.max()], [0, 5, 5])
    assert_allclose([some.mean(), some.var()], [1.5, 1.05], rtol=0.12)  # Four standard errors.


def changes_during_a_trial(backend: str | Backend) -> None:
    """New stimuli, currents, weights and state act from the next step on, and a reset undoes them."""
    net = nm.Network(dt=1)
    net.record(a := net.population("a", 2, nm.LIF(**_SILENT, tau_m=1e18)))
    net.record(
        b := net.population("b", 2, nm.Neuron("dv/dt = u\ndu/dt = 0", initial={"v": 0, "u": 1}))
    )
    jumps = net.project(net.source("spikes", 1, nm.Poisson(0)), a, nm.Jump(), 1)
    with nm.Simulator(net, backend, changing=[a, jumps]) as simulator:
        simulator.set_state(a[1], v=5)
        simulator.run(2)
        simulator.set_stimulus("spikes", nm.SpikeTimes([0, 0], [2, 3]))
        simulator.set_stimulus(a, [100, 0])
        simulator.set_state(b[0], v=-10, u=3)
        simulator.run(1)
        simulator.set_weights(jumps, [[20], [30]])
        trial = simulator.run(2)
        assert_allclose(trial.trace(a), [[0, 5], [0, 5], [1, 5], [3, 6], [24, 36]], atol=1e-12)
        assert_allclose(trial.trace(b), [[1, 1], [2, 2], [-7, 3], [-4, 4], [-1, 5]])
        assert_allclose(simulator.state(b, "u"), [3, 1])
        simulator.reset()
        trial = simulator.run(5)
    assert_allclose(np.hstack([trial.trace(a)[-1], trial.trace(b)[-1]]), [0, 0, 5, 5], atol=1e-12)
