"""Circuits under a prefix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.conformance.generate import random_network
from neuromorph.networks.decision import decision
from neuromorph.networks.memory import completion


def test_an_included_circuit_does_what_it_did_alone():
    circuit = nm.Network(dt=1)
    cells = circuit.population("cells", 4, nm.LIF(current=[250, 300, 350, 400]), v_init=-55)
    reward = nm.Reward(per_spike=1, cells="cells")
    circuit.project(
        cells[::2], cells, nm.Current(5), 9, delay=2, plasticity=nm.RewardSTDP(), reward=reward
    )
    circuit.record(cells[1:], every=5)
    host = nm.Network(dt=1)
    host.population("cells", 2, nm.LIF(current=500))
    part = host.include(circuit, "part")
    alone, within = nm.simulate(circuit, 200), nm.simulate(host, 200)
    assert_array_equal(within.spikes("part.cells"), alone.spikes(cells))
    assert_allclose(within.trace(part["cells"][1:]), alone.trace(cells[1:]))
    (name,) = circuit.projections
    assert_allclose(within.weights(f"part.{name}"), alone.weights(name))
    assert np.all(alone.weights(name) != 9)


@pytest.mark.parametrize("seed", range(4))
def test_any_network_can_be_included_twice_and_a_clash_changes_nothing(seed):
    circuit = random_network(seed, plastic=True)
    host = nm.Network(circuit.dt)
    a, b = (host.include(circuit, prefix) for prefix in "ab")
    with pytest.raises(nm.ModelError, match="already has"):
        host.include(circuit, "a")
    assert len(host.projections) == 2 * len(circuit.projections)
    result = nm.simulate(host, 200 * host.dt)
    assert not np.array_equal(result.spikes(a["stochastic"]), result.spikes(b["stochastic"]))


def test_the_step_must_match():
    with pytest.raises(nm.ModelError, match="step of 1 ms"):
        nm.Network(dt=0.1).include(decision().network, "choice")


@pytest.mark.parametrize(("weight", "low", "high"), [(0.3, 0.95, 1), (0, 0.3, 0.7)])
def test_a_memory_s_recall_drives_a_decision(weight, low, high):
    recall, net = completion(stored=2), nm.Network(dt=1)
    memory, choice = (
        net.include(recall.network, "memory"),
        net.include(decision(0).network, "choice"),
    )
    for condition, pool in zip(recall.conditions, "AB", strict=True):
        net.project(
            memory["memory"][condition.labels["pattern"]], choice[pool], nm.Current(40), weight
        )
    task = nm.Task(net, 800, conditions=[memory.condition(c) for c in recall.conditions])
    leads = [
        t.rates("choice.A", 600).mean() - t.rates("choice.B", 600).mean()
        for t in nm.simulate(task, trials=100)
    ]
    assert low <= np.mean(np.array(leads) * np.tile([1, -1], 50) > 0) <= high
