import numpy as np
import pytest

import neuromorph as nm
from tests.examples.shared import assert_same_spikes, example, trains

pair = example("sherman_rinzel")


@pytest.mark.parametrize(("coupling", "phase"), [(0.08, 0.5), (0.24, 0)])
def test_weak_coupling_gives_antiphase_and_strong_coupling_synchrony(coupling, phase):
    first, second = trains(nm.simulate(pair.build(coupling), 4000), start=3000)
    lag = np.abs(second - first[2]).min() / np.diff(first).mean()
    assert lag == pytest.approx(phase, abs=0.02)


@pytest.mark.slow
def test_brian2_gives_the_same_spikes(b2):
    model = """
    dv/dt = (calcium + potassium + junction)/(20*pF) : volt
    calcium = 3.6*nS*(25*mV - v)/(1 + exp(-(v + 20*mV)/(12*mV))) : amp
    potassium = (10*nS*n + 0.6*nS)*(-75*mV - v) : amp
    dn/dt = (steady - n)/(25*ms) : 1
    steady = 1/(1 + exp(-(v + 17*mV)/(5.6*mV))) : 1
    junction : amp
    """
    dt, firing = 0.1 * b2.ms, {"threshold": "v > -35*mV", "refractory": "v > -35*mV"}
    cells = b2.NeuronGroup(2, model, method="euler", dt=dt, namespace={}, **firing)
    cells.v = [-55, -54] * b2.mV
    cells.n = "steady"
    flow = "junction_post = 0.08*nS*(v_pre - v_post) : amp (summed)"
    junction = b2.Synapses(cells, cells, flow, dt=dt)
    junction.connect(i=[0, 1], j=[1, 0])
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, junction, monitor).run(1500 * b2.ms, namespace={})
    assert_same_spikes(nm.simulate(pair.build(0.08), 1500), monitor, at_least=16)
