"""Cases whose answer is another run."""

from __future__ import annotations

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import neuromorph as nm
from neuromorph.conformance.generate import STEPS, random_network
from neuromorph.run.backend import Backend, get_backend


def assert_same_trial(network: nm.Network, found: nm.Trial, expected: nm.Trial) -> None:
    """Require the same spikes, some at least, and the same recordings and weights up to rounding."""
    assert_array_equal(found.events(), expected.events())
    if not np.size(expected.events()):
        raise AssertionError("The network was silent, so its agreement shows nothing.")
    for recording in network.recordings:
        a, b = (
            trial.trace(recording.cells, recording.variable, recording.synapse)
            for trial in (found, expected)
        )
        assert_allclose(a, b, rtol=1e-9, atol=1e-8)

    for name in network.projections:
        assert_allclose(found.weights(name), expected.weights(name), rtol=1e-9, atol=1e-9)


def same_spikes(
    backend: str | Backend, seed: int, portable: bool = False, plastic: bool = False
) -> None:
    """A generated network runs as it does on `native`, which is itself compared with Brian2."""
    net = random_network(seed, portable, plastic)
    other = "brian2" if get_backend(backend).name == "native" else "native"
    found, expected = (nm.simulate(net, STEPS * net.dt, backend=b) for b in (backend, other))
    assert_same_trial(net, found.trial(), expected.trial())


def trials_and_pieces(backend: str | Backend, portable: bool = True, plastic: bool = False) -> None:
    """A trial is the same on a fresh build, after another trial, and when run in pieces."""
    net = random_network(3, portable, plastic)
    with nm.Simulator(net, backend, seed=5) as simulator:
        simulator.reset(trial=2)
        alone = simulator.run(150 * net.dt)
        simulator.reset(trial=7)
        simulator.run(101 * net.dt)
        simulator.reset(trial=2)
        for steps in (1, 2, 46, 101):
            in_pieces = simulator.run(steps * net.dt)
    assert_same_trial(net, in_pieces, alone)


def reset_forgets_everything(backend: str | Backend) -> None:
    """The same holds with refractory cells, and with spikes still on their way at the cuts."""
    trials_and_pieces(backend, portable=False)


def reset_forgets_what_was_learned(backend: str | Backend) -> None:
    """The same holds with weights, traces and resources."""
    trials_and_pieces(backend, portable=False, plastic=True)
