import numpy as np
import pytest

import neuromorph as nm
from tests.examples.shared import assert_same_spikes, example

gamma = example("wang_buzsaki")
CELL = """
dv/dt = (1*uA/cm**2 - (sodium + potassium + 0.1*(v + 65*mV) + gaba)*msiemens/cm**2)/(uF/cm**2) : volt
sodium = 35*h*(v - 55*mV)/(1 + 40*exp(-(x + 60)/18)*(1 - exp(-(x + 35)/10))/(x + 35))**3 : volt
potassium = 9*n**4*(v + 90*mV) : volt
gaba = 0.1*opened*(v + 75*mV) : volt
dh/dt = 5*(0.07*exp(-(x + 58)/20)*(1 - h) - h/(1 + exp(-(x + 28)/10)))/ms : 1
dn/dt = 5*(0.01*(x + 34)/(1 - exp(-(x + 34)/10))*(1 - n) - 0.125*exp(-(x + 44)/80)*n)/ms : 1
x = v/mV : 1
opened : 1 (shared)
"""


def interneurons(b2, synapse):
    """The cells with the example's first voltages. All of them share one synaptic conductance."""
    firing = {"threshold": "v > 0*mV", "refractory": "v > 0*mV"}
    cells = b2.NeuronGroup(100, CELL + synapse, method="rk4", dt=0.05 * b2.ms, **firing)
    x = gamma.build()["cells"].v_init
    cells.v = x * b2.mV
    cells.h = 1 / (1 + np.exp((x + 58) / 20) / (0.07 * (1 + np.exp(-(x + 28) / 10))))
    cells.n = 1 / (1 - 12.5 * np.exp(-(x + 44) / 80) * np.expm1(-(x + 34) / 10) / (x + 34))
    return cells


def rhythm(cells, times):
    """Return the frequency in Hz after 200 ms, and how well the spikes lock to it, from 0 to 1."""
    cells, times = cells[times > 200], times[times > 200]
    period = np.median(np.concatenate([np.diff(times[cells == k]) for k in range(100)]))
    return 1000 / period, abs(np.exp(2j * np.pi * times / period).mean())


@pytest.fixture(scope="module")
def ours():
    return rhythm(*nm.simulate(gamma.build(), 300).spikes("cells"))


def test_inhibition_synchronises_the_cells_near_40_hz(ours):
    frequency, locking = ours
    assert 35 < frequency < 45
    assert locking > 0.95
    assert rhythm(*nm.simulate(gamma.build(conductance=0), 300).spikes("cells"))[1] < 0.8


@pytest.mark.slow
def test_the_papers_own_synapse_gives_the_same_rhythm_in_brian2(ours, b2):
    cells = interneurons(b2, "ds/dt = (12*(1 - s)/(1 + exp(-x/2)) - 0.1*s)/ms : 1")

    @b2.network_operation(dt=0.05 * b2.ms)
    def average():
        cells.variables["opened"].set_value(cells.variables["s"].get_value().mean())

    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, average, monitor).run(300 * b2.ms, namespace={})
    frequency, locking = rhythm(monitor.i[:], monitor.t[:] / b2.ms)
    assert ours[0] == pytest.approx(frequency, rel=0.05)
    assert ours[1] == pytest.approx(locking, abs=0.05)


@pytest.mark.slow
def test_brian2_gives_the_same_spikes_with_the_same_pulse(b2):
    """The pulse follows Euler's rule, and stands still during the stages of a cell's step."""
    cells, dt = interneurons(b2, ""), 0.05 * b2.ms
    model = "ds/dt = (feed*rising - s/10)/ms : 1\ndrising/dt = -rising/(0.1*ms) : 1"
    pulse = b2.NeuronGroup(1, model, method="euler", dt=dt)
    synapses = b2.Synapses(cells, pulse, on_pre="rising += 0.9/100", dt=dt)
    synapses.connect()

    @b2.network_operation(dt=dt)
    def share():
        cells.variables["opened"].set_value(pulse.s[0])

    peak = np.log(10 / 0.1) / (1 / 0.1 - 1 / 10)
    feed = (1 / 0.1 - 1 / 10) / (np.exp(-peak / 10) - np.exp(-peak / 0.1))
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, pulse, synapses, share, monitor).run(80 * b2.ms, namespace={"feed": feed})
    assert_same_spikes(nm.simulate(gamma.build(), 80), monitor, at_least=250)
