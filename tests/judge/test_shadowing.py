"""Chaotic cells: rounding that grows is told from a fault."""

from dataclasses import replace

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.backends.native import NativeBackend
from neuromorph.conformance.random_equations import STEPS, random_equation_network

LORENZ = "dv/dt = 10*(y - v) + I; dy/dt = v*(r - z) - y {}; dz/dt = v*y - 8*z/3"


def lorenz(extra="", reset="z += 0.1"):
    return nm.Neuron(
        LORENZ.format(extra),
        threshold="v > 10",
        reset=reset,
        refractory="v > 10",
        parameters={"r": [28, 30, 35]},
        initial={"v": 1, "y": 1, "z": 20},
        method="rk4",
    )


def chaotic():
    net = nm.Network(dt=0.04)
    cells = net.population("cells", 3, lorenz())
    net.project(cells, cells, nm.Current(1), 0.3, name="loop")
    return net


class Rewritten(NativeBackend):
    """Runs other equations, or other weights, than it is given."""

    name = "rewritten"

    def __init__(self, neuron, weights=1.0, start=0.0):
        self.dynamics, self.weights, self.start_v = neuron.dynamics, weights, start

    def build(self, plan):
        model, (p,) = plan.models["cells"], plan.pathways
        initial = {**model.initial, "y": model.initial["y"] + self.start_v}
        wiring = replace(p.wiring, weights=np.asarray(p.wiring.weights * self.weights))
        models = {"cells": replace(model, dynamics=self.dynamics, initial=initial)}
        return super().build(replace(plan, models=models, pathways=(replace(p, wiring=wiring),)))


def judged(backend):
    report = nm.validate(chaotic(), 80, backends=["native", backend], trials=1)
    return list(report.backends.values())[1]


@pytest.mark.parametrize(
    "backend", [Rewritten(lorenz("+ z - z")), "brian2"], ids=["reordered", "brian2"]
)
def test_rounding_that_moves_spikes_is_shown_to_be_rounding(backend):
    found = judged(backend)
    assert found.verdict != "identical"
    assert "by rounding alone" in found.reason


@pytest.mark.parametrize(
    ("backend", "said"),
    [
        (
            Rewritten(lorenz("+ z - z + 1e-4*(t > 70)")),
            "y of cell 0 in population 'cells' at 69.96",
        ),
        (Rewritten(lorenz("+ z - z", "z += 0.1 + 1e-5*(t > 60)")), "z of cell"),
        (Rewritten(lorenz(), weights=1.0001), "v of cell"),
        (Rewritten(lorenz(), start=1e-6), "start in another state"),
    ],
    ids=["late term", "late reset", "weights", "start"],
)
def test_a_small_fault_is_found_even_after_chaos_has_parted_the_runs(backend, said):
    found = judged(backend)
    assert found.verdict == "different"
    assert said in found.reason
    assert "by rounding alone" not in found.reason


def assert_rounding_at_most(report):
    for found in report.backends.values():
        assert found.verdict in ("identical", "unsupported") or "by rounding alone" in found.reason


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 106))
def test_more_random_equations_agree(seed):
    net = random_equation_network(seed)
    assert_rounding_at_most(nm.validate(net, STEPS * net.dt, trials=1, seed=seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "current"),
    [
        (nm.Izhikevich, 8),
        (nm.AdEx, 1200),
        (nm.AdaptiveThreshold, 400),
        (nm.HodgkinHuxley, 900),
        (nm.TraubMiles, 300),
    ],
)
def test_ready_made_cells_agree_in_recurrent_networks(cell, current):
    net = nm.Network(dt=0.1)
    cells = net.population("cells", 40, cell(current=np.linspace(0.8, 1.5, 40) * current))
    net.project(cells[:30], cells, nm.Conductance(5, 0), current / 2000, nm.Random(0.3), delay=1)
    net.project(cells[30:], cells, nm.Conductance(8, -80), current / 200, nm.Random(0.3))
    net.record(cells)
    report = nm.validate(net, 150, trials=1)
    assert report.backends["lava"].n_spikes > 80
    assert_rounding_at_most(report)
    assert report.passed, report
