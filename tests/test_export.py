"""NIR files as another tool would read them."""

import json

import nir
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.networks.decision import decision


def test_a_file_is_right_without_our_interpreter_or_its_metadata(tmp_path):
    task = decision(0.256)
    trial = nm.simulate(task).trial()
    nodes = nir.read(nm.export(task, tmp_path / "decision.nir")).nodes
    cell, dt = nodes["neurons"], 1e-3
    x = np.zeros((1501, 128))
    for first, name in ((0, "input A"), (64, "input B")):
        indices, times = trial.spikes(name)
        np.add.at(x, (times.astype(int) + 1, first + indices), 1)
    i, v, z, raster = 0, 0, np.zeros(128), []
    for row in x[:-1]:
        drive = nodes["input_weights"].weight @ row + nodes["recurrent_weights"].weight @ z
        i = i + dt / cell.tau_syn * (cell.w_in * drive - i)
        v = v + dt / cell.tau_mem * (cell.v_leak - v + cell.r * i)
        z = v > cell.v_threshold
        v = np.where(z, cell.v_reset, v)
        raster.append(z)
    assert len(trial.events()[0]) > 1000
    assert_array_equal(np.nonzero(raster), trial.events())
    assert_allclose([cell.v_threshold, cell.v_reset + 1, cell.r * dt / cell.tau_mem], 1)


def test_names_and_the_step_travel_as_metadata(tmp_path):
    net = nm.Network(dt=0.5)
    net.population("a/b", 2, nm.LIF())
    net.population("células", 3, nm.LIF())
    notes = json.loads(nir.read(nm.export(net, tmp_path / "n.nir")).metadata["neuromorph"])
    assert (notes["dt_ms"], notes["output"]) == (0.5, {"a/b": [0, 2], "células": [2, 5]})


def test_any_reset_and_start_are_expressed():
    net = nm.Network(dt=0.5)
    net.population("cells", 3, nm.LIF(v_reset=-60, current=330), v_init=[-75, -60, -49])
    assert nm.validate(net, 100, backends=["native", "nir"]).backends["nir"].verdict == "identical"


def test_every_obstacle_is_listed_and_an_earlier_file_is_kept(tmp_path):
    net, path = nm.Network(), tmp_path / "circuit.nir"
    neuron = nm.LIF(refractory=2, reset="subtract", current=nm.Schedule([0, 1], [0, 1]))
    cells = net.population("exc", 2, neuron)
    net.project(cells, cells, nm.Current(5), 1, delay=1.5)
    net.project(cells, cells, nm.Current(10), 1)
    path.write_text("earlier")
    with pytest.raises(nm.UnsupportedError) as caught:
        nm.export(net, path)
    lines = str(caught.value).splitlines()[1:-1]
    expected = ["refractory", "subtractive", "current is constant", "tau=10", "1.5 ms"]
    assert all("'exc" in line and word in line for line, word in zip(lines, expected, strict=True))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_network_too_large_for_dense_weights_is_refused(tmp_path):
    net = nm.Network()
    net.population("cells", 50_000, nm.LIF())
    with pytest.raises(nm.UnsupportedError, match="2,500,000,000"):
        nm.export(net, tmp_path / "large.nir")
