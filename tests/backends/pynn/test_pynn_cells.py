"""Which of PyNN's cells each population becomes, and which of them SpiNNaker has."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import neuromorph as nm
from neuromorph.backends.chips.spinnaker import virtual
from neuromorph.errors import UnsupportedError

from .test_pynn_export import BOUNDED, DEPRESSING, FakeSim, pair

NEST, BOARD, BRIAN = "pyNN.nest", "pyNN.spiNNaker", "pyNN.brian2"
CONDUCTANCE, ALPHA_CONDUCTANCE = nm.Conductance(5, 0), nm.Alpha(5, 0)


@pytest.fixture
def build(tmp_path):
    def built(net, simulator=NEST):
        script = runpy.run_path(str(nm.export(net, tmp_path / "m.py", consumer="pynn")))
        return script["build"](FakeSim(simulator))

    return built


def rewritten(cell, **changes):
    names = ("equations", "threshold", "reset", "refractory", "parameters", "initial")
    return nm.Neuron(**{name: getattr(cell, name) for name in names} | changes)


MAPPED = [
    (nm.Izhikevich(), nm.Jump(), "Izhikevich", {NEST}, "no jumps"),
    (nm.Izhikevich(), nm.Current(5), "Izhikevich", {BOARD}, None),
    (nm.AdEx(), CONDUCTANCE, "EIF_cond_exp_isfa_ista", {NEST}, "no AdEx"),
    (nm.AdEx(), ALPHA_CONDUCTANCE, "EIF_cond_alpha_isfa_ista", {NEST}, "no AdEx"),
    (nm.TraubMiles(), CONDUCTANCE, "HH_cond_exp", {NEST}, "no TraubMiles"),
    (nm.LIF(), nm.Alpha(5), "IF_curr_alpha", {NEST}, "do not add up"),
    (nm.LIF(), nm.DoubleExponential(5, 5, 0), "IF_cond_alpha", {NEST}, "no alpha conductance"),
    (nm.LIF(), nm.Current([3, 5]), "IF_curr_exp", {NEST, BOARD, BRIAN}, None),
]


@pytest.mark.parametrize(("neuron", "synapse", "kind", "simulators", "lacking"), MAPPED)
def test_each_cell_builds_only_where_it_is_our_model(
    build, monkeypatch, neuron, synapse, kind, simulators, lacking
):
    net = pair(synapse, 2, neuron)
    for simulator in (NEST, BOARD, BRIAN):
        if simulator in simulators:
            model = build(net, simulator)
            assert model["cells"].cell.kind == kind
            assert list(model.projections["p"]) == ["excitatory"]
        else:
            with pytest.raises(NotImplementedError, match=r"needs? (NEST|SpiNNaker)"):
                build(net, simulator)
    monkeypatch.setattr(virtual, "find_spec", lambda name: None)
    found = nm.fit(net, "spinnaker", 1).obstacles
    assert [lacking in each.problem for each in found] == [True] * bool(lacking)


def test_a_cell_is_known_by_its_trees_and_not_by_its_class(build):
    text = "du/dt = a*(b*v - u); dv/dt = square + 5*v + 140 - u + I; square = 0.04*v**2"
    own = rewritten(nm.Izhikevich(d=[2, 4]), equations=text, method="rk4")
    cells = build(pair(nm.Jump(), neuron=own))["cells"]
    assert (cells.cell.kind, list(cells.cell.d), cells.u) == ("Izhikevich", [2, 4], -13)
    impostor = type("Izhikevich", (nm.Neuron,), {})("dv/dt = -v", initial={"v": 0})
    with pytest.raises(UnsupportedError, match="no cell with its equations"):
        build(pair(nm.Jump(), neuron=impostor))


def test_the_current_of_izhikevich_cells_is_in_each_simulators_own_unit(build):
    net = nm.Network(dt=1)
    net.population("cells", 1, nm.Izhikevich(current=10))
    assert [build(net, name)["cells"].cell.i_offset for name in (NEST, BOARD)] == [0.01, 10]
    model = build(pair(nm.Current(5), -3, nm.Izhikevich()), BOARD)
    rows = model.projections["p"]["inhibitory"].rows
    assert_allclose(rows[:, 2] * model["cells"].cell.tau_syn_I, 3 * 5)


def test_an_exact_network_keeps_its_own_constants_and_weights(build):
    net = nm.Network(dt=1, method="exact")
    net.population("before", 1, nm.LIF())
    cells = net.population("cells", 3, nm.LIF(c_m=100, tau_m=[4, 9, 20]))
    wiring = nm.AllToAll(self_connections=False)
    net.project(cells, cells[1:], nm.Current([2, 3, 4]), 50, wiring, name="p")
    model = build(net)
    cell = model["cells"].cell
    assert_allclose([cell.cm, cell.tau_m, cell.tau_syn_E], [[0.1] * 3, [4, 9, 20], [2, 3, 4]])
    assert_allclose(model.projections["p"]["excitatory"].rows[:, 2], 0.05)
    assert_allclose(model.weights("p"), 50 * (1 - np.eye(3)) * [[0], [1], [1]])


REFUSED = [
    ({"neuron": nm.HodgkinHuxley()}, "no cell with its equations"),
    ({"neuron": nm.AdaptiveThreshold()}, "no cell with its equations"),
    ({"neuron": rewritten(nm.Izhikevich(), threshold="v >= 20")}, "no cell with its equations"),
    ({"neuron": rewritten(nm.Izhikevich(), reset="v = c")}, "no cell with its equations"),
    ({"neuron": rewritten(nm.AdEx(), frozen=["v", "w"])}, "no cell with its equations"),
    ({"neuron": rewritten(nm.TraubMiles(), refractory=2)}, "no cell with its equations"),
    ({"neuron": rewritten(nm.Izhikevich(), refractory=2)}, "no refractory period"),
    ({"neuron": nm.Izhikevich(), "synapse": CONDUCTANCE}, "Use nm.Jump or nm.Current"),
    ({"neuron": nm.AdEx()}, "AdEx cell takes no such synapse"),
    ({"neuron": nm.AdEx(), "synapse": nm.NMDA()}, "AdEx cell takes no such synapse"),
    ({"neuron": nm.TraubMiles(), "synapse": ALPHA_CONDUCTANCE}, "takes no such synapse"),
    ({"neuron": nm.AdEx(g_l=[30, 0]), "synapse": CONDUCTANCE}, "needs g_l"),
    ({"neuron": nm.AdEx(delta_t=0.01), "synapse": CONDUCTANCE}, "overflow"),
    ({"neuron": nm.AdEx(v_peak=-55), "synapse": CONDUCTANCE}, "Raise v_peak"),
    ({"neuron": nm.TraubMiles(v_threshold=-58), "synapse": CONDUCTANCE}, "no v_threshold"),
    ({"synapse": nm.DoubleExponential(1, 5)}, "rise time"),
    ({"synapse": nm.Alpha(5), "short_term": DEPRESSING}, "no rise time"),
    ({"synapse": nm.Current([3, 5]), "short_term": DEPRESSING}, "a tau for each cell"),
    ({"synapse": nm.Current([3, 5]), "plasticity": nm.STDP(**BOUNDED)}, "a tau for each cell"),
    ({"release_probability": 0.5}, "by chance"),
    ({"neuron": nm.LIF(current=nm.Schedule([1], [5]) + 3)}, "is a sum"),
    ({"neuron": nm.Izhikevich(current=nm.WhiteNoise(0, 1) + 3)}, "is a sum"),
    ({"neuron": nm.LIF(current=nm.ColouredNoise(0, 1, 5))}, "no ColouredNoise"),
    ({"neuron": nm.LIF(current=nm.ColouredNoise(5, 0, 5))}, "no ColouredNoise"),
]


@pytest.mark.parametrize(("options", "words"), REFUSED)
def test_the_export_and_the_chip_refuse_it(build, options, words):
    with pytest.raises(UnsupportedError, match=words):
        build(pair(**options))
    assert words in " ".join(map(str, nm.fit(pair(**options), "spinnaker", 0.5).obstacles))


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (nm.Current(5), "receives Alpha and Current"),
        (nm.Alpha(3), "one excitatory receptor"),
        (nm.GapJunction(), "gap junctions"),
    ],
)
def test_a_second_synapse_can_be_one_too_many(build, second, words):
    net = pair(nm.Alpha(5))
    net.project(net["cells"][:1], net["cells"][1:], second, 1)
    with pytest.raises(UnsupportedError, match=words):
        build(net)


@pytest.mark.parametrize(
    ("neuron", "synapse", "words"),
    [
        (nm.Izhikevich(), nm.Jump(), "Jumps onto Izhikevich cells run on NEST only"),
        (nm.Izhikevich(), nm.Current(5), "run on SpiNNaker only"),
        (nm.AdEx(), CONDUCTANCE, "AdEx cells run on NEST only"),
        (nm.TraubMiles(), CONDUCTANCE, "ignores the v_threshold"),
        (nm.LIF(), nm.Alpha(5), "not quite its shape"),
    ],
)
def test_the_script_lists_a_loss_only_where_it_applies(tmp_path, neuron, synapse, words):
    for net, expected in ((pair(synapse, 1, neuron), True), (pair(), False)):
        text = runpy.run_path(str(nm.export(net, tmp_path / "m.py", consumer="pynn")))["__doc__"]
        assert (words in " ".join(text.split())) == expected
