"""The machine code that is generated for cells."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.conformance.random_equations import random_equation_network


def test_the_exponential_is_as_good_as_the_c_library_s():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-700, 700, 5000), rng.normal(size=5000), [1e-300, 720]])
    net = nm.Network()
    cell = nm.Neuron("dv/dt = 0; a = exp(x); b = expm1(x)", parameters={"x": x}, initial={"v": 0})
    net.record(net.population("cells", len(x), cell), ["a", "b"])
    trial = nm.simulate(net, net.dt).trial()
    with np.errstate(over="ignore"):
        assert_allclose(trial.trace("cells", "a")[0], np.exp(x), rtol=5e-16)
        assert_allclose(trial.trace("cells", "b")[0], np.expm1(x), rtol=1e-15)


@given(st.lists(st.integers(1, 20), min_size=1, max_size=4))
def test_cells_do_not_notice_where_a_vector_or_a_population_ends(sizes):
    currents, nets = np.linspace(5, 30, sum(sizes)), [nm.Network(dt=0.5), nm.Network(dt=0.5)]
    nets[0].population("all", sum(sizes), nm.Izhikevich(current=currents))
    for k, part in enumerate(np.split(currents, np.cumsum(sizes)[:-1])):
        nets[1].population(f"part {k}", len(part), nm.Izhikevich(current=part))
    assert_array_equal(*(nm.simulate(net, 100).trial().events() for net in nets))


def test_recording_changes_no_bit():
    net = random_equation_network(1)
    more = net.copy()
    more.record("own", ["y", "wave"])
    more.record("leaky", "g_syn", nm.NMDA())
    assert_array_equal(*(nm.simulate(x, 50).trace("own") for x in (net, more)))


def test_code_is_kept_on_disk_and_a_damaged_file_is_made_again(tmp_path):
    script = f"""
import pathlib, neuromorph as nm
from neuromorph.backends.native import machine
machine.folder = lambda: pathlib.Path({str(tmp_path)!r})
emit, machine.emit = machine.emit, lambda *x: print("compiled") or emit(*x)
for b in (0.2, 0.25):
    net = nm.Network()
    net.population("cells", 1, nm.Izhikevich(current=10, b=b))
    print(nm.simulate(net, 200).spike_counts("cells"))
"""

    def run():
        return subprocess.check_output([sys.executable, "-c", script], text=True).split()

    first = run()
    assert first.count("compiled") == 1
    assert run() == first[1:]
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert run() == first


@pytest.mark.parametrize("size", [63, 64, 65, 4096, 4097, 8300])
def test_each_cell_of_a_long_tile_fires_when_its_own_current_says(size):
    steps = np.random.default_rng(size).integers(1, 30, size)
    cell = nm.Neuron(
        "dv/dt = I; dn/dt = 0",
        threshold="v > 1",
        reset="v = 0; n += I",
        initial={"v": 0, "n": 0},
        current=1 / (steps - 0.5),
    )
    net = nm.Network(dt=1)
    net.population("cells", size, cell)
    with nm.Simulator(net) as simulator:
        events, summed = simulator.run(40).events(), simulator.state("cells", "n")
    assert_array_equal(events, np.nonzero(np.arange(1, 41)[:, None] % steps == 0))
    assert_allclose(summed, 40 // steps / (steps - 0.5))


@pytest.mark.parametrize("mg", [0, 1, 5])
def test_the_magnesium_block_is_accurate_at_any_voltage(mg):
    v, synapse = np.linspace(-120, 20, 5001), nm.NMDA(mg=mg)
    net = nm.Network(dt=0.1)
    cells = net.population("cells", len(v), nm.LIF(c_m=1e30, tau_m=1e30, v_threshold=50), v_init=v)
    net.project(net.source("in", 1, nm.SpikeTimes([0], [0.0])), cells, synapse, 1)
    net.record(cells, "g_syn")
    g = nm.simulate(net, 1).trial().trace(cells, "g_syn")[-1]
    share = 1 / (1 + mg / 3.57 * np.exp(-0.062 * v))
    assert g.min() > 0
    assert_allclose(g / g[-1], share / share[-1], rtol=2e-13)


@given(st.floats(-90, -40), st.floats(0.2, 100))
def test_a_cell_at_rest_stays_exactly_there(rest, tau_m):
    net = nm.Network(dt=0.1)
    cell = nm.LIF(tau_m=tau_m, v_rest=rest, v_reset=rest - 5, v_threshold=rest)
    net.record(net.population("cell", 1, cell), "v")
    assert_array_equal(nm.simulate(net, 2).trial().trace("cell"), rest)
