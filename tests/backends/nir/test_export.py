"""NIR files as another tool would read them."""

import json

import nir
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.conformance.agreement import assert_same_trial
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
        nm.export(net, path, consumer="snntorch")
    lines = str(caught.value).splitlines()[1:-1]
    expected = ["refractory", "current is constant", "resets to zero", "tau=10", "1.5 ms"]
    assert all("'exc" in line and word in line for line, word in zip(lines, expected, strict=True))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_network_too_large_for_dense_weights_is_refused(tmp_path):
    net = nm.Network()
    net.population("cells", 50_000, nm.LIF())
    with pytest.raises(nm.UnsupportedError, match="2,500,000,000"):
        nm.export(net, tmp_path / "large.nir")


def delayed_network(seed, kinds):
    rng, net = np.random.default_rng(seed), nm.Network(dt=0.5)
    noise = net.source("noise", 5, nm.Poisson(300))
    groups = [net.population(n, 6, nm.LIF(current=rng.uniform(400, 600, 6))) for n in "ab"]
    for pre in (noise, *groups):
        for post in groups:
            for synapse in (kinds[k] for k in rng.integers(len(kinds), size=2)):
                shape = (post.size, pre.size)
                weights = rng.normal(0, 1 if isinstance(synapse, nm.Jump) else 40, shape)
                delay = 0.5 * rng.integers(0, 4, shape if rng.random() < 0.5 else None)
                net.project(pre, post, synapse, weights, delay=delay)
    net.project(noise, groups[0], kinds[0], 7)
    net.record(groups[0], "i_syn", kinds[0])
    for variable in ("v", "i_syn"):
        net.record(groups[1], variable)
    return net


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([3, 2, 1]))
def test_delays_and_several_time_constants_run_the_same_from_the_file(seed, types):
    net = delayed_network(seed, [nm.Current(3), nm.Current(11), nm.Jump()][:types])
    assert_same_trial(net, *(nm.simulate(net, 100, backend=b).trial() for b in ("nir", "native")))


def test_a_file_with_rare_nodes_says_who_reads_it(cli, tmp_path):
    (tmp_path / "m.py").write_text(
        "import neuromorph as nm\nnet = nm.Network()\nc = net.population('c', 2, nm.LIF())\n"
        "net.project(c, c, nm.Current(5), 1, delay=2)\nnet.project(c, c, nm.Current(9), 1)"
    )
    status, data, _ = cli("export", "m.py", "--out", "m.nir")
    assert status == 0
    assert "Delay and LI nodes" in data["notes"][-1]
    assert_allclose(nir.read("m.nir").nodes["recurrent_delay_20"].delay, 0.002)


@pytest.mark.parametrize(("consumer", "dt"), [("norse", 1e-3), ("snntorch", 1e-4)])
def test_a_consumer_s_file_and_inputs_are_right_by_nir_s_equations(cli, consumer, dt):
    flags = f"--out d.nir --for {consumer} --inputs d.npz --trials 2 --seed 3 --duration 600"
    status, data, _ = cli("export", "decision", *flags.split())
    assert status == 0
    assert any("channel 128 is extra" in note for note in data["notes"])
    graph, arrays = nir.read("d.nir"), np.load("d.npz")
    notes = json.loads(graph.metadata["neuromorph"])
    assert (notes["dt_ms"], notes["reset"], notes["start_channel"]) == (dt * 1000, "zero", 128)
    cell, feed, loop = (graph.nodes[n] for n in ("neurons", "input_weights", "recurrent_weights"))
    i, v, z, raster = 0, 0, np.zeros(128), []
    for row in arrays["input"][1]:
        drive = feed.weight @ row + feed.bias + loop.weight @ z
        i = i + dt / cell.tau_syn * (cell.w_in * drive - i)
        v = v + dt / cell.tau_mem * (cell.r * i - v)
        raster.append(z := v > 1)
        v = np.where(z, 0, v)
    assert np.sum(raster) > 100
    assert_array_equal(raster, arrays["output"][1])
    assert_array_equal(
        np.nonzero(raster), nm.simulate(decision(), 600, trials=[1], seed=3).trial().events()
    )


def test_the_inputs_of_one_trial_are_a_step_late(tmp_path):
    net = nm.Network(dt=1)
    source = net.source("s", 2, nm.SpikeTimes([1, 1], [2, 2]))
    net.project(source, net.population("c", 1, nm.LIF()), nm.Jump(), 30)
    nm.export(net, tmp_path / "n.nir", inputs=tmp_path / "n.npz", duration=5)
    arrays = np.load(tmp_path / "n.npz")
    assert arrays["input"].T.tolist() == [[0] * 5, [0, 0, 0, 2, 0]]
    assert arrays["output"].T.tolist() == [[0, 0, 0, 1, 0]]


@pytest.mark.parametrize(
    ("neuron", "options", "message"),
    [
        ({"reset": "subtract"}, {}, "NIR has no subtractive reset"),
        ({"reset": "subtract"}, {"consumer": "norse"}, "Norse allows only one kind"),
        ({}, {"consumer": "rockpool"}, "always subtracts"),
        ({"v_reset": -61}, {"consumer": "norse"}, "Set v_init to v_reset"),
        ({}, {"consumer": "nors"}, "Did you mean 'norse'"),
        ({}, {"trials": 2}, "only to exported inputs"),
        ({}, {"inputs": "x.csv"}, "End the name with .npz"),
        ({}, {"inputs": "x.npz"}, "needs a duration"),
        ({}, {"inputs": "x.npz", "duration": 1e8}, "fewer or shorter trials"),
    ],
)
def test_a_refusal_leaves_no_file(tmp_path, monkeypatch, neuron, options, message):
    monkeypatch.chdir(tmp_path)
    net = nm.Network()
    net.population("plain", 1, nm.LIF())
    net.population("other", 1, nm.LIF(**neuron))
    with pytest.raises((nm.ModelError, nm.UnsupportedError), match=message):
        nm.export(net, "n.nir", **options)
    assert not list(tmp_path.iterdir())
