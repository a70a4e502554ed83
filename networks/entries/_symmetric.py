"""The claims for contrastive learning in any symmetric network with scale factors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy import linalg

from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, near, within
from neuromorph.theory.patterns import generator

from ..learning.contrastive import contrast, phases
from ..learning.symmetric import Symmetric
from ._gradients import gradient_error
from ._weak_feedback import problem, span

_OUTPUTS, _UNITS = 2, 5
_SYSTEM = "Xie: generalised contrastive Hebbian learning"


class Unscaled(Symmetric):
    """A broken network, whose rule leaves out the scale factors."""

    def update(self, clamped: Floats, free: Floats) -> Floats:
        """Return the plain difference of the Hebbian products."""
        return np.outer(clamped, clamped) - np.outer(free, free)


def _random(seed: int, kind: type[Symmetric] = Symmetric) -> tuple[Symmetric, Floats, Floats]:
    """Draw a network, a state and targets."""
    rng = generator(seed, "symmetric")
    w, (a, c) = rng.normal(0, 0.5, (_UNITS, _UNITS)), rng.uniform(0.5, 1.5, (2, _UNITS))
    net = kind(w + w.T, rng.normal(0, 0.5, _UNITS), a, c)
    return net, rng.random(_UNITS), rng.random(_OUTPUTS)


def _linear(weights: Floats, x: Floats) -> Symmetric:
    """Return linear units without scale factors whose fixed point is x."""
    return Symmetric(weights, x - weights @ x, np.ones(len(x)), np.ones(len(x)), "linear")


def _largest_rise(seed: int) -> float:
    net, start, _ = _random(seed)
    paths = [net.run(start, held) for held in (0, _OUTPUTS)]
    return max(np.diff([net.energy(x) for x in path]).max() for path in paths)


def _distance_from_layers(seed: int, g: float = 0.3) -> float:
    """Build layers with a = g^((1-k)/2) and c = g^(k/2); compare both phases, C and the update."""
    layers, x, targets = problem(seed, g, output="sigmoid")
    (w1, w2, w3), (b1, b2, b3) = layers.weights, layers.biases
    k = np.repeat([3, 2, 1], [len(b3), len(b2), len(b1)])
    up = np.pad(linalg.block_diag(w3, w2), [(0, len(b1)), (len(b3), 0)])
    bias = np.concatenate([b3, b2, b1 + w1 @ x[0]])
    net = Symmetric(up + up.T, bias, g ** ((1 - k) / 2), g ** (k / 2))
    clamped, free = net.phases(np.full(len(k), 0.5), targets[0])
    factor = g**2.5  # g^(L - 1/2), between the two energies.
    cost, gradients = contrast(layers, x, targets, 1e-10)
    gaps = [
        np.array([clamped, free])
        - [np.hstack(s[:0:-1])[0] for s in phases(layers, x, targets, 1e-10)],
        (net.energy(clamped) - net.energy(free)) / factor - cost,
        net.update(clamped, free)[up != 0] / factor + np.append(gradients[2], gradients[1]),
    ]
    return max(np.abs(gap).max() for gap in gaps)


def _small_error(seed: int) -> list[float]:
    """Clamp the outputs near their free state, and return the measures of the expansion there."""
    net, start, targets = _random(seed)
    x, n = net.run(start)[-1], _OUTPUTS
    clamped, free = net.phases(x, x[:n] + 1e-4 * (targets - 0.5))
    dx, (m, q) = clamped - free, net.response(x, n)
    backpropagated = net.backpropagate(x, q @ dx[:n])[1]
    return [
        float(norm(m @ dx[:n] - dx[n:]) / norm(dx[n:])),
        (net.energy(clamped) - net.energy(free)) / float(dx[:n] @ q @ dx[:n] / 2),
        np.linalg.eigvalsh(q).min(),
        float(norm(net.update(clamped, free) - backpropagated) / norm(backpropagated)),
    ]


def _gradient_errors(seed: int, kind: type[Symmetric]) -> list[float]:
    """Hold each rule against the finite differences of its cost, nudging W_ij and W_ji together."""
    net, start, targets = _random(seed, kind)
    half, start = net.weights / 2, net.run(start)[-1]

    def contrastive() -> tuple[float, list[Floats]]:
        now = replace(net, weights=half + half.T)
        clamped, free = now.phases(start, targets)
        return now.energy(clamped) - now.energy(free), [-now.update(clamped, free)]

    def squared() -> tuple[float, list[Floats]]:
        now = replace(net, weights=half + half.T)
        x = now.run(start)[-1]
        error = targets - x[:_OUTPUTS]
        return error @ error / 2, [-now.backpropagate(x, error)[1]]

    return [gradient_error([half], cost) for cost in (contrastive, squared)]


def _step_along_the_error(rate: float = 1e-7) -> float:
    """Take the thesis's one step of learning, and return e.dx for each unit of learning rate."""
    x, error = np.array([0.655, -0.756]), np.array([-0.174, -0.985])
    net = _linear(np.diag([0.99, 0]), x)
    learned = replace(net, weights=net.weights + rate * net.update(*net.phases(x, x + error)))
    return float(error @ (learned.run(x)[-1] - x) / rate)


def _gap_along_the_signal() -> float:
    """Return dx.u in a network with Q = diag(1, 100) and M = (1, -1), for u1 = (1, 0.1)."""
    hessian, x = np.array([[2, -1, -1], [-1, 101, 1], [-1, 1, 1]]), np.zeros(3)
    net, error = _linear(np.eye(3) - hessian, x), np.array([1.0, 10.0])
    clamped, free = net.phases(x, error)
    return float((clamped - free) @ net.backpropagate(free, error)[0])


def descends(seeds: range, kind: type[Symmetric] = Symmetric) -> Check:
    """Check both rules against the gradients of their costs, in every tenth network."""
    claim = "Its update descends C, and recurrent backpropagation the squared error: largest errors"
    errors = np.max([_gradient_errors(seed, kind) for seed in seeds[::10]], axis=0)
    return within(claim, errors, high=1e-5, basis="published").as_main(_SYSTEM)


def symmetric_checks(seeds: range) -> Iterator[Check]:
    """Measure each claim on a network for each seed."""
    claim = f"In {len(seeds)} symmetric nets with scale factors, the largest rise of the energy"
    yield within(claim, max(map(_largest_rise, seeds)), high=1e-9, basis="published")
    claim = "Such a net contains the layered one: largest gap in the states, C and the update"
    yield within(claim, max(map(_distance_from_layers, seeds)), high=1e-8, basis="published")
    yield descends(seeds)

    hidden, cost, lowest, update = np.transpose([_small_error(seed) for seed in seeds])
    claim = "For a small error, dx2 = M dx1: largest relative error"
    yield within(claim, hidden.max(), high=0.01, basis="published")
    yield near(
        "C over dx1.Q dx1 / 2: least and most", span(cost), 1, 0.01, basis="published"
    ).as_main(_SYSTEM)
    claim = "Q is positive definite, so dx1.u1 is positive: its least eigenvalue"
    yield within(claim, lowest.min(), low=0, basis="derived")
    claim = "The update is recurrent backpropagation's for the error Q dx1: largest relative error"
    yield within(claim, update.max(), high=0.01, basis="derived").as_main(_SYSTEM)
    claim = "One step can raise the squared error: its move along the error, over the learning rate"
    yield near(claim, _step_along_the_error(), -0.197, 0.005, basis="derived")
    claim = "With hidden units, dx.u can be negative"
    yield near(claim, _gap_along_the_signal(), -6.1, 1e-6, basis="derived")
