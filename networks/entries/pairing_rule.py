"""The checks, figure and text of ``pairing-rule``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.hebbian import bcm, hebb

from ..learning.pairing import pairing_rule, weight_changes
from ._measuring import measure

_PAIRING, _HEBBIAN = "Xie: differential pairing rule", "MacLennan: Hebbian rules"
_STEPS = (
    (50, 200, -1),
    (50, 200, 1),
    (200, 50, -1),
)  # The rates before and after, and the amplitude.


def _selective(seed: int) -> Floats:
    """Return a BCM cell's responses to four overlapping patterns, in order, every 100 inputs."""
    rng, patterns = np.random.default_rng(seed), 0.8 * np.eye(4) + 0.2
    inputs = patterns[np.argsort(rng.random((10_000, 4))).ravel()]
    history = bcm(inputs, rng.uniform(0.2, 0.6, (20, 4)), learning_rate=0.002, tau=50)
    return np.sort(history[::100] @ patterns.T)


def _paired(
    quick: bool, seed: int, before: float, after: float, **window: Any
) -> dict[str, Floats]:
    task = pairing_rule(50, before, after, synapses=1000 if quick else 8000, **window)
    return measure(task, 1, seed)


def _follows_step(quick: bool, case: int, phase: float = 0) -> Check:
    before, after, amplitude = _STEPS[case]
    change = _paired(quick, case, before, after, amplitude=amplitude, phase=phase)["change"][0]
    expected = 2 * amplitude * 0.1**2 / np.pi * 50 * (after - before)
    kind = "Hebbian" if amplitude > 0 else "anti-Hebbian"
    claim = f"Mean change, {kind} window, as the rate steps from {before} to {after} Hz"
    tolerance = 0.12 if quick else 0.04  # About four standard errors.
    return near(claim, change, expected, tolerance, basis="derived").as_main(_PAIRING)


def _order_matters(quick: bool, depression: float = 0.01) -> Check:
    """Make two cells fire at 30 ms, one after its input and one before it."""
    network, each = nm.Network(dt=1), nm.OneToOne()
    network.population("post", 2, nm.LIF())
    network.source("teacher", 2, nm.SpikeTimes([0, 1], [30, 30]))
    network.source("pre", 2, nm.SpikeTimes([0, 1], [20, 40]))
    network.project("teacher", "post", nm.Jump(), 100, each)
    rule = nm.STDP(depression=depression)
    learned = network.project("pre", "post", nm.Jump(), 1, each, plasticity=rule)
    leads, lags = nm.simulate(network, 60).trial().weights(learned).diagonal()
    claim = (
        "STDP: a weight whose input led the spike by 10 ms, its first value, and one that lagged"
    )
    return ordered(claim, [leads, 1, lags], "falling", basis="published").as_main(_HEBBIAN)


def _checks(quick: bool) -> Iterator[Check]:
    for case in range(len(_STEPS)):
        yield _follows_step(quick, case)
    gaps = [_paired(quick, rate, rate, rate)["gap"][0] for rate in (50, 200)]
    claim = "Mean change at a constant 50 and 200 Hz, in standard errors"
    yield within(claim, gaps, -4, 4, basis="derived").as_main(_PAIRING)

    yield _order_matters(quick)
    mixing = np.array([[1.0, -0.5]])
    x = np.random.default_rng(0).multivariate_normal([0, 0], [[2, 0.6], [0.6, 1]], 200_000)
    claim = "Hebb's rule, for each pair of zero-mean activities, gives their covariance"
    mean = hebb(x, x[:, :1] + x @ mixing.T)[0] / len(x)
    yield near(claim, mean, [3.7, 0.7], 0.05, basis="derived").as_main(_HEBBIAN)
    responses = _selective(seed=0)[-20:].mean(axis=0)
    claim = "BCM, 20 cells and 4 patterns: least and greatest response to the preferred one"
    best = responses[:, -1]
    yield near(claim, [best.min(), best.max()], 4, 0.05, basis="derived").as_main(_HEBBIAN)
    claim = "BCM: the greatest response to any other pattern"
    yield within(claim, np.abs(responses[:, :-1]).max(), high=0.2, basis="own").as_main(_HEBBIAN)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    for amplitude, label in ((1, "Hebbian"), (-1, "anti-Hebbian")):
        task = pairing_rule(amplitude=amplitude)
        task.network.record_weights("pre->post", every=40)
        history = nm.simulate(task).weight_history("pre->post").diagonal(axis1=1, axis2=2)
        left.plot(40 * np.arange(len(history)), history.mean(axis=1), label=label)
    left.set(title="Step from 50 to 200 Hz at 1 s", xlabel="time (ms)", ylabel="mean weight")
    left.legend(frameon=False)
    rates = np.array([10, 50, 100, 150, 200])
    tasks = [pairing_rule(before=100, after=rate) for rate in rates]
    trials = [nm.simulate(task, seed=seed).trial() for seed, task in enumerate(tasks)]
    predicted = [task.readout(t)["predicted"] for task, t in zip(tasks, trials, strict=True)]
    middle.plot(rates - 100, predicted, color="0.6", label="predicted")
    plots.means(rates - 100, [weight_changes(t) for t in trials], ax=middle, label="400 synapses")
    middle.set(title="Anti-Hebbian window", xlabel="step in rate (Hz)", ylabel="mean change")
    middle.legend(frameon=False)
    responses = _selective(seed=0)[:, 0]
    right.plot(100 * np.arange(len(responses)), responses)
    right.set(title="A BCM cell picks one of four patterns", xlabel="inputs", ylabel="responses")


ENTRY = Entry(
    summary="A window of spike pairs changes a weight by the change in the postsynaptic rate",
    source="Xie and Seung 2000; Hebb 1949; Bienenstock, Cooper and Munro 1982",
    notes="""
        Each pair of spikes adds `A sin(pi u/reach)`, where `u` is the time from the presynaptic to the
        postsynaptic one. The window's integral is 0, so steady rates change nothing on average. The mean
        change of a weight is the product of the window's first moment, `2 A reach²/pi`, the presynaptic
        rate and the change in the postsynaptic rate. The change of a single synapse scatters by about as
        much as that mean, so the task runs many synapses. Their weights do not drive the postsynaptic
        cells, whose rate is prescribed.

        `neuromorph.theory.hebbian` has two rules for your own arrays of rates: `hebb`, and `bcm`,
        whose sliding threshold makes a cell answer one of K patterns, with the response K.
    """,
    example="""
        import numpy as np

        import neuromorph as nm
        from neuromorph.networks.learning import pairing_rule
        from neuromorph.theory.hebbian import bcm

        task = pairing_rule(before=20, after=120, amplitude=1)
        assert 25 < task.measure(nm.simulate(task))["change"][0] < 39

        inputs = np.tile(np.eye(2), (2000, 1))
        weights = bcm(inputs, [[0.6, 0.4]], learning_rate=0.005, tau=20)[-1]
        assert np.allclose(weights, [[2, 0]], atol=0.1)
    """,
    checks=_checks,
    draw=_draw,
    task=pairing_rule,
    controls={
        "a symmetric window": partial(_follows_step, case=0, phase=np.pi / 2),
        "STDP without depression": partial(_order_matters, depression=0),
    },
)
