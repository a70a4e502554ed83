"""The exported script against a stand-in for PyNN, and what the export refuses."""

import ast
import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.errors import UnsupportedError
from neuromorph.terms import post, post_trace, pre, pre_trace, weight


class Population(SimpleNamespace):
    def __init__(self, size, cell, **options):
        super().__init__(size=size, cell=cell, **options)

    def initialize(self, **first):
        vars(self).update(first)

    def record(self, variable):
        self.recorded = variable

    def __getitem__(self, cells):
        return cells


class FakeSim:
    """Keeps what it is told. Every other class of PyNN gives its keywords back."""

    Population = Population

    def __init__(self, name="pyNN.spiNNaker"):
        self.__name__, self.injected = name, []
        self.simulator = SimpleNamespace(brian2=SimpleNamespace(seed=lambda seed: None))

    def __getattr__(self, kind):
        return lambda **keywords: SimpleNamespace(kind=kind, **keywords)

    def setup(self, **options):
        self.options = options

    def FromListConnector(self, rows, column_names):
        return rows

    def StepCurrentSource(self, times, amplitudes):
        return SimpleNamespace(inject_into=lambda to: self.injected.append((to, times, amplitudes)))

    def Projection(self, pre, post, rows, synapse, receptor_type):
        made = SimpleNamespace(pre=pre, post=post, rows=rows, synapse=synapse)
        made.get = lambda name, format: rows[:, :3]
        return made


@pytest.fixture
def export(tmp_path):
    return lambda target: runpy.run_path(str(nm.export(target, tmp_path / "m.py", consumer="pynn")))


def pair(synapse=None, weights=1.0, neuron=None, stimulus=None, **options):
    net = nm.Network(dt=0.5)
    source = net.source("in", 2, stimulus or nm.Poisson(10))
    cells = net.population("cells", 2, neuron or nm.LIF())
    net.project(source, cells, synapse or nm.Current(5), weights, name="p", **options)
    return net


