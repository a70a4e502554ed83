import numpy as np
import pytest

import neuromorph as nm
from tests.examples.shared import assert_same_spikes, example

axon = example("hodgkin_huxley")


def test_the_rate_jumps_at_its_onset():
    rates = axon.steady_rates(nm.simulate(axon.build(np.array([6, 6.5, 10])), 400))
    assert rates[0] == 0
    assert 50 < rates[1] < 60
    assert rates[2] == pytest.approx(68, abs=1)


def test_a_shock_of_7_mv_fires_and_one_of_6_does_not():
    with nm.Simulator(axon.build(np.zeros(2))) as simulator:
        simulator.set_state("cells", v=[-65 + 6, -65 + 7])
        trial = simulator.run(20)
    assert trial.spike_counts("cells").tolist() == [0, 1]
    assert trial.trace("cells")[:, 1].max() + 65 == pytest.approx(102.1, abs=0.5)


@pytest.mark.slow
def test_brian2_gives_the_same_spikes(b2):
    """This script has the paper's form: densities, and voltages that count from rest."""
    model = """
    dv/dt = (injected - sodium - potassium - leak)/(1*uF/cm**2) : volt
    sodium = 120*msiemens/cm**2*m**3*h*(v - 115*mV) : amp/meter**2
    potassium = 36*msiemens/cm**2*n**4*(v + 12*mV) : amp/meter**2
    leak = 0.3*msiemens/cm**2*(v - 10.613*mV) : amp/meter**2
    dm/dt = (0.1*(25 - x)/(exp(2.5 - x/10) - 1)*(1 - m) - 4*exp(-x/18)*m)/ms : 1
    dh/dt = (0.07*exp(-x/20)*(1 - h) - h/(exp(3 - x/10) + 1))/ms : 1
    dn/dt = (0.01*(10 - x)/(exp(1 - x/10) - 1)*(1 - n) - 0.125*exp(-x/80)*n)/ms : 1
    x = v/mV : 1
    injected : amp/meter**2
    """
    firing = {"threshold": "v > 45*mV", "refractory": "v > 45*mV"}
    cells = b2.NeuronGroup(41, model, method="rk4", dt=0.025 * b2.ms, **firing)
    cells.injected = np.linspace(0, 20, 41) * b2.uA / b2.cm**2
    cells.m = 1 / (1 + 4 * np.expm1(2.5) / 2.5)
    cells.h = 1 / (1 + 1 / (0.07 * (np.exp(3) + 1)))
    cells.n = 1 / (1 + 0.125 * np.expm1(1) / 0.1)
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, monitor).run(60 * b2.ms, namespace={})
    assert_same_spikes(nm.simulate(axon.build(), 60), monitor, at_least=120)
