"""The checks, figure and text of ``perceptron``."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import linalg, optimize, stats

from neuromorph.arrays import Array, Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.patterns import flipped, generator, random_patterns
from neuromorph.theory.storage import ltd_rule

from ..learning.backpropagation import BackpropRegressor
from ..learning.threshold_units import Perceptron, perceptron
from ._digits import digit_checks, draw_answer

_WEIGHTS = 12  # C, with the threshold.
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
_GATES = np.array([[0, 0, 0, 1], [0, 1, 1, 1], [0, 1, 1, 0]]).T  # AND, OR and XOR.
_LOADS = np.array([0.25, 0.5, 1, 1.5, 2, 2.5, 3])  # Patterns per weight.

_Rule: TypeAlias = Callable[[Array, Array, int], Array]
"""Learns columns of targets for rows of inputs in so many epochs, and answers those rows."""


def _corrected(x: Array, targets: Array, epochs: int) -> Array:
    return Perceptron(epochs=epochs, batch_size=len(x)).fit(x, targets).predict(x)


def _hebbian(x: Array, targets: Array, epochs: int) -> Array:
    """Learn from the targets in place of the errors. More epochs would only scale the weights."""
    return np.asarray((x @ x.T + 1) @ (2 * targets - 1) > 0)


def _solved(
    load: float, sets: int, epochs: int, on: float = 0.5, rule: _Rule = _corrected
) -> float:
    """Return the share of random problems with ``load`` C patterns that a unit learns."""
    rng, count, solved = generator(0, f"problems {load} {on}"), round(load * _WEIGHTS), []
    for _ in range(sets):
        x, targets = rng.normal(size=(count, _WEIGHTS - 1)), rng.random((count, 1000)) < on
        solved.append((rule(x, targets, epochs) == targets).all(axis=0))
    return float(np.mean(solved))


def _separable(load: Floats) -> Floats:
    """Cover's (1965) share of the labellings of ``load`` C points that a plane separates."""
    return stats.binom.cdf(_WEIGHTS - 1, np.round(load * _WEIGHTS) - 1, 0.5)


def _shares(quick: bool, rule: _Rule = _corrected) -> Floats:
    sets, epochs = (1, 5000) if quick else (2, 10_000)
    return np.array([_solved(load, sets, epochs, rule=rule) for load in _LOADS])


def _capacity(shares: Floats) -> Check:
    claim = f"Capacity: patterns per weight at which half of random problems are learned, C = {_WEIGHTS}"
    found = np.interp(-0.5, -shares, _LOADS)
    return near(claim, found, 2, 0.05, basis="published").as_main("Rolls: perceptron")


def _gates(rule: _Rule = _corrected) -> Check:
    learned = (rule(_CORNERS, _GATES, 1000) == _GATES).all(axis=0)
    claim = "Only separable problems are learned: AND, OR and XOR, with 1 for learned"
    return near(claim, learned, [1, 1, 0], 0, basis="published").as_main(
        "MacLennan: threshold units"
    )


def _has_solution(load: float, on: float, seed: int) -> bool:
    """Say, by linear programming, whether any weights solve a random problem."""
    rng, count = generator(seed, "solvable"), round(load * _WEIGHTS)
    x = np.column_stack([rng.normal(size=(count, _WEIGHTS - 1)), np.ones(count)])
    signed = np.where(rng.random((count, 1)) < on, -x, x)
    found = optimize.linprog(np.zeros(_WEIGHTS), signed, -np.ones(count), bounds=(None, None))
    return bool(found.success)


def _sparse_checks(quick: bool) -> Iterator[Check]:
    sparser = [_solved(3, 1, 1000, on) for on in (0.5, 0.2, 0.1)]
    claim = "Share learned with 3 patterns per weight, as 50%, 20% and 10% of targets are on"
    yield ordered(claim, sparser, "rising", basis="published")
    if not quick:
        loads = np.array([2, 2.5, 3, 4, 5])
        shares = np.array([_solved(load, 1, 3000, 0.2) for load in loads])
        claim = "Capacity C/a for sparse targets: patterns per weight with 20% on"
        yield near(claim, np.interp(-0.5, -shares, loads), 5, 0.25, basis="published").known_miss(
            "The book's estimate is too high for these inputs: at that load almost no problem has a "
            "solution, as the next check shows."
        )
        claim = "Share of 200 such problems with C/a patterns that any weights can solve"
        solvable = np.mean([_has_solution(5, 0.2, seed) for seed in range(200)])
        yield within(claim, solvable, high=0.05, basis="own")


def _threshold_checks(quick: bool) -> Iterator[Check]:
    yield _gates()
    shares = _shares(quick)
    yield _capacity(shares)
    claim = "Share learned less Cover's share, from 0.25 to 3 patterns per weight"
    yield within(claim, shares - _separable(_LOADS), -0.07, 0.07, basis="derived")
    yield from _sparse_checks(quick)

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


def _delta(x: Array, targets: Array, epochs: int) -> Array:
    unit = BackpropRegressor((), learning_rate=0.3, momentum=0.98, epochs=epochs, batch_size=len(x))
    return unit.fit(x, targets).predict(x)


def _correlated(x: Array, targets: Array, epochs: int) -> Array:
    """Learn graded targets by the Hebb rule, scaled to be exact for uncorrelated inputs."""
    return np.asarray((x @ x.T + 1) @ targets / len(x))


def _graded() -> list[tuple[Floats, Floats]]:
    """Draw inputs and graded targets for C, C + 1 and 4 C patterns."""
    rng, counts = generator(0, "linear"), (_WEIGHTS, _WEIGHTS + 1, 4 * _WEIGHTS)
    return [(rng.normal(size=(n, _WEIGHTS - 1)), rng.normal(size=(n, 400))) for n in counts]


def _least_squares(rule: _Rule = _delta) -> Check:
    x, t = _graded()[2]
    both = np.column_stack([x, np.ones(len(x))])
    gap = np.abs(rule(x, t, 3000) - both @ np.linalg.pinv(both) @ t).max()
    claim = "The delta rule finds the least squares: largest gap to the pseudoinverse's outputs"
    return within(claim, gap, high=1e-6, basis="published").as_main("MacLennan: delta rule")


def _linear_checks() -> Iterator[Check]:
    yield _least_squares()
    full, beyond = (np.mean((_delta(x, t, 3000) - t) ** 2) for x, t in _graded()[:2])
    claim = "Linear units store C graded targets of variance 1: squared error"
    yield within(claim, full, high=1e-3, basis="published")
    claim = "They do not store C + 1: squared error, against 1 / (C + 1)"
    yield near(claim, beyond, 1 / (_WEIGHTS + 1), 0.25, basis="derived")

    # With the threshold's constant input, these rows are orthogonal and have the squared length 8.
    x, t = linalg.hadamard(8)[:, 1:], generator(0, "orthogonal").normal(size=(8, 3))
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
        the number of a unit's weights, including its threshold. The inputs of the random problems are
        Gaussian, and a is the share of targets that are on.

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
    controls={
        "Hebbian threshold units": lambda quick: _capacity(_shares(quick, _hebbian)),
        "Hebbian gates": lambda quick: _gates(_hebbian),
        "Hebbian linear units": lambda quick: _least_squares(_correlated),
    },
)
