import numpy as np
import pytest

import neuromorph as nm
from tests.examples.shared import assert_same_spikes, example, trains


@pytest.fixture(scope="module")
def result():
    return nm.simulate(example("brette_gerstner").build(), 1000)


def test_the_cells_adapt_burst_and_rebound(result):
    adapting, bursting, rebound = trains(result)
    assert adapting[0] > 500  # The smaller current stays below threshold.
    intervals = np.diff(adapting)
    assert (np.diff(intervals[:5]) > 0).all()
    assert intervals[-1] > 2 * intervals[0]
    pauses = np.flatnonzero(np.diff(bursting) > 50)
    assert len(pauses) >= 2
    assert np.diff(pauses).min() >= 2
    assert len(rebound) >= 2
    assert 400 < rebound[0] < rebound[-1] < 600  # Only on release, and with no current.


@pytest.mark.slow
def test_brian2_gives_the_same_spikes(result, b2):
    ms, mV, nA = b2.ms, b2.mV, b2.nA
    model = """
    dv/dt = (30*nS*(rest - v) + upstroke - w + injected(t, i))/(281*pF) : volt
    dw/dt = (coupling*(v - rest) - w)/tau : amp
    upstroke = 30*nS*2*mV*exp((v + 50.4*mV)/(2*mV)) : amp
    rest : volt
    after : volt
    coupling : siemens
    tau : second
    """
    firing = {"threshold": "v > 20*mV", "reset": "v = after; w += 0.0805*nA"}
    cells = b2.NeuronGroup(3, model, method="euler", dt=0.1 * ms, **firing)
    cells.v = cells.rest = [-70.6, -70.6, -60] * mV
    cells.after = [-70.6, -47, -60] * mV
    cells.coupling, cells.tau = [4, 4, 80] * b2.nS, [144, 144, 720] * ms
    steps = [0.5, 0.5, 0, 0, 0, 0.8]
    injected = b2.TimedArray(np.transpose([steps, steps, [-0.8] * 4 + [0, 0]]) * nA, dt=100 * ms)
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, monitor).run(1000 * ms, namespace={"injected": injected})
    assert_same_spikes(result, monitor, at_least=20)