def test_the_command_writes_a_script_that_needs_only_numpy(cli, tmp_path):
    status, data, _ = cli("export", "decision", "--for", "pynn", "--out", "model.py")
    tree = ast.parse((tmp_path / "model.py").read_text())
    nodes = [n for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
    imported = {getattr(node, "module", node.names[0].name) for node in nodes}
    assert (status, imported) == (0, {"re", "pathlib", "typing", "numpy"})
    lost = [note for note in data["notes"] if note.startswith("- ")]
    assert any("a delay of 0 becomes 1 ms" in note for note in lost)
    assert not any("STDP" in note for note in lost)
    assert all(note in " ".join(ast.get_docstring(tree).split()) for note in lost)
    script, sim = runpy.run_path("model.py"), FakeSim()
    assert (script["DT"], script["DURATION"], len(script["CONDITIONS"])) == (1, 1500, 9)
    assert list(script["build"](sim, time_scale_factor=2)) == ["A", "B", "input A", "input B"]
    assert sim.options == {"timestep": 1, "min_delay": 1, "time_scale_factor": 2}


def test_wiring_is_the_plans_with_one_sign_for_each_receptor(export):
    net, mixed = nm.Network(dt=1), np.random.default_rng(0).normal(size=(3, 2))
    net.population("before", 3, nm.LIF())
    cells = net.population("cells", 6, nm.LIF(tau_m=np.arange(10, 16)))
    net.project(
        cells[1:5], cells[2:], nm.Current(5), 2, nm.AllToAll(self_connections=False), name="pooled"
    )
    net.project(cells[[5, 0]], cells[::2], nm.Current(5), mixed, name="mixed")
    pooled, scattered = np.zeros((2, 6, 6))
    pooled[2:, 1:5], scattered[::2, [5, 0]] = 2, mixed
    np.fill_diagonal(pooled, 0)
    for name, sign in (("pyNN.nest", -1), ("pyNN.spiNNaker", 1)):
        model = export(net)["build"](FakeSim(name))
        assert_allclose(model.weights("pooled"), pooled)
        assert_allclose(model.weights("mixed"), scattered)
        assert len(model.synapses("pooled")) == 13
        assert (sign * model.projections["mixed"]["inhibitory"].rows[:, 2] > 0).all()


@pytest.mark.parametrize("synapse", [nm.Current(2), nm.Current(0.5), nm.Jump()])
def test_the_boards_equations_give_our_voltages(export, synapse):
    """They are those of sPyNNaker's C code, here in floating point."""
    neuron = nm.LIF(c_m=[100, 250], tau_m=[4, 20], current=30)
    net = pair(synapse, 3, neuron, nm.SpikeTimes([0], [1]), delay=1.5)
    net.record(net["cells"], "v")
    model = export(net)["build"](FakeSim())
    cell, rows = model["cells"].cell, model.projections["p"]["excitatory"].rows[:2]
    v, current, trace = model["cells"].v, 0, []
    for step in range(20):
        arriving = rows[:, 2] * (step * 0.5 == model["in"].cell.spike_times[0][0] + rows[:, 3])
        if isinstance(synapse, nm.Jump):
            current = arriving / 0.5
        else:
            decay = np.exp(-0.5 / cell.tau_syn_E)
            current = current * decay + arriving * cell.tau_syn_E / 0.5 * (1 - decay)
        held = cell.v_rest + (current + cell.i_offset) * cell.tau_m / cell.cm
        trace.append(v := held + (v - held) * np.exp(-0.5 / cell.tau_m))
    assert_allclose(trace, nm.simulate(net, 10).trace("cells"), rtol=0, atol=1e-8)


def test_conductances_take_receptors_by_their_reversal(export):
    net = pair(nm.Conductance(10, -80), 4)
    net.project(net["in"], net["cells"], nm.Conductance(5, 0), 2, name="q")
    model = export(net)["build"](FakeSim("pyNN.nest"))
    cell, (made,) = model["cells"].cell, model.projections["p"].values()
    assert (cell.kind, cell.e_rev_E, cell.e_rev_I) == ("IF_cond_exp", 0, -80)
    assert list(model.projections["p"]) == ["inhibitory"]
    assert_allclose(made.rows[:, 2] * cell.tau_syn_I, 0.004 * 10)
    assert_allclose(cell.cm / cell.tau_m, 0.01)


def test_conditions_and_seeds_decide_the_input(export):
    pulse = nm.Poisson(nm.Schedule([100, 300], [[5000, 0], 0]))
    stimuli = {"in": pulse, "cells": nm.Schedule([10], [[0, 50]])}
    task = nm.Task(pair(), 400, conditions=[nm.Condition("rest"), nm.Condition("go", stimuli)])
    build, sim = export(task)["build"], FakeSim("pyNN.nest")
    assert_array_equal(build(sim)["in"].cell.rate, [10, 10])
    assert not sim.injected
    times, silent = build(sim, "go")["in"].cell.spike_times
    assert sim.injected == [([1], [10], [0.05])]
    assert (silent, times) == ([], sorted(times))
    assert abs(len(times) - 1000) < 4 * np.sqrt(1000)
    assert 100 < times[0] < 105 < 295 < times[-1] <= 300
    assert times == build(sim, 1)["in"].cell.spike_times[0]
    assert times != build(sim, 1, seed=1)["in"].cell.spike_times[0]
    for unknown in ("stop", 2, -1):
        with pytest.raises(ValueError, match=r"no condition.*'rest', 'go'"):
            build(sim, unknown)


def test_an_endless_schedule_needs_a_duration(export):
    build = export(pair(stimulus=nm.Poisson(nm.Schedule([5], [900]))))["build"]
    with pytest.raises(ValueError, match="Give build a duration"):
        build(FakeSim())
    assert 80 < build(FakeSim(), duration=100)["in"].cell.spike_times[0][-1] < 100


def test_additive_stdp_is_in_each_simulators_own_unit(export):
    rule = nm.Rule(0.2 * post * pre_trace(15) - 0.3 * pre * post_trace(25), w_min=0, w_max=10)
    build = export(pair(plasticity=rule))["build"]
    for name in ("pyNN.spiNNaker", "pyNN.nest"):
        made = build(FakeSim(name)).projections["p"]["excitatory"]
        timing, w_max = made.synapse.timing_dependence, made.synapse.weight_dependence.w_max
        assert (timing.tau_plus, timing.tau_minus) == (15, 25)
        assert_allclose(w_max, 10 * made.rows[0, 2])
        assert_allclose(timing.A_minus, 0.03 * (1 if "nest" in name else w_max))
        assert_allclose(timing.A_plus, timing.A_minus * 2 / 3 * np.exp(0.5 / 15))


BOUNDED = {"w_min": 0, "w_max": 2}
DEPRESSING = nm.ShortTerm(0.5, 100)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("pyNN.spiNNaker", {"short_term": DEPRESSING}, "needs NEST"),
        ("pyNN.brian2", {"short_term": DEPRESSING}, "needs NEST"),
        ("pyNN.brian2", {"plasticity": nm.STDP(**BOUNDED, multiplicative=True)}, "as additive"),
        ("pyNN.brian2", {"stimulus": nm.Poisson(3000)}, "too fast"),
    ],
)
def test_the_script_refuses_what_one_simulator_would_get_wrong(export, name, options, words):
    with pytest.raises(NotImplementedError, match=words):
        export(pair(**options))["build"](FakeSim(name))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"neuron": nm.LIF(current=nm.WhiteNoise(0, 1))}, "WhiteNoise or Redrawn"),
        ({"stimulus": nm.Poisson(nm.Redrawn(5, 1, 10))}, "WhiteNoise or Redrawn"),
        ({"neuron": nm.PoissonNeuron()}, "no PoissonNeuron"),
        ({"plasticity": nm.Hebbian(0.1, heterosynaptic=5, **BOUNDED)}, "only rule"),
        ({"plasticity": nm.RewardSTDP(**BOUNDED), "reward": nm.Reward(1)}, "only rule"),
        ({"plasticity": nm.STDP(**BOUNDED, nearest=True)}, "only rule"),
        ({"plasticity": nm.STDP(**BOUNDED, decay=100)}, "only rule"),
        ({"plasticity": nm.STDP(**BOUNDED, total=2)}, "only rule"),
        ({"plasticity": nm.STDP(**BOUNDED, latency=1)}, "only rule"),
        ({"plasticity": nm.STDP(potentiation=-1, **BOUNDED)}, "only rule"),
        ({"plasticity": nm.Rule(post * pre_trace(9) * (3 - weight), **BOUNDED)}, "only rule"),
        ({"plasticity": nm.STDP()}, "needs bounds"),
        ({"plasticity": nm.STDP(**BOUNDED), "neuron": nm.LIF(tau_m=[9, 10])}, "its own bounds"),
        ({"plasticity": nm.STDP(**BOUNDED), "learning": nm.Schedule([5], [1])}, "cannot gate"),
        ({"plasticity": nm.STDP(**BOUNDED), "short_term": DEPRESSING}, "both a rule and"),
        ({"synapse": nm.Jump(), "short_term": DEPRESSING}, "a synapse that decays"),
        ({"synapse": nm.Current(60), "short_term": DEPRESSING}, "more than twice"),
    ],
)
def test_refusals(export, options, words):
    with pytest.raises(UnsupportedError, match=words):
        export(pair(**options))


