"""The claims for layers with weak feedback, where contrastive learning is backpropagation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, near, within
from neuromorph.theory.layers import ACTIVATIONS, Layers
from neuromorph.theory.patterns import generator

from ..learning.backpropagation import squared_error
from ..learning.contrastive import contrast, energy, phases
from ._gradients import gradient_error

_GAINS = (0.1, 0.01, 0.001)
_FINE = 1e-8
_SYSTEM = "Xie: contrastive Hebbian learning as backpropagation"


def problem(
    seed: int, gain: float, activation: str = "sigmoid", output: str = "linear"
) -> tuple[Layers, Floats, Floats]:
    """Draw a 4-5-4-3 network, an input and a target."""
    rng = generator(seed, "weak feedback")
    layers = Layers.random([4, 5, 4, 3], rng, activation, output, gain)
    for bias in layers.biases:
        bias += rng.normal(0, 0.3, bias.shape)
    return layers, rng.normal(size=(1, 4)), rng.random((1, 3))


def update_error(seed: int, gain: float, rescaled: bool = True) -> float:
    """Return the update's relative distance from backpropagation's, for the worst weights or biases.

    Unless `rescaled`, the rule lacks its factor g^(k-L).
    """
    case = problem(seed, gain)
    ours = contrast(*case, _FINE)[1]
    if not rescaled:
        ours = [each * gain ** (2 - k % 3) for k, each in enumerate(ours)]
    return _distance(ours, squared_error(*case)[1])


def is_backpropagation(seeds: range, rescaled: bool = True) -> Check:
    """Check that weak feedback gives backpropagation's update."""
    worst = max(update_error(seed, _GAINS[-1], rescaled) for seed in seeds)
    claim = (
        f"At g = {_GAINS[-1]} the update is backpropagation's: largest relative error in any layer "
        f"of {len(seeds)} nets"
    )
    return within(claim, worst, high=0.01, basis="own").as_main(_SYSTEM)


def _distance(ours: Sequence[Floats], exact: Sequence[Floats]) -> float:
    return float(max(norm(a - b) / norm(b) for a, b in zip(ours, exact, strict=True)))


def _gaps(seed: int, gain: float) -> list[float]:
    """Return the size of free less feed-forward, and of clamped less free in each layer."""
    layers, x, targets = problem(seed, gain)
    clamped, free = phases(layers, x, targets, _FINE)
    pairs = [
        (np.hstack(free), np.hstack(layers.forward(x))),
        *zip(clamped[1:], free[1:], strict=True),
    ]
    return [float(norm(a - b)) for a, b in pairs]


def _signal_error(seed: int, gain: float) -> float:
    """Hold each layer's gap over g^(L-k) against the error that backpropagation sends there."""
    layers, x, targets = problem(seed, gain)
    clamped, free = phases(layers, x, targets, _FINE)
    gaps = [(free[k] - clamped[k]) / gain ** (3 - k) for k in (1, 2, 3)]
    return _distance(gaps, squared_error(layers, x, targets)[1][3:])


def _slopes(values: ArrayLike) -> Floats:
    """Fit a power of the gain to each column."""
    return np.polyfit(np.log(_GAINS), np.log(values), 1)[0]


def _largest_rise(layers: Layers, x: Floats, targets: Floats) -> float:
    """Return the largest share that a sweep adds to the energy, clamped and then free."""
    states = [*layers.forward(x)[:-1], targets]
    energies = [energy(layers, states)]
    for clamped in [True] * 10 + [False] * 10:
        states = layers.settle(states, clamped=clamped, tolerance=np.inf)
        energies.append(energy(layers, states))
    return float(np.diff(energies).max() / np.abs(energies).max())


def _cost_ratio(seed: int, gain: float) -> float:
    case = problem(seed, gain)
    return contrast(*case, _FINE)[0] / squared_error(*case)[0]


def _weighted_cost_ratio(seed: int) -> float:
    """Return C over e.e / 2D, for sigmoid outputs of slope D and a small error e."""
    layers, x, targets = problem(seed, 0.001, output="sigmoid")
    y, error = layers.states(x)[-1], 0.01 * (targets - 0.5)
    return contrast(layers, x, y + error, _FINE)[0] / float(np.sum(error**2 / (2 * y * (1 - y))))


def span(values: ArrayLike) -> list[float]:
    """Return the least and the most."""
    return [float(np.min(values)), float(np.max(values))]


def weak_feedback_checks(seeds: range) -> Iterator[Check]:
    """Measure each claim on a network for each seed."""
    nets = f"of {len(seeds)} nets"
    yield is_backpropagation(seeds)
    errors = np.array([[update_error(seed, g) for seed in seeds] for g in _GAINS])
    claim = (
        f"The update's error against backpropagation is linear in g: least and most power {nets}"
    )
    yield within(claim, span(_slopes(errors)), 0.9, 1.1, basis="derived").as_main(_SYSTEM)
    claim = "Its median relative size at g = 0.01, in the worst layer"
    yield within(claim, np.median(errors[1]), high=0.02, basis="own")

    powers = np.median([_slopes([_gaps(seed, g) for g in _GAINS]) for seed in seeds], axis=0)
    claim = "Feedback moves the free state in proportion to g: median power"
    yield near(claim, powers[0], 1, 0.05, basis="published")
    claim = "Clamped less free goes as g^(L-k): median power less L - k, in layers 1 to 3"
    yield within(claim, powers[1:] - [2, 1, 0], -0.05, 0.05, basis="published")
    errors = np.array([[_signal_error(seed, g) for seed in seeds] for g in _GAINS])
    claim = (
        "Over g^(L-k) it tends to the backpropagated error: least and most power of the distance"
    )
    yield within(claim, span(_slopes(errors)), 0.9, 1.1, basis="derived")
    claim = f"The largest such relative distance at g = {_GAINS[-1]}"
    yield within(claim, errors[-1].max(), high=0.01, basis="own")

    kinds = list(product(ACTIVATIONS, repeat=2))
    rises = [_largest_rise(*problem(seed, 0.1, *kind)) for seed in seeds for kind in kinds]
    claim = "The energy never rises, so C is not negative: largest relative rise in a sweep"
    yield within(claim, max(rises), high=1e-12, basis="published")
    kinds = [("relu", "linear"), ("sigmoid", "linear"), ("sigmoid", "sigmoid")]
    cases = [problem(seed, 0.1, *kind) for seed in seeds[::20] for kind in kinds]
    errors = np.array(
        [gradient_error(c[0].parameters, partial(contrast, *c, _FINE)) for c in cases]
    )
    claim = "The update is the gradient of C: largest relative error against finite differences"
    yield within(claim, errors.max(), high=1e-5, basis="published")
    claim = f"C over the squared error at g = 0.001: least and most {nets}"
    yield near(claim, span([_cost_ratio(s, 0.001) for s in seeds]), 1, 0.01, basis="published")
    claim = "With sigmoid outputs, C over the squared error divided by their slopes"
    yield near(claim, span([_weighted_cost_ratio(s) for s in seeds]), 1, 0.02, basis="published")
