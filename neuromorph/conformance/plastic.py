"""Cases on learning and short-term plasticity."""

from __future__ import annotations

import numpy as np
from numpy.testing import assert_array_equal

import neuromorph as nm
from neuromorph.arrays import Ints
from neuromorph.conformance.agreement import assert_same_trial
from neuromorph.conformance.closed_forms import DT, assert_close, cell, run
from neuromorph.conformance.rules import RULES, example_rule
from neuromorph.run.backend import Backend, get_backend

_GAPS = np.array([-25, -3, -1, 0, 1, 4, 30])  # Steps from the presynaptic spike to the other.


def _pairs(delays: Ints, rule: nm.Rule, **options: object) -> tuple[nm.Network, nm.Projection]:
    """Pair k has a presynaptic spike in step 40, and a postsynaptic one `_GAPS[k]` steps later."""
    net, each = nm.Network(DT), np.arange(len(_GAPS))
    pre = net.source("pre", len(each), nm.SpikeTimes(each, np.full(len(each), 40 * DT)))
    kick = net.source("kick", len(each), nm.SpikeTimes(each, (39 + _GAPS) * DT))
    post = net.population("post", len(each), cell())
    net.project(kick, post, nm.Jump(), 30, nm.OneToOne())
    wiring = (nm.Current(DT), 5, nm.OneToOne(), delays * DT)
    return net, net.project(pre, post, *wiring, plasticity=rule, **options)  # type: ignore[arg-type]


def stdp_window(backend: str | Backend) -> None:
    """The change is exponential in the gap at the synapse; a pair in one step is pre before post."""
    for delays in (np.zeros(7, int), np.array([2, 0, 3, 1, 1, 4, 9])):
        net, pairs = _pairs(delays, nm.STDP(2, 3, 0.4, 0.7))
        trial, gaps = run(net, 80, backend), (_GAPS - delays) * DT
        change = np.where(gaps >= 0, 0.4 * np.exp(-gaps / 2), -0.7 * np.exp(gaps / 3))
        assert_close(np.diag(trial.weights(pairs)), 5 + change)
        # A spike transmits the weight that it finds, before its own depression.
        assert_close(trial.trace("post", "i_syn")[41 + delays, np.arange(7)], np.full(7, 5.0))


def bounds_and_gate(backend: str | Backend) -> None:
    """Multiplicative changes scale with the room left, bounds clip, and a shut gate stops changes."""
    rule = nm.STDP(2, 3, 1.5, 0.25, w_min=1, w_max=7, multiplicative=True)
    net, pairs = _pairs(np.zeros(7, int), rule, learning=nm.Schedule.pulse(0, 6, 1))
    gaps = _GAPS * DT
    change = np.where(gaps >= 0, 1.5 * 2 * np.exp(-gaps / 2), -0.25 * 4 * np.exp(gaps / 3))
    expected = np.minimum(5 + change * (_GAPS < 20), 7)
    assert_close(np.diag(run(net, 80, backend).weights(pairs)), expected)


def finite_window(backend: str | Backend) -> None:
    """A pair adds the window's value at its gap, and nothing outside the window."""
    net, pairs = _pairs(np.zeros(7, int), nm.PairingWindow([-1, 1], [-2, 4], latency=2))
    net.record_weights(pairs, every=6)
    trial = run(net, 80, backend)
    assert_close(np.diag(trial.weights(pairs)), 5 + (np.abs(_GAPS) <= 10) * (1 + 3 * _GAPS * DT))
    assert_array_equal(trial.weight_history(pairs), [5 * np.eye(7)] * 2)  # Applied in step 60.


