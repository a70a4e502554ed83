"""The checks, figure and text of ``perceptron``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import linalg, stats

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import flipped, generator, random_patterns
from neuromorph.theory.storage import ltd_rule

from ..learning.backpropagation import BackpropRegressor
from ..learning.threshold_units import Perceptron, perceptron
from ._digits import digit_checks, draw_answer

_WEIGHTS = 12  # C, with the threshold.
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_GATES = np.array([[0, 0, 0, 1], [0, 1, 1, 1], [0, 1, 1, 0]]).T  # AND, OR and XOR.


def _solved(load: float, sets: int, epochs: int, on: float = 0.5) -> float:
    """Return the share of random problems with ``load`` C patterns that a unit learns."""
    rng, count, solved = generator(0, f"problems {load} {on}"), round(load * _WEIGHTS), []
    for _ in range(sets):
        x, targets = rng.normal(size=(count, _WEIGHTS - 1)), rng.random((count, 1000)) < on
        units = Perceptron(epochs=epochs, batch_size=count).fit(x, targets)
        solved.append((units.predict(x) == targets).all(axis=0))
    return float(np.mean(solved))


def _separable(load: Floats) -> Floats:
    """Cover's (1965) share of the labellings of ``load`` C points that a plane separates."""
    return stats.binom.cdf(_WEIGHTS - 1, np.round(load * _WEIGHTS) - 1, 0.5)


def _threshold_checks(quick: bool) -> Iterator[Check]:
    gates = [Perceptron(random_state=seed).fit(_CORNERS, _GATES) for seed in range(20)]
    learned = np.mean([(unit.predict(_CORNERS) == _GATES).all(axis=0) for unit in gates], axis=0)
    claim = "Share of 20 runs that learn AND, OR and XOR"
    yield near(claim, learned, [1, 1, 0], 0, basis="published")

    sets, epochs = (1, 5000) if quick else (3, 30_000)
    loads = np.array([1, 1.5, 2, 2.5, 3])
    shares = np.array([_solved(load, sets, epochs) for load in loads])
    claim = f"Capacity: patterns per weight at which half of random problems are learned, C = {_WEIGHTS}"
    yield near(claim, np.interp(-0.5, -shares, loads), 2, 0.05, basis="published")
    claim = "Share learned less Cover's share, with 1, 1.5, 2, 2.5 and 3 patterns per weight"
    yield within(claim, shares - _separable(loads), -0.07, 0.07, basis="derived")
    claim = "Share learned with 3 patterns per weight, as 50%, 20% and 10% of targets are on"
    sparser = [_solved(3, sets, 1000, on) for on in (0.5, 0.2, 0.1)]
    yield ordered(claim, sparser, "rising", basis="published")

    # Rosenblatt's theorem, with the bound of Novikoff (1962).
    rng, used = generator(0, "margins"), []
    for seed in range(20):
        x = np.column_stack([rng.normal(size=(60, 5)), np.ones(60)])
        distance = x @ (teacher := rng.normal(size=6)) / np.linalg.norm(teacher)
        x, distance = x[abs(distance) > 0.2], distance[abs(distance) > 0.2]
        sides = np.column_stack([distance > 0, distance < 0])
        errors = Perceptron(epochs=2000, random_state=seed).fit(x[:, :-1], sides).loss_curve_
        bound = np.max(np.sum(x**2, axis=1)) / abs(distance).min() ** 2
        used.append(np.inf if errors[-1] else errors.sum() * len(x) / 2 / bound)
    claim = "Separable problems end: most errors in 20, as a share of (radius / margin)²"
    yield within(claim, max(used), high=1, basis="derived")

    right = []
    for seed in range(20):
        alike = flipped(np.repeat(random_patterns(1, 64, 32, seed), 24, axis=0), 3, seed)
        wanted = random_patterns(24, 16, 8, seed + 20)
        h = alike @ ltd_rule(alike, wanted).T
        # Give the associator each cell's best threshold: all its on inputs must top its off ones.
        apart = np.where(wanted, h, np.inf).min(axis=0) > np.where(wanted, -np.inf, h).max(axis=0)
        found = Perceptron(epochs=500, batch_size=24).fit(alike, wanted).predict(alike)
        right.append([apart.mean(), (found == wanted).all(axis=0).mean()])
    claim = "Share of cells that tell 24 alike patterns apart: associator, then perceptron"
    yield ordered(claim, np.mean(right, axis=0).tolist(), "rising", basis="published")


