"""The checks, figure and text of ``pattern-geometry``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within
from neuromorph.theory.activation import binary_threshold, sigma_pi, sigmoid, threshold_linear
from neuromorph.theory.competition import unit_length
from neuromorph.theory.layers import Layers
from neuromorph.theory.patterns import correlation, cosine, random_patterns, sparseness
from neuromorph.theory.storage import hebb_rule

from ..memory.geometry import cosine_tail, shell_share

_VECTORS = "Rolls: vectors and activation functions"
_GEOMETRY = "MacLennan: high-dimensional geometry"


def _random_cosines(pairs: int, cells: int) -> Floats:
    """The cosines of independent pairs of patterns whose cells are -1 or +1 by the toss of a coin."""
    x, y = 2 * np.random.default_rng(cells).integers(2, size=(2, pairs, cells), dtype=np.int8) - 1
    return cosine(x, y)


def _misfit(inputs: Floats, outputs: Floats) -> float:
    """The relative error of the single linear layer that best gives these outputs."""
    fit = inputs @ np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    return float(np.linalg.norm(outputs - fit) / np.linalg.norm(outputs))


def _layers_check(quick: bool, activation: str = "linear") -> Check:
    inputs, first, second = np.random.default_rng(0).normal(size=(3, 50, 10))
    layers = Layers([first, second.T], [np.zeros(50), np.zeros(10)], activation)
    claim = "Two linear layers equal one: the best single layer's relative error"
    found = _misfit(inputs, layers.forward(inputs)[-1])
    return within(claim, found, high=1e-9, basis="published").as_main(_VECTORS)


def _orthogonality_check(quick: bool, copies: int = 1) -> Check:
    """Compare all pairs of patterns, in which each independent cell has `copies`."""
    count, cells = 1500 if quick else 3000, 10_000
    free = random_patterns(count, cells // copies, cells // copies // 2)
    x = 2 * free.repeat(copies, axis=1).astype(np.float32) - 1
    beyond = np.mean(np.abs(x @ x.T)[np.triu_indices(count, 1)] >= 0.04 * cells)
    claim = "Pairs in 10,000 whose cosine is not within ±0.04, for random patterns of 10,000 cells"
    return within(claim, 10_000 * beyond, high=1, basis="published").as_main(_GEOMETRY)


def _checks(quick: bool) -> Iterator[Check]:
    rng = np.random.default_rng(0)
    x, w = (3, 6, 7), (9, 5, 2)
    dot = cosine(x, w) * np.linalg.norm(x) * np.linalg.norm(w)
    claim = "(3, 6, 7)·(9, 5, 2), as lengths times cosine"
    yield near(claim, dot, 71, 1e-9, basis="derived").as_main(_VECTORS)
    length = unit_length(np.array([4.0, 3.0])) @ np.array([4, 3])
    yield near("Length of (4, 3), along its unit vector", length, 5, 1e-9, basis="derived")
    claim = "Cosine of (0, 1) and (1, 1)"
    yield near(claim, cosine((0, 1), (1, 1)), 0.707, 0.001, basis="derived").as_main(_VECTORS)
    claim, outer = "Hebb weights from (7, 2, 5) to (2, 0, 3)", hebb_rule((7, 2, 5), (2, 0, 3))
    yield near(claim, outer.ravel(), [14, 4, 10, 0, 0, 0, 21, 6, 15], 0, basis="published")
    claim = "Correlation of a pattern with twice itself plus 5"
    yield near(claim, correlation(x, 2 * np.array(x) + 5), 1, 1e-9, basis="derived")
    claim = "Sparseness of 20 cells on in 100, and of exponentially distributed rates"
    found = [sparseness(random_patterns(1, 100, 20)[0]), sparseness(rng.exponential(size=10**5))]
    yield near(claim, found, [0.2, 0.5], 0.02, basis="derived")

    inputs, first, second = rng.normal(size=(3, 50, 50))[:, :, :10]
    yield _layers_check(quick)
    curves = threshold_linear, sigmoid, binary_threshold
    misfits = [_misfit(inputs, f(inputs @ first.T) @ second) for f in curves]
    claim = "The same error with threshold-linear, sigmoid and binary cells between them"
    yield within(claim, misfits, low=0.1, basis="own")
    a, b = np.eye(2)[[0, 0, 1, 1]], np.eye(2)[[0, 1, 0, 1]]
    xor, pairs = np.array([[0], [1], [1], [0]]), np.einsum("pj,pk->pjk", a, b).reshape(4, -1)
    h = sigma_pi(hebb_rule(pairs, xor).reshape(1, 2, 2), a, b)
    yield near(
        "One Sigma-Pi cell learns XOR in one pass", h.ravel(), xor.ravel(), 0, basis="derived"
    )

    cosines = _random_cosines(10_000 if quick else 20_000, 400)
    claim = "Variance of the dot product of random patterns of 400 cells"
    yield near(claim, np.var(400 * cosines), 400, 0.05, basis="published")
    claim = "Share of them with a cosine beyond ±0.0525, against `cosine_tail`"
    yield near(
        claim, np.mean(abs(cosines) > 0.0525), cosine_tail(0.0525, 400), 0.05, basis="derived"
    )
    yield _orthogonality_check(quick)
    claim = "That chance by `cosine_tail`, against exp(-8)/6 + exp(-32/3)/2"
    approximation = np.exp(-8) / 6 + np.exp(-32 / 3) / 2
    yield near(claim, cosine_tail(0.04, 10_000), approximation, 0.1, basis="derived")
    outside = np.mean(np.abs(rng.uniform(-1, 1, (20_000, 100))).max(axis=1) > 0.99)
    claim = (
        "Share of random points in the outer 1% of a cube of 100 dimensions, against 1 - 0.99^100"
    )
    yield near(claim, outside, shell_share(0.01, 100), 0.02, basis="derived")
    # Points on a sphere fill a ball evenly once two of their coordinates are dropped.
    radii = np.linalg.norm(unit_length(rng.normal(size=(20_000, 102)))[:, 2:], axis=1)
    outside = np.mean(radii > 0.99)
    yield near("The same in a ball", outside, shell_share(0.01, 100), 0.02, basis="derived")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    limits = np.linspace(0, 0.5, 200)
    for cells in (50, 200, 800):
        cosines = _random_cosines(4000, cells)
        values, counts = np.unique(cosines.round(9), return_counts=True)
        left.plot(values, counts / 4000 * cells / 2, label=f"{cells} cells")
        middle.semilogy(limits, cosine_tail(limits, cells))
        right.plot(limits / 5, shell_share(limits / 5, cells))
    left.set(title="Random patterns are nearly orthogonal", xlabel="cosine", ylabel="density")
    left.legend(frameon=False)
    middle.set(title="Chance of a larger cosine", xlabel="limit", ylim=(1e-6, 1))
    right.set(title="Volume near the surface", xlabel="thickness of the shell", ylabel="share")


ENTRY = Entry(
    summary="Measures of patterns, and why random ones barely interfere",
    source="Rolls 2008; MacLennan 2017",
    notes="""
        `cosine_tail` gives the chance that two random patterns are more alike than some limit. The
        rate memories are built from four modules of `neuromorph.theory`, which take your own arrays
        with one pattern a row. `patterns` draws, distorts and compares patterns; `storage` turns them
        into weights; `activation` turns input into rates, with or without competition; and `updating`
        runs a recurrent network in parallel or cell by cell, with or without noise.
    """,
    example="""
        from neuromorph.networks.memory import cosine_tail
        from neuromorph.theory.patterns import bipolar, cosine, random_patterns

        x, y = bipolar(random_patterns(2, cells=10_000, active=5000))
        assert abs(cosine(x, y)) < 0.04 and cosine_tail(0.04, cells=10_000) < 1e-4
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "a threshold between the layers": partial(_layers_check, activation="relu"),
        "cells alike in pairs": partial(_orthogonality_check, copies=2),
    },
    misprints=[
        "MacLennan's tail probability is printed for a cosine below the limit, where above is meant, "
        "and with 1/2 for its first coefficient, 1/6."
    ],
)
