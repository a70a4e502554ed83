"""Cases for neurons that are written as equations."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.describe.equations.dynamics import METHODS
from neuromorph.run.backend import Backend

_FUNCTIONS: dict[str, Any] = {
    "exp(3*x)": lambda x: math.exp(3 * x),
    "expm1(x*1e-9)": lambda x: math.expm1(x * 1e-9),
    "exprel(x)": lambda x: math.expm1(x) / x if x else 1,
    "log(abs(x) + 0.5) + log10(2)": lambda x: math.log(abs(x) + 0.5) + math.log10(2),
    "sqrt(x**2 + 1)**-3 + 2**x": lambda x: (x * x + 1) ** -1.5 + 2**x,
    "sin(x) + 3*cos(x) + tan(x/9)": lambda x: math.sin(x) + 3 * math.cos(x) + math.tan(x / 9),
    "tanh(9*x) + sinh(x)/cosh(x/2)": lambda x: math.tanh(9 * x) + math.sinh(x) / math.cosh(x / 2),
    "floor(x) + 10*int(x) + x % 2": lambda x: math.floor(x) + 10 * int(x) + x % 2,
    "clip(x, -1, 2)*sign(x) - -pi": lambda x: abs(min(max(x, -1), 2)) + math.pi,
    "x if -2 < x <= 0 or not x != 7 else 9": lambda x: x if -2 < x <= 0 or x == 7 else 9,
}


def _run(neurons: dict[str, Any], dt: float, steps: int, backend: str | Backend) -> nm.Trial:
    """Run one cell of each kind, or one for each value of its parameters, and record all of it."""
    net = nm.Network(dt=dt)
    for name, neuron in neurons.items():
        size = max([1, *(np.size(x) for x in neuron.parameters.values())])
        net.record(net.population(name, size, neuron), neuron.dynamics.variables)
    return nm.simulate(net, steps * dt, backend=backend).trial()


def functions(backend: str | Backend) -> None:
    """Each function and operator gives what Python's does."""
    x = [-11.3, -2.0, -0.4, 0.0, 1e-7, 0.35, 1.7, 7.0, 12.9]
    lines = "\n".join(f"f{k} = {text}" for k, text in enumerate(_FUNCTIONS))
    cell = nm.Neuron(f"dv/dt = 0\n{lines}", parameters={"x": x}, initial={"v": 0})
    trial = _run({"cells": cell}, 1, 1, backend)
    for k, (text, function) in enumerate(_FUNCTIONS.items()):
        assert_allclose(trial.trace("cells", f"f{k}")[0], [*map(function, x)], 1e-13, err_msg=text)


def orders_of_convergence(backend: str | Backend) -> None:
    """On a nonlinear system with a known solution, each method has its order."""
    # The solution is y = 1 + sin t and v = exp(-t + cos t - 1).
    equations, first = "dv/dt = -y*v\ndy/dt = cos(t)", {"v": 1, "y": 1}
    cells = {method: nm.Neuron(equations, initial=first, method=method) for method in METHODS}
    trials = [_run(cells, 2 / steps, steps, backend) for steps in (40, 80)]
    for method, order in zip(METHODS, (1, 1, 4), strict=True):
        coarse, fine = (
            np.abs(x.trace(method)[:, 0] - np.exp(np.cos(t := x.times + x.dt) - t - 1)).max()
            for x in trials
        )
        assert_allclose(math.log2(coarse / fine), order, atol=0.1, err_msg=method)


def exponential_euler_is_exact_for_a_linear_cell(backend: str | Backend) -> None:
    """That holds at any step, with a conductance as input, and without any leak."""
    net = nm.Network(dt=5)
    cell = nm.Neuron(
        "dv/dt = (I - g*v)/10",
        parameters={"g": [0, 0, 4]},
        initial={"v": 2},
        current=3,
        method="exponential_euler",
    )
    net.record(cells := net.population("cells", 3, cell))
    spike = net.source("spike", 1, nm.SpikeTimes([0], [0]))
    net.project(spike, cells[1], nm.Conductance(tau=1e18, reversal=-8), 6)
    v, t = nm.simulate(net, 20, backend=backend).trace(cells), np.arange(5, 25, 5)
    assert_allclose(v[:, 0], 2 + 0.3 * t, rtol=1e-12)
    assert_allclose(v[:, 1], -7.5 + 11 * np.exp(-0.6 * (t - 5)), rtol=1e-12)
    assert_allclose(v[:, 2], 0.75 + 1.25 * np.exp(-0.4 * t), rtol=1e-12)


def quadratic_cell(backend: str | Backend) -> None:
    """The voltage of a quadratic cell is a tangent, and its period follows from that."""
    cell = nm.Neuron(
        "dv/dt = v**2 + I",
        threshold="v > 4",
        reset="v = -4",
        initial={"v": -4},
        current=1,
        method="rk4",
    )
    trial, period = _run({"cell": cell}, 0.02, 300, backend), math.ceil(2 * math.atan(4) / 0.02)
    assert_allclose(trial.spikes("cell")[1], (np.array([1, 2]) * period - 1) * 0.02)
    expected = np.tan(0.02 * np.arange(1, period) - math.atan(4))
    assert_allclose(trial.trace("cell")[: period - 1, 0], expected, atol=1e-5)


def resets_and_refractoriness(backend: str | Backend) -> None:
    """Resets follow each other, and only what is frozen stands still."""
    common: dict[str, Any] = {"threshold": "v > 1.5", "initial": {"v": 0, "u": 0}}
    equations, reset = "dv/dt = 1\ndu/dt = 1\ntwice = 2*v", "v -= 2; u = twice + 10*t"
    cells = {
        "held": nm.Neuron(equations, reset=reset, refractory=3, **common),
        "free": nm.Neuron(equations, reset=reset, refractory=3, frozen=["u"], **common),
        "waiting": nm.Neuron(equations, reset="u = 0", refractory="u < 2", **common),
    }
    trial = _run(cells, 1, 8, backend)
    assert_array_equal(trial.trace("held")[:, 0], [1, 0, 0, 0, 0, 1, 0, 0])
    assert_allclose(trial.trace("held", "u")[:, 0], [1, 10, 11, 12, 13, 14, 60, 61])
    assert_array_equal(trial.trace("free")[:, 0], [1, 0, 1, 2, 3, 2, 3, 4])
    assert_allclose(trial.trace("free", "u")[:, 0], [1, 10, 10, 10, 10, 54, 54, 54])
    assert_array_equal(trial.spikes("waiting")[1], [1, 4, 7])


def noise_in_equations(backend: str | Backend) -> None:
    """Each name is a noise of its own. `xi` diffuses with variance t, and `rand` is uniform."""
    size = 4000
    cell = nm.Neuron(
        "dv/dt = xi\ndu/dt = xi_other + xi",
        threshold="rand < p",
        parameters={"p": np.full(size, 0.1)},
        initial={"v": 0, "u": 0},
    )
    trial = _run({"cells": cell}, 0.25, 16, backend)
    spread = np.cov(trial.trace("cells")[-1], trial.trace("cells", "u")[-1])
    assert_allclose(spread, [[4, 4], [4, 8]], rtol=0.12)  # That is over four standard errors.
    assert_allclose(trial.spike_counts("cells").mean(), 1.6, rtol=0.05)
