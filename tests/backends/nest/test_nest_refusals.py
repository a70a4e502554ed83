"""What the nest backend refuses, and when it stays out. None of this needs NEST."""

import sys
from types import ModuleType

import pytest

import neuromorph as nm
from neuromorph.backends.nest import NestBackend
from neuromorph.cli import doctor
from neuromorph.compile.program import Program
from neuromorph.judge.validation import _choose

from .networks import recurrent


def obstacles(net):
    return [str(x) for x in NestBackend().all_obstacles(Program.compile(net, ()).plan)]


def small(neuron=None, synapse=None, delay=1, **options):
    net = nm.Network(dt=1)
    cells = net.population("cells", 3, neuron or nm.LIF())
    net.project(cells, cells, synapse or nm.Jump(), 1, delay=delay, name="loop", **options)
    return net


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"neuron": nm.LIF(reset="subtract")}, "reset subtracts"),
        ({"neuron": nm.LIF(reset="multiple")}, "several times"),
        ({"neuron": nm.LIF(v_min=-90)}, "floor"),
        ({"neuron": nm.LIF(adaptation=nm.Adaptation(50, 1))}, "adapt"),
        ({"neuron": nm.Izhikevich()}, "equations"),
        ({"synapse": nm.Conductance(3, 0)}, "conductance"),
        ({"synapse": nm.NMDA()}, "conductance"),
        ({"synapse": nm.Alpha(3)}, "rise time"),
        ({"synapse": nm.Current(3), "delay": 0}, "at least one step, 1 ms"),
        ({"synapse": nm.Current(3), "delay": [[1, 2, 0]] * 3}, "delay of 0"),
        ({"short_term": nm.ShortTerm(0.5, 100)}, "plastic"),
        ({"plasticity": nm.STDP(0.1, 0.1, w_max=2)}, "plastic"),
        ({"release_probability": 0.5}, "by chance"),
    ],
)
def test_one_obstacle_names_what_is_refused(given, words):
    (found,) = obstacles(small(**given))
    assert words in found


def test_a_jump_needs_a_delay_only_beside_a_current():
    net = small(delay=0)
    assert obstacles(net) == obstacles(recurrent(0)) == []
    net.project("cells", "cells", nm.Current(3), 1, delay=1)
    (found,) = obstacles(net)
    assert found.startswith("projection 'loop': it has a delay of 0")


@pytest.mark.parametrize("found", [None, ModuleType("nest")], ids=["nothing", "another module"])
def test_a_missing_nest_comes_with_its_remedy(monkeypatch, found):
    monkeypatch.setitem(sys.modules, "nest", found)
    monkeypatch.delitem(sys.modules, "nest.nestkernel_api", raising=False)
    with pytest.raises(nm.UnavailableError, match=r"pip install .nest-simulator"):
        nm.simulate(small(), 1, backend="nest")


def test_it_takes_part_only_when_named():
    assert "native" in _choose(None)
    assert "nest" not in _choose(None)
    assert "nest" in _choose(["nest"])
    assert doctor._examine("nest") is None
