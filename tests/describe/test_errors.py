"""Bad input names the object, the value and the limit."""

import brian2
import numpy as np
import pint
import pytest
import quantities
from scipy import sparse

import neuromorph as nm

NAN = float("nan")


@pytest.fixture
def net():
    net = nm.Network(dt=0.1)
    net.source("noise", 3, nm.Poisson(100))
    net.population("cells", 4, nm.LIF())
    return net


def project(net, weights=1, **options):
    return net.project("noise", "cells", nm.Jump(), weights, **options)


def foreign():
    return nm.Network().population("cells", 4, nm.LIF())


MISTAKES = {
    r"weights has shape \(3, 4\).* is \(4, 3\). Transpose": lambda n: project(n, np.ones((3, 4))),
    r"'noise->cells': delay has shape \(2,\)": lambda n: project(n, delay=[1, 2]),
    "weights is nan at index 1, 0": lambda n: project(n, [[0] * 3, [NAN] * 3, [0] * 3, [0] * 3]),
    "stored entries.* is inf": lambda n: project(n, sparse.eye(4, 3) * np.inf),
    "weights is 'strong'": lambda n: project(n, "strong"),
    "delay is -1 ms, but must be 0 or more": lambda n: project(n, delay=-1),
    "OneToOne needs equal sizes.* 3 cells to 4": lambda n: project(n, connect=nm.OneToOne()),
    "k is 4, but must be at most the 3": lambda n: project(n, connect=nm.FixedInDegree(4)),
    "connect is <class": lambda n: project(n, connect=nm.OneToOne),
    "p is 1.5, but must be a probability": lambda n: nm.Random(1.5),
    "tau is 0.05 ms.* at least dt .0.1 ms": lambda n: n.project(
        "noise", "cells", nm.Current(0.05), 1
    ),
    "'fast': tau_m is 0.01 ms.* dt": lambda n: n.population("fast", 1, nm.LIF(tau_m=0.01)),
    "v_reset is -40 mV at index 1.* .-50 mV": lambda n: nm.LIF(v_reset=[-60, -40]),
    "c_m is 0 pF, but must be above 0": lambda n: nm.LIF(c_m=0),
    "v_rest is nan": lambda n: nm.LIF(v_rest=NAN),
    "different lengths": lambda n: nm.LIF(c_m=[1, 2], tau_m=[1, 2, 3]),
    "Did you mean 'subtract'": lambda n: nm.LIF(reset="substract"),
    "current is a function": lambda n: nm.LIF(current=np.sin),
    "'b': c_m has 2 values, but there are 3": lambda n: n.population("b", 3, nm.LIF(c_m=[1, 2])),
    "v_init has 2 values": lambda n: n.population("b", 3, nm.LIF(), v_init=[1, 2]),
    "size is 2.5, but must be a whole": lambda n: n.population("b", 2.5, nm.LIF()),
    "size is 0, but must be at least 1": lambda n: n.population("b", 0, nm.LIF()),
    "already has source 'noise'": lambda n: n.population("noise", 1, nm.LIF()),
    "already has projection 'p'": lambda n: [project(n, name="p") for _ in range(2)],
    "'cels'. Did you mean 'cells'": lambda n: n.project("noise", "cels", nm.Jump(), 1),
    "belongs to another network": lambda n: n.project("noise", foreign(), nm.Jump(), 1),
    "source 'noise' cannot receive": lambda n: n.project("cells", "noise", nm.Jump(), 1),
    "reaches past the 4 cells": lambda n: n["cells"][:80],
    "selects a cell twice": lambda n: n["cells"][[1, 1]],
    "at least one cell": lambda n: n["cells"][2:2],
    "rate is -1 Hz": lambda n: nm.Poisson(-1),
    "at most 5e.06 Hz": lambda n: n.source("b", 1, nm.Poisson(1e7)),
    "rate has 2 values": lambda n: n.source("b", 3, nm.Poisson(nm.Schedule([0], [[1, 2]]))),
    "below the source's size, 2": lambda n: n.source("b", 2, nm.SpikeTimes([2], [1])),
    "later than the time before": lambda n: nm.Schedule([0, 5, 5], [1, 2, 3]),
    "2 times but 1 values": lambda n: nm.Schedule([0, 5], [1]),
    "variable 'V'": lambda n: n.record("cells", "V"),
    "dt is 0 ms": lambda n: nm.Network(dt=0),
    "least weight is -1 nS": lambda n: n.project("noise", "cells", nm.Conductance(5, 0), -1),
    "alpha is 20 per ms": lambda n: n.project("noise", "cells", nm.NMDA(alpha=20), 1),
    "coupling is 2 nS": lambda n: nm.Adaptation(100, coupling=2, reversal=-80),
    "sigma is -1": lambda n: nm.LIF(current=nm.WhiteNoise(0, -1)),
    "which is a current": lambda n: nm.Poisson(nm.WhiteNoise(0, 1)),
    "record the current of NMDA": lambda n: [
        n.record("cells", "i_syn", nm.NMDA()),
        nm.simulate(n, 1),
    ],
    "has no neurons": lambda n: nm.simulate(nm.Network(), 10),
    "needs a duration": lambda n: nm.simulate(n),
    "duration is 0.01 ms.* at least dt": lambda n: nm.simulate(n, 0.01),
    "duration is 1e.15 ms.* at most": lambda n: nm.simulate(n, 1e15),
    "trials is 0": lambda n: nm.simulate(n, 1, trials=0),
    "seed is -1": lambda n: nm.simulate(n, 1, seed=-1),
    "Did you mean 'brian2'": lambda n: nm.simulate(n, 1, backend="brian"),
    "Did you mean 'native'": lambda n: nm.validate(n, 1, backends=["lava", "nativ"]),
    "'cell'. Did you mean": lambda n: nm.simulate(n, 1).spikes("cell"),
    "no trial 3": lambda n: nm.simulate(n, 1).spikes("cells", trial=3),
    "'v' was not recorded": lambda n: nm.simulate(n, 1).trace("cells"),
    "within the trial, 0 to 1 ms": lambda n: nm.simulate(n, 1).rates("cells", 0, 2),
    "'nois'": lambda n: nm.simulate(nm.Task(n, 1, conditions=[nm.Condition("c", {"nois": 1})])),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes(net, message):
    with pytest.raises(nm.ModelError, match=message):
        MISTAKES[message](net)


def test_a_refused_addition_leaves_the_network_as_it_was(net):
    with pytest.raises(nm.ModelError):
        net.project("noise", "cells", nm.Current(0.01), 1)
    assert project(net).name == "noise->cells"
    assert len(net.projections) == 1


@pytest.mark.parametrize("units", [brian2, pint.UnitRegistry(), quantities], ids=["b", "p", "q"])
def test_quantities_are_converted_or_refused(units):
    neuron = nm.LIF(tau_m=[10 * units.ms, 20 * units.ms], v_rest=-60 * units.mV, c_m=1 * units.pF)
    assert [*neuron.tau_m, neuron.v_rest, neuron.c_m] == pytest.approx([10, 20, -60, 1])
    current = nm.LIF(current=nm.Schedule([0, 5] * units.ms, [0, 2] * units.nA)).current
    assert [*current.times, *current.values.flat] == pytest.approx([0, 5, 0, 2000])
    with pytest.raises(nm.ModelError, match=r"tau_m .* cannot be expressed in ms"):
        nm.LIF(tau_m=20 * units.mV)


def test_a_quantity_of_an_unknown_library_is_refused():
    class Measured(np.ndarray):
        unit = "s"

    with pytest.raises(nm.ModelError, match="unit that we cannot read"):
        nm.LIF(tau_m=np.ones(2).view(Measured))


@pytest.mark.parametrize("weight", [-1e308, 1e308])
@pytest.mark.parametrize("backend", ["lava", "brian2", "native", "nir"])
def test_voltages_that_blow_up(net, backend, weight):
    net.project(net.source("flood", 1, nm.Poisson(1e5)), net["cells"][2], nm.Current(5), weight)
    with pytest.raises(nm.BlowUpError, match="cell 2 in population 'cells' blew up"):
        nm.simulate(net, 5, backend=backend)
