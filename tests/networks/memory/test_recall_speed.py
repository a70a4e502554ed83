"""The attractors whose recall is timed."""

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks import memory


def test_cues_have_the_stated_correlation_and_the_first_input_has_none():
    patterns = np.eye(10).repeat(20, axis=1)[:3]
    for k, condition in enumerate(memory.recall_speed(patterns, cue_correlation=0.5).conditions):
        before, cue, _ = condition.stimuli["cue"].rate.values
        assert np.corrcoef(cue, patterns[k])[0, 1] == pytest.approx(0.5)
        assert np.corrcoef(before, patterns)[0, 1:] == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: memory.recall_speed(cells=50, cue_correlation=2), "from 0 to 1"),
        (lambda: memory.recall_speed(cells=50, tau_syn=0.1), "at least dt"),
        (lambda: memory.recall_chain(cells=50, recurrence="hebb"), "hebbian"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()


def soma_rates(excitation, inhibition):
    """Returns the rate of a cell with a dendrite under each pair of steady conductances (nS)."""
    layer = memory.add_recall_layer(nm.Network(0.5), np.eye(10)[:2], dendrites=True)
    net = nm.Network(0.5)
    cells = net.population("cells", len(excitation), layer["memory"].neuron)
    clock = net.source("clock", 1, nm.SpikeTimes(np.zeros(1000, int), np.arange(1000)))
    for reversal, conductances in ((0, excitation), (-70, inhibition)):
        net.project(clock, cells, nm.Conductance(10, reversal), np.c_[conductances] / 10)
    return nm.simulate(net, 1000).trial().rates(cells, 100, 1000)


def test_inhibition_divides_the_excitation_of_a_dendrite():
    rate, same_ratio, quarter = soma_rates([200, 400, 200], [100, 200, 400])
    assert rate > 50
    assert same_ratio == pytest.approx(rate, rel=0.1)
    assert quarter < rate / 2
