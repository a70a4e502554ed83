"""Loihi 2: the quantisation, the emulator against stock Lava, overflow and learning."""

import multiprocessing
import subprocess
import sys
import warnings
from importlib import metadata

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.backends.chips.loihi import Loihi2Backend
from neuromorph.backends.chips.loihi.weights import round_keeping_sums
from neuromorph.backends.lava.loihi import LavaFixedBackend, lava_processes
from neuromorph.compile.program import Program
from neuromorph.conformance import INEXACT
from neuromorph.conformance.generate import random_network
from neuromorph.networks.memory import completion

slow = pytest.mark.slow


def plan_of(net):
    return Program.compile(net, ()).plan


def assert_same_bits(net, steps, **options):
    """Return the warnings, which must be the same too."""
    runs, said = [], []
    for kind in (Loihi2Backend, LavaFixedBackend):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", nm.OverflowWarning)
            runs.append(nm.simulate(net, steps * net.dt, backend=kind(**options), trials=2))
        said.append({str(w.message) for w in caught if w.category is nm.OverflowWarning})
    for a, b in zip(*runs, strict=True):
        assert np.size(a.events())
        assert_array_equal(a.events(), b.events())
        for r in net.recordings:
            assert_array_equal(*(x.trace(r.cells, r.variable, r.synapse) for x in (a, b)))
    assert said[0] == said[1]
    return " ".join(said[0])


def flooded(rate, weight, tau, size=1, current=300):
    net = nm.Network(dt=1)
    source = net.source("flood", size, nm.Poisson(rate))
    cells = net.population("cells", 2, nm.LIF(current=current))
    net.project(source, cells, nm.Current(tau), np.outer([weight, -weight], np.ones(size)))
    net.record(cells, "v")
    net.record(cells, "i_syn")
    return net


@pytest.mark.parametrize("case", INEXACT)
def test_conformance(case):
    INEXACT[case]("loihi2")


@pytest.mark.parametrize(
    ("seed", "bits"),
    [(0, 8), *(pytest.param(s, b, marks=slow) for s, b in [(2, 5), (4, 2)])],
)
def test_the_emulator_equals_lava(seed, bits):
    assert_same_bits(random_network(seed, portable=True), 100, weight_bits=bits)


@slow
def test_the_emulator_equals_lava_with_delays_jumps_and_extreme_decays():
    rng, net = np.random.default_rng(0), nm.Network(dt=1)
    source = net.source("in", 4, nm.Poisson(400))
    neuron = nm.LIF(
        tau_m=[1, 20, 4096, 1e6], v_reset=[-80, -60, -70, -55], current=[5e3, 90, 0, -5]
    )
    for name, synapse, size in (("a", nm.Jump(), 9), ("b", nm.Current(4096), 1)):
        cells = net.population(name, 4, neuron, v_init=[-90, -51, -70, -40])
        net.project(source, cells, synapse, size * rng.random((4, 4)))
        net.record(cells, "v")
    net.project(source, "a", nm.Jump(), 7, delay=rng.integers(0, 5, (4, 4)))
    net.project("a", "a", nm.Jump(), -6, delay=62)
    assert_same_bits(net, 70)


@slow
def test_the_emulator_equals_lava_as_every_register_overflows():
    said = assert_same_bits(flooded(250_000, 300, 20, current=15_000), 100, overflow="warn")
    assert [e for e in ("a_in", "wrapped", "upwards", "downwards") if e not in said] == []


@pytest.mark.parametrize(
    ("net", "event"),
    [(flooded(60_000, 3000, 1), "exceeded 16 bits"), (flooded(1500, 10, 100, 100), "wrapped")],
)
@pytest.mark.filterwarnings("ignore:.*downwards")
def test_overflow_is_an_error_that_headroom_mends(net, event):
    with pytest.raises(nm.BlowUpError, match=f"'cells'.*{event}.*headroom"):
        nm.simulate(net, 300, backend="loihi2")
    found = nm.simulate(net, 300, backend=Loihi2Backend(headroom=12)).spike_counts("cells")
    assert_allclose(found, nm.simulate(net, 300).spike_counts("cells"), atol=1)


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_every_register_is_within_its_width(seed, bits):
    image = Loihi2Backend(bits)._quantiser(plan_of(random_network(seed, portable=True))).image()
    widths = {"du": 12, "dv": 12, "vth": 17, "bias_exp": 3}
    for name, width in widths.items():
        assert set(getattr(image, name) >> width) == {0}
    assert np.abs(image.bias_mant).max() < 2**12
    assert np.abs(image.synapses.mantissa).max() < 2**bits


