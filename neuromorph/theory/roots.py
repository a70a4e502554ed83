"""Search for all fixed points of a map that takes the box from 0 to `top` into itself."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import TypeAlias

import numpy as np

from neuromorph.arrays import Floats, Ints

Map: TypeAlias = Callable[[Floats], Floats]
"""Maps the last axis of its argument, whatever axes come before it."""

_STARTS, _ROUNDS = 128, 30
_SAME = 1e-4


def fixed_points(f: Map, top: Floats) -> tuple[Floats, bool]:
    """Return the fixed points found, one a row, and whether there is no sign of more.

    Newton's method, which is drawn to unstable points too, runs from rounds of starts until a round
    adds nothing and the indices of the points sum to 1, as Poincare and Hopf require of all of them.
    """
    rng, n = np.random.default_rng(0), len(top)
    swaps = _symmetries(f, top * rng.random((32, n)) ** 2)
    found = np.empty((0, n))
    for _ in range(_ROUNDS):
        starts = [top * rng.random((_STARTS, n)) * rng.random((_STARTS, 1))]
        if len(found):
            # Saddles lie between other points, and new states differ from old ones in a few pools.
            a, b = rng.choice(found, (2, _STARTS))
            redrawn = rng.random(a.shape) < 1.5 / n
            starts.append(a + rng.random((_STARTS, 1)) * (b - a))
            starts.append(np.where(redrawn, top * rng.random(a.shape), a))
        else:
            starts.append(_relax(f, np.vstack([0 * top, top, starts[0][: _STARTS // 4]])))
        known, new = len(found), _newton(f, np.vstack(starts), top)
        while len(new := _unseen(new, found)):
            found = np.vstack([found, new])
            new = new[:, swaps].reshape(-1, n)
        if len(found) == known > 0 and _index(f, found) == 1:
            return found, True
    return found, False


def linearise(f: Map, x: Floats) -> tuple[Floats, Floats]:
    """Return the value and the Jacobian at each row of `x`."""
    h = 1e-6
    values = f(x[:, None] + h * np.eye(x.shape[1] + 1, x.shape[1], k=-1))
    return values[:, 0], (values[:, 1:] - values[:, :1]).swapaxes(1, 2) / h


def _index(f: Map, points: Floats) -> int:
    return int(np.sign(np.linalg.det(np.eye(points.shape[1]) - linearise(f, points)[1])).sum())


def _symmetries(f: Map, probes: Floats) -> Ints:
    """Return, one a row, the exchanges of two coordinates that commute with the map."""
    n, images = probes.shape[1], f(probes)
    orders = np.tile(np.arange(n), (n * (n - 1) // 2, 1))
    for order, (i, j) in zip(orders, combinations(range(n), 2), strict=True):
        order[[i, j]] = j, i
    return orders[[np.allclose(f(probes[:, o]), images[:, o], 1e-9, 0) for o in orders]]


def _relax(f: Map, x: Floats) -> Floats:
    for _ in range(60):
        x = x + 0.1 * (f(x) - x)
    return x


def _newton(f: Map, x: Floats, top: Floats) -> Floats:
    """Return the fixed points that the starts `x` lead to; those that lead nowhere are dropped."""
    arrived, identity = [], np.eye(len(top))
    for _ in range(30):
        image, jacobian = linearise(f, x)
        done = np.abs(image - x).max(axis=1) < 1e-10
        arrived.append(image[done])
        if done.all():
            break
        step = np.linalg.solve(identity - jacobian[~done], (image - x)[~done, :, None])[..., 0]
        x = np.clip(x[~done] + step / np.maximum(np.abs(step).max(1, keepdims=True), 1), 0, top)
    return np.vstack(arrived)


def _unseen(points: Floats, known: Floats) -> Floats:
    """Return the points that are not among `known`, each once."""
    from scipy.spatial import KDTree

    points = points[KDTree(known).query(points)[0] > _SAME]
    repeats = KDTree(points).query_pairs(_SAME, output_type="ndarray")[:, 1]
    return np.delete(points, repeats, axis=0)
