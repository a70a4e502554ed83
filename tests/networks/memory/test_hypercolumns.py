"""The hypercolumn memory: its wiring and its up states."""

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.networks import memory

SMALL = np.arange(3)[:, None].repeat(4, axis=1)


def test_hypercolumns_are_wired_by_the_users_patterns_under_a_prefix():
    net = nm.Network(dt=0.5)
    for prefix in ("a ", "b "):
        memory.add_hypercolumns(net, [[0, 1], [1, 0]], prefix)
    trial = nm.simulate(net, 1).trial()

    def linked(name):
        weights = trial.weights(name)
        return weights.reshape(4, -1, 4, weights.shape[1] // 4).any(axis=(1, 3)).tolist()

    assert linked("a local") == np.eye(4).tolist()
    assert linked("b long-range") == np.eye(4)[::-1].tolist()
    assert linked("a to regular") == np.roll(np.eye(4), 2, axis=0).tolist()
    assert linked("a from basket") == np.kron(np.eye(2), np.ones((2, 2))).tolist()


def test_up_states_are_found_where_they_were_put_unless_brief():
    patterns, net = np.eye(4, dtype=bool).repeat(100, axis=1), nm.Network(dt=1)
    rates = nm.Schedule([0, 200, 500, 700, 730], [0, 20 * patterns[2], 0, 20 * patterns[1], 0])
    net.source("pyramidal", 400, nm.Poisson(rates))
    net.population("unused", 1, nm.LIF())
    states = memory.up_states(nm.simulate(net, 1000).trial(), patterns)
    assert set(states[200:500]) == {2}
    assert set(states[:175]) | set(states[525:]) == {-1}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: memory.hypercolumns([0, 1]), "at least 2 rows"),
        (lambda: memory.hypercolumns([[0, 1], [0.5, 0]]), "minicolumn's number"),
        (lambda: memory.hypercolumns(SMALL), "minicolumns in a cue is 6"),
        (lambda: memory.hypercolumns(cue_sizes=3), "Give lists"),
        (lambda: memory.hypercolumns(duration=100), "at least 400"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(nm.ModelError, match=message):
        build()
