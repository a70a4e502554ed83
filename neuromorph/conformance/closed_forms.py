"""Cases whose answer is a formula."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats, Ints
from neuromorph.describe.network import VARIABLES
from neuromorph.run.backend import Backend

DT = 0.1
C_M, TAU_M, V_REST, V_THRESHOLD = 250.0, 16.0, -68.0, -51.0
MEMBRANE_DECAY = 1 - DT / TAU_M

cell = partial(nm.LIF, c_m=C_M, tau_m=TAU_M, v_rest=V_REST, v_threshold=V_THRESHOLD)
"""The neuron that the formulas are written for. Keywords change it."""


def run(network: nm.Network, steps: int, backend: str | Backend) -> nm.Trial:
    """Run one trial, recording everything."""
    for name in network.populations:
        for variable in VARIABLES:
            network.record(name, variable)
    return nm.simulate(network, steps * network.dt, backend=backend).trial()


def spike_steps(trial: nm.Trial, cells: Any) -> Ints:
    """Return the steps in which some cells fired."""
    return np.rint(trial.spikes(cells)[1] / trial.dt).astype(int)


def assert_close(found: ArrayLike, expected: ArrayLike) -> None:
    """Require equality up to rounding."""
    assert_allclose(np.asarray(found), np.asarray(expected), rtol=1e-11, atol=1e-10)


def _climb(current: float, start: float) -> int:
    """The number of Euler steps from `start` to above threshold, under a constant current."""
    goal = V_REST + current * TAU_M / C_M
    return int(np.log((goal - V_THRESHOLD) / (goal - start)) / np.log(MEMBRANE_DECAY)) + 1


def _response(weight: float, tau: float, arrival: int, steps: int) -> tuple[Floats, Floats]:
    """The synaptic current, and the voltage above rest, that one spike causes."""
    k, decay = np.arange(steps) - arrival, 1 - DT / tau
    geometric = (MEMBRANE_DECAY ** (k + 1) - decay ** (k + 1)) / (MEMBRANE_DECAY - decay)
    return (k >= 0) * weight * decay**k, (k >= 0) * weight * DT / C_M * geometric


def rate_against_current(backend: str | Backend) -> None:
    """A cell is silent below the rheobase of 265.625 pA, and above it fires at the predicted steps."""
    net, currents = nm.Network(DT), [265.0, 330.0, 500.0, 1400.0]
    cells = net.population("cells", 4, cell(current=currents))
    trial = run(net, 600, backend)
    assert_array_equal(spike_steps(trial, cells[0]), [])
    for index, current in enumerate(currents[1:], 1):
        period = _climb(current, V_REST)
        assert_array_equal(spike_steps(trial, cells[index]), np.arange(period - 1, 600, period))


def rate_with_refractoriness(backend: str | Backend) -> None:
    """The period is the refractory time plus the climb from the reset, within a step of the ODE's."""
    net, currents = nm.Network(DT), [330.0, 500.0, 1400.0]
    cells = net.population(
        "cells", 3, cell(current=currents, v_reset=-59, refractory=2), v_init=-55
    )
    trial = run(net, 600, backend)
    for index, current in enumerate(currents):
        steps, goal = spike_steps(trial, cells[index]), V_REST + current * TAU_M / C_M
        assert_array_equal(
            steps, np.arange(_climb(current, -55) - 1, 600, 20 + _climb(current, -59))
        )
        period = 2 + TAU_M * np.log((goal + 59) / (goal - V_THRESHOLD))
        assert_allclose(np.diff(steps) * DT, period, atol=DT)


def response_to_one_spike(backend: str | Backend) -> None:
    """A spike acts from the next step on, through the (post, pre) weight, and two act twice."""
    net = nm.Network(DT)
    source = net.source("source", 2, nm.SpikeTimes([0, 1, 1], [1.0, 2.0, 2.0]))
    cells = net.population("cells", 3, cell())
    net.project(source, cells[:2], nm.Current(tau=3), [[0, 40], [-70, 0]])
    net.project(source[0], cells[2], nm.Jump(), 1.5)
    trial = run(net, 200, backend)
    v, i_syn = trial.trace(cells, "v") - V_REST, trial.trace(cells, "i_syn")
    for index, (weight, arrival) in enumerate([(80, 21), (-70, 11)]):
        assert_close([i_syn[:, index], v[:, index]], _response(weight, 3, arrival, 200))
    since = np.arange(200) - 11
    assert_close(v[:, 2], (since >= 0) * 1.5 * MEMBRANE_DECAY**since)
    assert_close(i_syn[:, 2], np.zeros(200))


