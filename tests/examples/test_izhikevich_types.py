import numpy as np
import pytest

import neuromorph as nm
from tests.examples.shared import assert_same_spikes, example, trains


@pytest.fixture(scope="module")
def result():
    return nm.simulate(example("izhikevich_types").build(), 300)


def test_each_type_has_its_pattern(result):
    regular, bursting, chattering, fast, low = map(np.diff, trains(result))
    assert 10 < regular[0] < 0.6 * regular[-1]  # It adapts, and never bursts.
    assert bursting[:2].max() < 10 < bursting[2:].min()  # One burst, and then single spikes.
    pauses = np.flatnonzero(chattering > 20)
    assert len(pauses) >= 3
    assert np.diff(pauses).min() >= 3  # The spikes of each burst.
    assert fast.max() < 10
    assert fast[-1] < 1.2 * fast[2]
    assert 2 * low[2] < low[-1] < regular[-1] / 2  # It is fast too, but adapts.


@pytest.mark.slow
def test_brian2_gives_the_same_spikes(result, b2):
    ms, mV = b2.ms, b2.mV
    model = """
    dv/dt = 0.04*v**2/(mV*ms) + 5*v/ms + 140*mV/ms - u + drive : volt
    du/dt = a*(b*v - u) : volt/second
    a : hertz
    b : hertz
    c : volt
    d : volt/second
    drive : volt/second
    """
    firing = {"threshold": "v >= 30*mV", "reset": "v = c; u += d"}
    cells = b2.NeuronGroup(5, model, method="euler", dt=0.1 * ms, **firing)
    cells.a, cells.b = [0.02, 0.02, 0.02, 0.1, 0.02] / ms, [0.2, 0.2, 0.2, 0.2, 0.25] / ms
    cells.c, cells.d = [-65, -55, -50, -65, -65] * mV, [8, 4, 2, 2, 2] * mV / ms
    cells.v = -65 * mV
    cells.u = cells.b[:] * cells.v[:]
    network = b2.Network(cells, monitor := b2.SpikeMonitor(cells))
    network.run(50 * ms, namespace={})
    cells.drive = 10 * mV / ms
    network.run(250 * ms, namespace={})
    assert_same_spikes(result, monitor, at_least=80)
