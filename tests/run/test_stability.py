"""Runs that leave the range in which the step rule means anything."""

import pytest

import neuromorph as nm


@pytest.mark.parametrize("backend", ["native", "brian2", "lava"])
def test_conductances_that_are_stable_alone_are_reported_if_their_sum_is_not(backend):
    net = nm.Network(dt=0.5)
    cells = net.population("cells", 2, nm.LIF(c_m=200))
    source = net.source("source", 1, nm.SpikeTimes([0], [3]))
    for tau in (5, 6):
        net.project(source, cells, nm.Conductance(tau, -80), [[300], [700]])
    with pytest.raises(nm.BlowUpError, match=r"cell 1 .* 1400 nS"):
        nm.simulate(net, 40, backend=backend)
