"""Cases on conductances, NMDA, adaptation and pools."""

from __future__ import annotations

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.conformance.closed_forms import C_M, DT, TAU_M, V_REST, assert_close, cell, run
from neuromorph.run.backend import Backend

G_LEAK = C_M / TAU_M


def constant_conductance(backend: str | Backend) -> None:
    """Under a steady conductance the voltage nears the weighted mean of the reversals, geometrically."""
    net = nm.Network(DT)
    source = net.source("source", 1, nm.SpikeTimes([0] * 200, np.arange(200) * DT))
    cells = net.population("cells", 1, cell())
    net.project(source, cells, nm.Conductance(tau=DT, reversal=-20), 5)
    trial = run(net, 200, backend)
    goal = (G_LEAK * V_REST + 5 * -20) / (G_LEAK + 5)
    v = goal + (V_REST - goal) * (1 - DT * (G_LEAK + 5) / C_M) ** np.arange(200)
    assert_close(trial.trace(cells)[:, 0], v)
    assert_close(trial.trace(cells, "i_syn")[1:, 0], 5 * (-20 - v[:-1]))  # With the old voltage.


def magnesium_block(backend: str | Backend) -> None:
    """The NMDA current follows Jahr and Stevens' curve, from the second step after arrival on."""
    net, held = nm.Network(DT), np.array([-150.0, -70, -55, -50, 0, 40, 300])
    source = net.source("source", 1, nm.SpikeTimes([0], [0.0]))
    cells = net.population("cells", 7, cell(c_m=1e20, v_rest=held, v_reset=-70, v_threshold=500))
    net.project(source, cells, nm.NMDA(mg=1.2, reversal=10), 3, delay=4 * DT)
    current = run(net, 7, backend).trace(cells, "i_syn")
    assert_close(current[:6], np.zeros((6, 7)))
    assert_close(current[6], 3 * 0.5 * DT * (10 - held) / (1 + 1.2 * np.exp(-0.062 * held) / 3.57))


def nmda_saturates(backend: str | Backend) -> None:
    """The gate converges to SciPy's solution of its equation, and belongs to one sender alone."""
    errors = []
    for dt in (0.1, 0.05):
        net = nm.Network(dt)
        source = net.source("source", 5, nm.SpikeTimes([0, 0, 0, 1, 2, 3], [0.0] * 6))
        cells = net.population("cells", 2, cell(c_m=1e20))
        net.project(
            source, cells, nm.NMDA(mg=0, reversal=V_REST + 1), [[1, 0, 0, 0, 0], [0, 1, 1, 1, 1]]
        )
        trial = run(net, round(20 / dt), backend)

        def slopes(t: float, s: Floats) -> Floats:
            return -s / 100 + 0.5 * np.array([3, 1]) * np.exp(-t / 2) * (1 - s)

        exact = solve_ivp(
            slopes, (0, 20), [0, 0], t_eval=trial.times[:-1], rtol=1e-9, atol=1e-9
        ).y.T
        errors.append(np.abs(trial.trace(cells, "i_syn")[1:] / [1, 3] - exact).max())
    assert_allclose(errors[0] / errors[1], 2, rtol=0.1)
    assert_allclose(errors[1], 0, atol=0.02)


def adaptation(backend: str | Backend) -> None:
    """A spike's increment acts from the next step and decays; coupling adds to the leak at rest."""
    net, since = nm.Network(DT), np.arange(400) - 1
    kinds = [nm.Adaptation(tau=5, increment=30), nm.Adaptation(tau=9, increment=2, reversal=-90)]
    fired = net.population("fired", 1, cell(refractory=50, adaptation=kinds), v_init=0)
    coupled = nm.Adaptation(tau=0.5, coupling=[0, 100])
    steady = net.population("steady", 2, cell(tau_m=1, current=1000, adaptation=coupled))
    trial = run(net, 400, backend)
    current, conductance = ((since >= 0) * (1 - DT / tau) ** since for tau in (5, 9))
    assert_close(
        trial.trace(fired, "i_adapt")[:, 0], -30 * current + 2 * conductance * (-90 - V_REST)
    )
    assert_close(trial.trace(steady)[-1], V_REST + 1000 / (C_M + np.array([0, 100])))


def pooled_equals_listed(backend: str | Backend) -> None:
    """Sums per pool give the spikes of the same synapses listed one by one."""
    trials = []
    for order in (1, -1):  # A reversed slice is not a pool, so its synapses are listed.
        net = nm.Network(dt=0.25)
        cells = net.population("cells", 60, cell(refractory=1, current=nm.WhiteNoise(450, 150)))
        noise = net.source("noise", 9, nm.Poisson(900))
        for pre, post, synapse, weight in (
            (cells[:40], cells[10:], nm.NMDA(), 0.3),
            (cells[:40], cells[:10], nm.NMDA(), 0.1),
            (cells[20:40], cells, nm.Conductance(2, 0), 0.4),
            (cells[40:], cells[:50], nm.Conductance(5, -70), 1.1),
            (noise, cells[5:], nm.Jump(), 0.02),
            (noise, cells, nm.Current(3), -1.3),
        ):
            net.project(pre[::order], post, synapse, weight, nm.AllToAll(False), delay=0.5)
        trials.append(run(net, 400, backend))
    assert_array_equal(trials[0].spike_counts("cells") > 0, True)
    assert_array_equal(trials[0].events(), trials[1].events())
    assert_allclose(trials[0].trace("cells"), trials[1].trace("cells"), rtol=1e-10)


def unstable_conductance(backend: str | Backend) -> None:
    """A conductance past Euler's limit is reported, however briefly it lasts."""
    net = nm.Network(DT)
    source = net.source("source", 1, nm.SpikeTimes([0], [1.0]))
    cells = net.population("cells", 2, cell())
    net.project(source, cells, nm.Conductance(tau=0.5, reversal=-80), [[1], [2.1 * C_M / DT]])
    try:
        run(net, 200, backend)
    except nm.BlowUpError as error:
        if "cell 1 " in str(error):
            return
    raise AssertionError("No BlowUpError reported the unstable conductance of cell 1.")
