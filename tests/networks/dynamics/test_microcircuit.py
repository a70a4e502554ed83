"""The cortical microcircuit, at reduced sizes."""

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks.dynamics import microcircuit


def test_at_full_size_it_has_the_published_numbers_of_cells_and_synapses():
    net = microcircuit(1, 1, "constant").network
    assert sum(map(len, net.populations.values())) == 77_169
    synapses = sum(projection.connect.n for projection in net.projections.values())
    assert synapses == pytest.approx(298_880_968, rel=1e-6)
    assert net["L4E"].neuron.current == pytest.approx(8 * 2100 * 87.81 * 0.5 / 1000)


@pytest.mark.parametrize(
    "other",
    [pytest.param("brian2", marks=pytest.mark.slow), pytest.param("nest", marks=pytest.mark.nest)],
)
def test_a_reduced_one_has_the_same_spikes_elsewhere(other):
    task = microcircuit(0.02, duration=150)
    ours, theirs = (nm.simulate(task, backend=name).trial().events() for name in ("native", other))
    assert len(ours[0]) > 500
    np.testing.assert_array_equal(ours, theirs)
