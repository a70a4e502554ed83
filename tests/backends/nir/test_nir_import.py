"""Other people's NIR: each node against an independent computation, bad files, and conversion."""

import warnings
from itertools import pairwise

import h5py
import nir
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import neuromorph as nm

pytestmark = pytest.mark.filterwarnings("ignore::neuromorph.errors.ImportNote")
STEP = {"dt": 1, "reset": "zero"}
ONE = np.ones(3)
SPIKES = np.random.default_rng(0).poisson(0.4, (80, 3))


def graph(nodes, edges, takes=(3,), gives=(3,)):
    ports = {"input": nir.Input(np.array(takes)), "output": nir.Output(np.array(gives))}
    edges = [pair for path in edges.split(",") for pair in pairwise(path.split())]
    return nir.NIRGraph(ports | nodes, edges, type_check=False)


def lif(tau=0.005, leak=0.0):
    return nir.LIF(tau=tau * ONE, r=4 * ONE, v_leak=leak * ONE, v_threshold=ONE)


def li(tau):
    return nir.LI(tau=tau * ONE, r=2 * ONE, v_leak=0 * ONE)


def cuba(leak=0.0, tau_syn=0.003):
    return nir.CubaLIF(tau_syn * ONE, 0.006 * ONE, 3 * ONE, leak * ONE, ONE, w_in=1.5 * ONE)


@pytest.fixture
def through(tmp_path):
    """Runs one node from a file."""

    def run(node, x, gives=None, **options):
        nir.write(
            tmp_path / "a.nir", graph({"a": node}, "input a output", x.shape[1:], gives or (3,))
        )
        return nm.run_nir(tmp_path / "a.nir", x, **STEP | options)["output"]

    return run


def test_stateless_nodes_and_delay(through):
    w, x = np.arange(6.0).reshape(2, 3), SPIKES
    assert np.allclose(through(nir.Linear(w), x, (2,)), x @ w.T)
    assert np.allclose(through(nir.Affine(w, np.array([1, -2])), x, (2,)), x @ w.T + [1, -2])
    assert np.allclose(through(nir.Scale(w[1]), x), x * w[1])
    assert np.array_equal(through(nir.Threshold(w[0]), x), x > w[0])
    delayed = through(nir.Delay(np.float32([0, 0.001, 0.007])), x)
    for cell, steps in enumerate([0, 1, 7]):
        assert np.array_equal(delayed[:, cell], np.pad(x[:, cell], (steps, 0))[:80])
    cube = np.arange(48.0).reshape(2, 2, 3, 4)
    assert np.array_equal(
        through(nir.Flatten(np.array([2, 3, 4])), cube, (2, 12)), cube.reshape(2, 2, 12)
    )


def test_integrators_follow_closed_forms(through):
    x, t = np.ones((30, 3)), np.arange(1, 31)[:, None]
    assert np.allclose(through(nir.I(50 * ONE), x), 0.05 * t)
    assert np.allclose(through(nir.LI(0.01 * ONE, 2 * ONE, ONE), x), 3 * (1 - 0.9**t))
    twice = signal.lfilter([0.1], [1, -0.9], 6 * (1 - 0.5**t), axis=0)
    assert np.allclose(
        through(nir.CubaLI(0.002 * ONE, 0.01 * ONE, 2 * ONE, 0 * ONE, 3 * ONE), x), twice
    )


def test_spiking_nodes_and_resets(through):
    x, cell = np.ones((100, 3)), nir.IF(r=np.array([373, 373, 2373]), v_threshold=ONE)
    assert through(cell, x).sum(0).tolist() == [33, 33, 100]
    assert through(cell, x, reset="subtract").sum(0).tolist() == [37, 37, 100]
    assert through(cell, x, reset="sinabs").sum(0).tolist() == [37, 37, 237]
    period = int(np.log(1 - 1 / 1.2) / np.log(0.8)) + 1
    assert np.flatnonzero(through(lif(), 0.3 * x)[:, 0]).tolist() == [
        *range(period - 1, 100, period)
    ]