@given(st.floats(0, 255), st.integers(1, 200))
def test_a_uniform_pool_keeps_its_sum_and_favours_no_sender(size, n):
    post, pre = np.divmod(np.arange(100 * n), n)
    found = round_keeping_sums(np.full(100 * n, size), pre, post).reshape(100, n)
    assert np.abs(found - size).max() < 1
    assert np.abs(found.sum(axis=1) - n * size).max() <= 0.5 + 1e-6
    assert np.ptp(found.mean(axis=0)) < 0.15


def test_roundings_grow_as_bits_go():
    plan = plan_of(random_network(0, portable=True))
    fine, coarse = (Loihi2Backend(bits).roundings(plan) for bits in (8, 3))
    errors = [
        np.median([r.rms_error for r in x if r.quantity == "weights"]) for x in (fine, coarse)
    ]
    assert 0 < 2 * errors[0] < errors[1]
    assert max(r.max_error for r in fine if r.quantity == "threshold") < 1e-3


def test_every_obstacle_is_listed():
    net = nm.Network(dt=1)
    cells = net.population("cells", 2, nm.LIF(refractory=2, reset="subtract"))
    net.project(cells, cells, nm.Conductance(5, 0), 1, delay=63)
    net.project(
        cells, cells, nm.Current(5000), 1, plasticity=nm.STDP(w_min=0, w_max=2, multiplicative=True)
    )
    common = ["refractory=0", "subtractive", "conductances", "at most 62", "12-bit", "one synaptic"]
    for backend in (Loihi2Backend(), LavaFixedBackend()):
        said = " ".join(map(str, backend.obstacles(plan_of(net))))
        assert all(words in said for words in (*common, "additive"))


@pytest.mark.parametrize("options", [{"weight_bits": 9}, {"headroom": 0.5}, {"overflow": "no"}])
def test_bad_options(options):
    with pytest.raises(nm.ModelError, match=next(iter(options))):
        Loihi2Backend(**options)


def test_without_lava_it_is_unavailable(monkeypatch):
    def version(name, real=metadata.version):
        return real("no such thing" if name == "lava-nc" else name)

    monkeypatch.setattr(metadata, "version", version)
    report = nm.validate(flooded(10, 1, 5), 50, backends=["lava-fixed"])
    assert report.backends["lava-fixed"].verdict == "unavailable"


@slow
@pytest.mark.parametrize("name", ["completion", "decision"])
def test_the_tasks_are_equivalent(cli, name):
    status, data, _ = cli("validate", name, "--backends", "loihi2,native")
    assert (status, data["reference"]) == (0, "native")
    assert data["backends"]["loihi2"]["verdict"] == "equivalent"


@slow
@pytest.mark.filterwarnings("ignore::neuromorph.errors.OverflowWarning")
def test_coarse_rounding_breaks_the_memory():
    report = nm.validate(
        completion(), backends=[Loihi2Backend(weight_bits=1, headroom=30)], trials=80
    )
    assert report.backends["loihi2"].verdict == "different"


@slow
@pytest.mark.parametrize("sign", [1, -1])
def test_stdp_has_the_window_that_it_has_in_floating_point(sign):
    lags, times = np.array([-8, -3, -1, 0, 1, 3, 8, 2]), np.array([10, 70, 130])
    net = nm.Network(dt=1)
    spikes = nm.SpikeTimes(np.repeat(range(8), 3), (times - lags[:, None]).ravel())
    inputs, cell = net.source("inputs", 8, spikes), net.population("cell", 1, nm.LIF(tau_m=2))
    net.project(net.source("teacher", 1, nm.SpikeTimes([0] * 3, times - 1)), cell, nm.Jump(), 30)
    rule = nm.STDP(10, 15, 0.12, 0.1, *sorted([0, sign]))
    learned = net.project(inputs, cell, nm.Jump(), [[sign / 2] * 7 + [0]], plasticity=rule)
    fixed, again = nm.simulate(net, 145, backend="lava-fixed", trials=2)
    assert_array_equal(fixed.weights(learned), again.weights(learned))
    assert fixed.weights(learned)[0, -1] == 0  # An absent synapse stays absent.
    # A trace strays by about 1 in 16: three standard deviations of that, over three pairings.
    noise = 3 * 0.12 / 16 * np.sqrt(3)
    assert_allclose(fixed.weights(learned), nm.simulate(net, 145).weights(learned), atol=noise)