def test_a_refusal_lists_every_obstacle_and_writes_nothing(export, tmp_path):
    neuron = nm.LIF(reset="subtract", adaptation=nm.Adaptation(50, 1))
    net = pair(neuron=neuron, plasticity=nm.STDP(**BOUNDED))
    net.project(net["in"], net["cells"], nm.Current(9), 1, plasticity=nm.STDP(9, 9, **BOUNDED))
    for synapse in (nm.NMDA(), nm.Jump()):
        net.project(net["in"], net["cells"], synapse, 1)
    large = net.population("large", 6000, nm.LIF())
    net.project(large, large, nm.Conductance(5, 0), 1)
    for reversal in (-70, -80):
        net.project(net["in"], large, nm.Conductance(5, reversal), 1)
    with pytest.raises(UnsupportedError) as caught:
        export(net)
    expected = ["subtractive", "adapt", "magnesium", "Current and Jump", "one excitatory"]
    expected += ["tau_post", "one inhibitory", "lists every synapse"]
    lines = [line for line in str(caught.value).splitlines() if line.startswith("- ")]
    assert all(words in line for words, line in zip(expected, lines, strict=True))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name",
    [
        '"""; raise SystemExit #',
        "'''\nraise SystemExit",
        "a\\",
        '\\N{x}""""',
        "{body}%s\0\r",
        "../\u03b1\ud7ff",
        "data",
    ],
)
def test_any_name_is_only_text(export, name):
    net = nm.Network(dt=1)
    cells = net.population(name, 2, nm.LIF())
    net.project(net.source(name + "'", 2, nm.Poisson(1)), cells, nm.Current(5), 1, name=name + '"')
    script = export(nm.Task(net, 5, conditions=[nm.Condition(name)]))
    model = script["build"](FakeSim(), name)
    assert (list(model), list(model.projections)) == ([name, name + "'"], [name + '"'])
    assert repr(name) in script["__doc__"]
    assert all(group.label.isidentifier() for group in model.values())


@pytest.mark.parametrize("file", ["plain_name.py", "my model's.py", "class.py"])
def test_the_printed_line_loads_the_script(cli, tmp_path, monkeypatch, file):
    monkeypatch.syspath_prepend(tmp_path)
    _, data, _ = cli("export", "decision", "--for", "pynn", "--out", file)
    exec(data["notes"][1].splitlines()[1].strip(), scope := {})
    assert scope["build"](FakeSim())["A"].size == 64