def _linear_checks() -> Iterator[Check]:
    rng = generator(0, "linear")

    def residuals(count: int) -> tuple[float, float]:
        x, t = rng.normal(size=(count, _WEIGHTS - 1)), rng.normal(size=(count, 400))
        unit = BackpropRegressor(
            (), learning_rate=0.3, momentum=0.98, epochs=3000, batch_size=count
        )
        both = np.column_stack([x, np.ones(count)])
        found = unit.fit(x, t).predict(x)
        return np.abs(found - both @ np.linalg.pinv(both) @ t).max(), float(
            np.mean((found - t) ** 2)
        )

    (_, full), (_, beyond), (gap, _) = map(residuals, (_WEIGHTS, _WEIGHTS + 1, 4 * _WEIGHTS))
    claim = "Delta rule: largest gap to the outputs of the pseudoinverse"
    yield within(claim, gap, high=1e-6, basis="published")
    claim = "Linear units store C graded targets of variance 1: squared error"
    yield within(claim, full, high=1e-3, basis="published")
    claim = "They do not store C + 1: squared error, against 1 / (C + 1)"
    yield near(claim, beyond, 1 / (_WEIGHTS + 1), 0.25, basis="derived")

    # With the threshold's constant input, these rows are orthogonal and have the squared length 8.
    x, t = linalg.hadamard(8)[:, 1:], rng.normal(size=(8, 3))
    unit = BackpropRegressor((), learning_rate=1 / 8, momentum=0, epochs=1, batch_size=1).fit(x, t)
    claim = "Orthogonal inputs need one pass: largest error"
    yield within(claim, np.abs(unit.predict(x) - t).max(), high=1e-12, basis="published")


def _checks(quick: bool) -> Iterator[Check]:
    yield from _threshold_checks(quick)
    yield from _linear_checks()
    yield from digit_checks(partial(Perceptron, epochs=10), 90, quick)


def _draw(figure: Canvas) -> None:
    gates, capacity, spikes = figure.subplots(1, 3)
    for name, targets in zip(("AND", "OR", "XOR"), _GATES.T, strict=True):
        errors = Perceptron(epochs=20).fit(_CORNERS, np.column_stack([targets] * 2)).loss_curve_
        gates.plot(np.arange(len(errors)) + 1, 2 * errors, ".-", label=name)
    gates.set(xlabel="epoch", ylabel="errors in 4 answers", title="XOR is never learned")
    gates.locator_params(integer=True)
    gates.legend(frameon=False)
    every, loads = np.arange(_WEIGHTS, 3 * _WEIGHTS + 1) / _WEIGHTS, [1, 1.5, 1.75, 2, 2.25, 2.5, 3]
    capacity.plot(every, _separable(every), color="0.6", label="separable (Cover)")
    capacity.plot(loads, [_solved(load, 1, 8000) for load in loads], "o", label="learned")
    capacity.set(xlabel="patterns per weight", ylabel="share of problems", title="Capacity is 2C")
    capacity.legend(frameon=False)
    draw_answer(perceptron(), spikes)


ENTRY = Entry(
    summary="One layer learns from its errors whatever a plane can separate",
    source="Rolls 2016; MacLennan 2017",
    notes="""
        `Perceptron` has a threshold unit for each class, or for each column of binary targets. For linear
        units and graded targets, `BackpropRegressor(hidden=())` is the delta rule. In the checks, C is
        the number of a unit's weights, including its threshold. Sparse targets raise the capacity, but
        the book's C/a is only a guide, and is not checked as a number.

        The portable task `perceptron` learns [handwritten digits](learners.md#data), and runs the
        held-out ones [as spikes](learners.md#from-weights-to-spikes).
    """,
    example="""
        from neuromorph.networks.learning import Perceptron

        corners = [[0, 0], [0, 1], [1, 0], [1, 1]]
        assert Perceptron().fit(corners, [0, 0, 0, 1]).loss_curve_[-1] == 0  # AND
        assert Perceptron().fit(corners, [0, 1, 1, 0]).score(corners, [0, 1, 1, 0]) < 1  # XOR
    """,
    checks=_checks,
    draw=_draw,
    task=perceptron,
    misprints=["Rolls 2008 prints the capacity 2C as 2 to the power of C."],
)