RUN_IT = """
from lava.magma.core.run_conditions import RunSteps
from lava.magma.core.run_configs import Loihi2SimCfg
from lava.proc.io import sink, source
trial = np.load("trial.npz")
feed = source.RingBuffer(data=trial["input"].T.astype(int))
tape = sink.RingBuffer(shape=graph.output.shape, buffer=len(trial["input"]))
feed.s_out.connect(graph.inputs)
graph.output.connect(tape.a_in)
graph.neurons.run(RunSteps(len(trial["input"])), Loihi2SimCfg(select_tag="fixed_pt"))
found, v = tape.data.get().T, graph.neurons.v.get()
graph.neurons.stop()
assert found.any(axis=0).all() and np.array_equal(found, trial["output"])
assert v.shape == graph.output.shape
assert all(x.shape == (1,) and np.size(x.init) == 1 for n in graph.layers for x in (n.du, n.dv, n.vth))
graded = [c.s_in in graph.inputs and GRADED for c in graph.connections]
assert [bool(c.num_message_bits.init) for c in graph.connections] == graded
assert len(graph.layers) == LAYERS
"""


def in_a_program(folder, script):
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, timeout=180, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@slow
@pytest.mark.parametrize(("layers", "graded"), [(1, False), (2, True)])
@pytest.mark.parametrize("way", ["lava_processes", "export"])
def test_stock_processes_give_the_emulator_s_spikes(tmp_path, layers, graded, way):
    rng, net = np.random.default_rng(0), nm.Network(dt=1)
    spikes = nm.Poisson(600) if graded else nm.SpikeTimes(np.arange(40) % 2, np.arange(40))
    source = net.source("in", 2, spikes)
    a = net.population("a", 3, nm.LIF(v_threshold=[-50, -55, -60]))
    b = net.population("b", 2, nm.LIF(tau_m=20 / layers, current=500))
    net.project(source, a, nm.Current(5), rng.uniform(200, 600, (3, 2)))
    net.project(a, b, nm.Current(5), rng.uniform(100, 900, (2, 3)), delay=2)
    net.project(b, a, nm.Current(5), -150)
    nm.save(net, tmp_path / "net.h5")
    nm.export(
        net, tmp_path / "net.py", consumer="loihi2", inputs=tmp_path / "trial.npz", duration=50
    )
    expected = np.nonzero(np.load(tmp_path / "trial.npz")["output"])
    assert_array_equal(expected, nm.simulate(net, 50, backend="loihi2").trial().events())
    assert "neuromorph" not in (tmp_path / "net.py").read_text()
    make = {
        "lava_processes": "from neuromorph.backends.lava.loihi import lava_processes\n"
        "graph = lava_processes(nm.load('net.h5'))",
        "export": "from neuromorph.backends.lava_runtime.compatibility import import_lava\n"
        "import_lava()\nimport net\ngraph = net.build()",
    }
    head = f"import numpy as np, neuromorph as nm\nLAYERS, GRADED = {layers}, {graded}\n"
    in_a_program(tmp_path, head + make[way] + RUN_IT)


def test_another_start_method_is_refused_before_it_can_hang(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: "spawn")
    with pytest.raises(nm.UnavailableError, match="set_start_method\\('fork'"):
        lava_processes(flooded(10, 1, 5))


def test_like_cells_share_one_threshold():
    image = Loihi2Backend().image(completion(cells=200, stored=10, active=30).compile().plan)
    assert len(set(image.vth)) == 1