def several_time_constants(backend: str | Backend) -> None:
    """Currents of different time constants on one cell add."""
    net, parts = nm.Network(DT), [(90, 2.0), (-30, 11.0), (200, 0.3)]
    source = net.source("source", 1, nm.SpikeTimes([0], [0.0]))
    cells = net.population("cells", 1, cell())
    for weight, tau in parts:
        net.project(source, cells, nm.Current(tau), weight)
    trial = run(net, 200, backend)
    i_syn, v = np.sum([_response(weight, tau, 1, 200) for weight, tau in parts], axis=0)
    assert_close(trial.trace(cells, "i_syn")[:, 0], i_syn)
    assert_close(trial.trace(cells, "v")[:, 0], V_REST + v)


def threshold_is_strict(backend: str | Backend) -> None:
    """A voltage equal to the threshold is no spike; the least bit more is."""
    net = nm.Network(DT)
    source = net.source("source", 1, nm.SpikeTimes([0], [0.0]))
    cells = net.population("cells", 2, cell(v_rest=0, v_threshold=1))
    net.project(source, cells, nm.Jump(), [[1.0], [1 + 1e-12]])
    assert_array_equal(run(net, 5, backend).spike_counts(cells), [0, 1])


def refractory_steps(backend: str | Backend) -> None:
    """For exactly R steps a cell is frozen and drops its jumps, while its synapses go on."""
    net, periods = nm.Network(DT), np.array([0, 1, 2, 7])
    kicks = net.source("kicks", 1, nm.SpikeTimes([0] * 40, np.arange(40) * DT))
    once = net.source("once", 1, nm.SpikeTimes([0], [2 * DT]))
    cells = net.population("cells", 4, cell(v_reset=-60, refractory=periods * DT))
    net.project(kicks, cells, nm.Jump(), 30)
    net.project(once, cells, nm.Current(tau=3), 50)
    trial = run(net, 40, backend)
    for index, period in enumerate(periods):
        assert_array_equal(spike_steps(trial, cells[index]), np.arange(1, 40, period + 1))
        assert_close(trial.trace(cells[index], "v")[1:, 0], np.full(39, -60.0))
        assert_close(trial.trace(cells[index], "i_syn")[:, 0], _response(50, 3, 3, 40)[0])


def delay_steps(backend: str | Backend) -> None:
    """A spike in step t arrives in step t + 1 + delay/dt, from a source and from a neuron alike."""
    net, delays = nm.Network(DT), np.array([0, 1, 3, 29])
    source = net.source("source", 1, nm.SpikeTimes([0], [5 * DT]))
    first, second = (net.population(name, 4, cell()) for name in ("first", "second"))
    net.project(source, first, nm.Jump(), 30, delay=delays[:, None] * DT)
    net.project(first, second, nm.Jump(), 30, nm.OneToOne(), delay=7 * DT)
    trial = run(net, 60, backend)
    assert_array_equal(spike_steps(trial, first), 5 + 1 + delays)
    assert_array_equal(spike_steps(trial, second), 5 + 1 + delays + 1 + 7)


def subtractive_reset(backend: str | Backend) -> None:
    """The reset keeps the overshoot; what is left above threshold fires once the cell is free."""
    net = nm.Network(DT)
    source = net.source("source", 1, nm.SpikeTimes([0], [0.0]))
    cells = net.population("cells", 1, cell(v_reset=-61, refractory=3 * DT, reset="subtract"))
    net.project(source, cells, nm.Jump(), 33)
    trial = run(net, 10, backend)
    assert_array_equal(spike_steps(trial, cells), [1, 5])
    assert_close(trial.trace(cells)[1:6, 0] - V_REST, [23] * 4 + [23 * MEMBRANE_DECAY - 10])


def scheduled_current(backend: str | Backend) -> None:
    """A current acts in the steps from its start up to, not including, its stop."""
    net = nm.Network(DT)
    cells = net.population("cells", 2, cell(current=nm.Schedule.pulse(1, 3, [100, -50])))
    steps = np.arange(60)[:, None]
    on, off = (1 - MEMBRANE_DECAY ** np.maximum(steps + 1 - edge, 0) for edge in (10, 30))
    expected = V_REST + np.array([100, -50]) * TAU_M / C_M * (on - off)
    assert_close(run(net, 60, backend).trace(cells), expected)


def first_order_convergence(backend: str | Backend) -> None:
    """Halving dt halves the error against the differential equation's own solution."""
    errors, tau, weight = [], 3.0, 100.0
    for dt in (0.2, 0.1, 0.05):
        net = nm.Network(dt)
        source = net.source("source", 1, nm.SpikeTimes([0], [0.0]))
        cells = net.population("cells", 1, cell(current=150))
        net.project(source, cells, nm.Current(tau), weight)
        trial = run(net, round(20 / dt), backend)
        t = trial.times
        driven = 150 * TAU_M / C_M * (1 - np.exp(-t / TAU_M))
        evoked = weight / C_M * (np.exp(-t / TAU_M) - np.exp(-t / tau)) / (1 / tau - 1 / TAU_M)
        errors.append(np.abs(trial.trace(cells)[:, 0] - V_REST - driven - evoked).max())
    assert_allclose(np.array(errors[:-1]) / errors[1:], 2, rtol=0.05)
