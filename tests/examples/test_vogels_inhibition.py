import numpy as np
import pytest

import neuromorph as nm
from tests.examples.shared import assert_same_spikes, example, trains

pytestmark = pytest.mark.slow
balance = example("vogels_inhibition")
TOO_REGULAR = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="At a target of 15 Hz, the intervals have a CV of 0.67.",
)


@pytest.fixture(scope="module")
def results():
    return {target: nm.simulate(balance.build(target), 6000) for target in (5, 15)}


@pytest.mark.parametrize("target", [5, 15])
def test_learning_brings_the_rate_near_the_target(results, target):
    trial = results[target].trial()
    assert trial.rates("cells", 0, 100)[:1600].mean() > 100
    # The target is the rule's fixed point for uncorrelated spikes. Correlations shift the rate.
    assert 0.8 * target < trial.rates("cells", 4000)[:1600].mean() < 2 * target


@pytest.mark.parametrize("target", [5, pytest.param(15, marks=TOO_REGULAR)])
def test_learning_makes_the_firing_irregular(results, target):
    intervals = [np.diff(t) for t in trains(results[target], start=3000)[:1600] if len(t) > 5]
    assert np.mean([x.std() / x.mean() for x in intervals]) > 0.7


def test_brian2_gives_the_same_spikes_and_weights(b2):
    """The script takes only the pairs of connected cells and the first voltages from the example."""
    net = balance.build()
    result = nm.simulate(net, 500)
    ms, dt = b2.ms, 0.1 * b2.ms
    model = """
    dv/dt = (10*nS*(-60*mV - v) + synaptic + 0.2*nA)/(0.2*nF) : volt (unless refractory)
    synaptic = -ge*v + gi*(-80*mV - v) : amp
    dge/dt = -ge/(5*ms) : siemens
    dgi/dt = -gi/(10*ms) : siemens
    """
    firing = {"threshold": "v > -50*mV", "reset": "v = -60*mV", "refractory": 5 * ms + dt}
    cells = b2.NeuronGroup(2000, model, method="euler", dt=dt, **firing)
    cells.v = net["cells"].v_init * b2.mV
    excitation = b2.Synapses(cells[:1600], cells, on_pre="ge += 0.3*nS", dt=dt)
    inhibition = b2.Synapses(cells[1600:], cells[1600:], on_pre="gi += 3*nS", dt=dt)
    learned = b2.Synapses(
        cells[1600:],
        cells[:1600],
        """w : siemens
        dsent/dt = -sent/(20*ms) : 1 (event-driven)
        dfired/dt = -fired/(20*ms) : 1 (event-driven)""",
        on_pre="gi += w; w = clip(w + 20*psiemens*(fired - 0.2), 0*nS, 100*nS); sent += 1",
        on_post="w = clip(w + 20*psiemens*sent, 0*nS, 100*nS); fired += 1",
        dt=dt,
    )
    projections = {"excitation": excitation, "inhibition": inhibition, "learned": learned}
    for name, synapses in projections.items():
        pairs = result.weights(name, sparse=True).tocoo()
        synapses.connect(i=pairs.col, j=pairs.row)
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, *projections.values(), monitor).run(500 * ms, namespace={})
    assert_same_spikes(result, monitor, at_least=50_000)
    ours = result.weights("learned")[learned.j[:], learned.i[:]]
    np.testing.assert_allclose(ours, learned.w[:] / b2.nS, atol=1e-9)