def delayed_reward(backend: str | Backend) -> None:
    """A reward turns what is left of the eligibility trace into a change of weight."""
    reward = nm.Reward(rate=nm.Schedule.pulse(7.5, 7.5 + DT, 3 / DT))
    net, pairs = _pairs(np.zeros(7, int), nm.RewardSTDP(2, 3, 0.4, 0.7, 5), reward=reward)
    gaps, waited = _GAPS * DT, 7.5 - (40 + np.maximum(_GAPS, 0)) * DT
    marked = np.where(gaps >= 0, 0.4 * np.exp(-gaps / 2), -0.7 * np.exp(gaps / 3))
    assert_close(
        np.diag(run(net, 80, backend).weights(pairs)), 5 + 3 * marked * np.exp(-waited / 5)
    )


def decay_and_normalisation(backend: str | Backend) -> None:
    """Both come once in each period of upkeep."""
    net, weights = nm.Network(DT), np.array([[3.0, -4], [1, 0]])
    cells = net.population("cells", 2, cell())
    rules = [
        nm.Rule(decay=5, upkeep=1),
        nm.Rule(total=14, upkeep=1),
        nm.Rule(total=10, norm=2, upkeep=1),
    ]
    loops = [net.project(cells, cells, nm.Jump(), weights, plasticity=rule) for rule in rules]
    trial = run(net, 39, backend)
    expected = [weights * 0.8**3, weights * [[2], [14]], weights * [[2], [10]]]
    assert_close([trial.weights(loop) for loop in loops], expected)


def short_term_steady_state(backend: str | Backend) -> None:
    """A regular train starts at the release fraction, and settles at the known fixed point."""
    net, times = nm.Network(DT), np.arange(100) * 3 * DT
    train = net.source("train", 1, nm.SpikeTimes([0] * 100, times))
    cells = net.population("cells", 2, cell())
    for index, tau in enumerate((0, 0.8)):
        net.project(train, cells[index], nm.Current(DT), 10, short_term=nm.ShortTerm(0.2, 1.5, tau))
    amounts = run(net, 300, backend).trace(cells, "i_syn")[1::3]
    u = 0.2 / (1 - 0.8 * np.array([0, np.exp(-0.3 / 0.8)]))
    resources = (1 - np.exp(-0.3 / 1.5)) / (1 - (1 - u) * np.exp(-0.3 / 1.5))
    assert_close(amounts[[0, -1]], [[2, 2], 10 * u * resources])


def kept_weights(backend: str | Backend) -> None:
    """A reset can keep what was learned, and nothing else."""
    net, pairs = _pairs(np.zeros(7, int), nm.STDP(20, 30, 0.4, 0.7))
    with nm.Simulator(net, backend) as simulator:
        once = simulator.run(8).weights(pairs) - 5 * np.eye(7)
        simulator.reset(keep_weights=True)
        assert_close(simulator.run(8).weights(pairs) - 5 * np.eye(7), 2 * once)


def every_rule(backend: str | Backend, delayed: bool) -> None:
    """Each kind of rule, from sources and in a loop, learns what it does on another backend."""
    net, rng = nm.Network(dt=0.5), np.random.default_rng(0)
    noise = net.source("noise", 5, nm.Poisson(700))
    cells = net.population(
        "cells", 3 * len(RULES), cell(current=nm.WhiteNoise(700, 300), refractory=1)
    )
    for k, name in enumerate(RULES):
        pre, post = (noise, cells[:8])[(k + delayed) % 2], cells[3 * k : 3 * k + 3]
        weights, steps = rng.uniform(1, 9, (3, len(pre))), rng.integers(0, 4, (3, len(pre)))
        options = example_rule(name, net.dt, 5, post)
        net.project(
            pre, post, nm.Current(3), weights, delay=delayed * steps * net.dt, name=name, **options
        )
    other = "brian2" if get_backend(backend).name == "native" else "native"
    found, expected = (nm.simulate(net, 100, backend=b).trial() for b in (backend, other))
    assert_same_trial(net, found, expected)
    assert_array_equal(
        [np.all(found.weights(n) != p.weights) for n, p in net.projections.items()], True
    )