def test_convolutions_and_pooling(through):
    rng = np.random.default_rng(1)
    x, w, b = rng.normal(size=(1, 4, 7, 6)), rng.normal(size=(6, 2, 3, 2)), rng.normal(size=6)
    wide = np.zeros((6, 2, 3, 3))
    wide[..., ::2] = w
    padded = np.pad(x[0], ((0, 0), (1, 1), (2, 2)))
    planes = [
        signal.correlate(padded[k // 3 * 2 :][:2], wide[k], "valid")[0] + b[k] for k in range(6)
    ]
    node = nir.Conv2d((7, 6), w, (2, 1), (1, 2), (1, 2), 2, b)
    assert np.allclose(through(node, x, (6, 4, 8))[0], np.array(planes)[:, ::2])
    line = nir.Conv1d(6, w[:1, :1, :, 0], 1, "same", 1, 1, b[:1])
    expected = np.correlate(x[0, 0, 0], w[0, 0, :, 0], "same") + b[0]
    assert np.allclose(through(line, x[:, :1, 0], (1, 6)), expected)
    sums = x[:, :, :6].reshape(1, 4, 3, 2, 2, 3).sum((3, 5))
    window = (np.array([2, 3]), np.array([2, 3]), np.array([0, 0]))
    assert np.allclose(through(nir.SumPool2d(*window), x, (4, 3, 2)), sums)
    assert np.allclose(through(nir.AvgPool2d(*window), x, (4, 3, 2)), sums / 6)


def test_a_nested_loop_takes_one_step_and_its_bias_none():
    w = np.random.default_rng(2).normal(0, 0.5, (3, 3))
    inner = graph({"n": cuba(), "w": nir.Affine(w, 0.3 * ONE)}, "input n output, n w n")
    run = nm.run_nir(graph({"sub": inner}, "input sub output"), SPIKES, record=["sub.w"], **STEP)
    i = v = z = np.zeros(3)
    for step, x in enumerate(SPIKES):
        assert np.allclose(run["sub.w"][step], w @ z + 0.3)
        i = i + (1.5 * (x + w @ z + 0.3) - i) / 3
        v = v + (3 * i - v) / 6
        z = v > 1
        v = np.where(z, 0, v)
        assert np.array_equal(run["output"][step], z)
    assert run["output"].any()


def test_a_loop_does_not_delay_an_input_that_joins_it():
    nodes = {"a": li(0.002), "b": li(0.004), "n": lif(), "w": nir.Linear(np.zeros((3, 3)))}
    forward = "input a n output, input b n"
    plain = nm.run_nir(graph(nodes, f"{forward}, n w"), SPIKES, **STEP)
    looped = nm.run_nir(graph(nodes, f"{forward}, n w a, w b"), SPIKES, **STEP)
    assert np.array_equal(plain["output"], looped["output"])


def replace(key, **dataset):
    def change(file):
        del file[key]
        file.create_dataset(key, **dataset)

    return change


DAMAGE = {
    "unknown type": replace("node/nodes/n/type", data="Izhikevich"),
    "tau is nan": replace("node/nodes/n/tau", data=np.nan * ONE),
    "above 0": replace("node/nodes/n/tau", data=-ONE),
    "at least dt": replace("node/nodes/n/tau", data=1e-5 * ONE),
    "has the shape": replace("node/nodes/n/v_leak", data=np.ones(4)),
    "Make them agree": replace("node/nodes/input/shape", data=[5]),
    "elements": replace("node/nodes/input/shape", data=[10**6, 10**6]),
    "declares the shape": replace("node/nodes/n/r", shape=(10**6, 10**6), dtype="f4", chunks=True),
    "names 'm'": replace("node/edges", data=[[b"input", b"m"]]),
    "lacks its field": lambda file: file.pop("node/nodes/n/r"),
    "not a NIR graph": lambda file: file.pop("node"),
    "link to data": lambda file: file.update({"node/x": h5py.ExternalLink("other.h5", "/")}),
    "nesting": lambda file: file.update({"node/x": file["node"]}),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_bad_files_are_refused(message, tmp_path):
    nir.write(path := tmp_path / "a.nir", graph({"n": lif()}, "input n output"))
    with h5py.File(path, "r+") as file:
        DAMAGE[message](file)
    with pytest.raises(nm.ModelError, match=message):
        nm.run_nir(path, SPIKES, **STEP)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(nm.ModelError, match="truncated"):
        nm.from_nir(path)


def test_what_cannot_be_run_or_converted_says_why():
    with pytest.raises(nm.ModelError, match="has no state"):
        nm.run_nir(graph({"w": nir.Scale(ONE)}, "input w w output"), SPIKES)
    for reason, edges in {
        "more spiking nodes": "input a b a output, b f",
        "second filter": "input f a b output",
        "carries no spikes": "input f f b a output",
    }.items():
        with pytest.raises(nm.UnsupportedError, match=reason):
            nm.from_nir(graph({"a": cuba(), "b": lif(), "f": li(0.002)}, edges), **STEP)
    with pytest.raises(nm.ModelError, match="count of spikes"):
        nm.from_nir(graph({"a": lif()}, "input a output"), input=SPIKES, **STEP).stimuli(SPIKES / 2)


FORMS = [
    "input w a u b output, a r a, a d b, b f, input g, input c, a e",
    "input w f b output, input d u g b, b r f, r g, input a, input c, a e",
    "input w a d u b r a c output, b f, input g, a e",
    "input w c u a r b g output, input d f b, a e",
    "input w f e u a output, a r b, input d g, input c",
]


@given(st.integers(0, 1000), st.sampled_from(FORMS), st.sampled_from(["zero", "subtract"]))
def test_a_network_gives_the_spikes_of_its_graph(seed, edges, reset):
    rng = np.random.default_rng(seed)
    nodes = {k: nir.Affine(rng.normal(0.2, 0.4, (3, 3)), rng.normal(0.1, 0.1, 3)) for k in "wur"}
    nodes |= {"a": cuba(0.7, np.array([0.002, 0.003, 0.002])), "b": lif(leak=0.4)}
    nodes |= {"c": nir.IF(373 * ONE, ONE), "e": nir.Threshold(0.6 * ONE)}
    nodes |= {"d": nir.Delay(rng.integers(1, 4, 3) / 1000), "f": li(0.002), "g": li(0.004)}
    model = graph(nodes, edges)
    net = nm.from_nir(model, dt=1, reset=reset, input=SPIKES)
    run = nm.run_nir(model, SPIKES, dt=1, reset=reset, record=list("abce"))
    trial = nm.simulate(net, net.duration).trial()
    for name in ["output", *"abce"]:
        assert np.allclose(net.output(trial, name), run[name])


def test_export_import_and_export_changes_no_spike(tmp_path):
    net, rng = nm.Network(dt=0.5), np.random.default_rng(3)
    steps, cells = np.nonzero(SPIKES)
    cue = net.source("cue", 3, nm.SpikeTimes(cells, steps * 0.5))
    a = net.population("a", 5, nm.LIF(current=150))
    b = net.population("b", 4, nm.LIF(tau_m=10, v_reset=-60))
    for pre, post, tau in ((cue, a, 5), (a, b, 2), (b, a, 5)):
        net.project(pre, post, nm.Current(tau), rng.normal(400, 400, (len(post), len(pre))))
    x = np.pad(SPIKES > 0, ((1, 0), (0, 0)))
    first = nm.export(net, tmp_path / "first.nir")
    twin = nm.from_nir(first, input=x)
    before, after = (nm.simulate(each, twin.duration) for each in (net, twin))
    for name in "ab":
        assert before.spike_counts(name).sum() > 0
        assert np.array_equal(before.spikes(name), after.spikes(name))
    second = nm.export(twin, tmp_path / "second.nir")
    assert np.array_equal(nm.run_nir(first, x)["output"], nm.run_nir(second, x)["output"])


def test_metadata_gives_the_step_and_the_reset(recwarn):
    model = graph({"n": lif()}, "input n output")
    model.metadata = {"neuromorph": '{"dt_ms": 2, "reset": "subtract"}'}
    run = nm.run_nir(model, SPIKES)
    assert (run.dt, run.reset) == (2, "subtract")
    assert not recwarn


def test_our_file_for_rockpool_runs_as_in_rockpool(tmp_path):
    net = nm.Network(dt=1)
    cells = net.population("cells", 3, nm.LIF(current=[250, 300, 400], reset="subtract"))
    net.project(cells, cells, nm.Current(5), 90)
    file, inputs = tmp_path / "a.nir", tmp_path / "a.npz"
    nm.export(net, file, consumer="rockpool", inputs=inputs, duration=200)
    assert np.load(inputs)["output"].sum() > 10
    assert np.array_equal(nm.run_nir(file, inputs)["output"], np.load(inputs)["output"])


def test_commands(cli):
    warnings.simplefilter("always", nm.ImportNote)
    model = graph({"w": nir.Affine(np.eye(3), 0.1 * ONE), "n": cuba()}, "input w n output")
    nir.write("a.nir", model)
    np.save("x.npy", SPIKES)
    np.savez("x.npz", input=SPIKES)
    np.savetxt("x.csv", SPIKES, delimiter=",")
    counts = {"output": nm.run_nir(model, SPIKES, **STEP)["output"].sum(0).tolist()}
    flags = ("a.nir", "--dt", 1, "--reset", "zero", "--input")
    for file in ("x.npy", "x.npz", "x.csv"):
        status, data, err = cli("run", *flags, file, "--record", "w", "--out", "out.npz")
        assert (status, data["spike_counts"], err) == (0, counts, "")
    assert np.allclose(np.load("out.npz")["w"], SPIKES + 0.1)
    _, data, err = cli("run", *flags, "x.npy", "--backend", "native")
    assert data["spike_counts"] == counts
    assert "'n' by 1" in err
    assert cli("validate", *flags, "x.npy", "--backends", "native,nir")[0] == 0
    _, _, err = cli("export", "a.nir", "--out", "b.nir")
    assert "assumed dt = 0.1 ms" in err
    assert "assumed 'zero'" in err
    assert cli("run", "a.nir")[0] == cli("run", *flags, "missing.npy")[0] == 2
