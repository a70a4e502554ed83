"""The graded sparse code of Olshausen and Field (1997), pruned to compare with a gated one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sklearn.decomposition import MiniBatchDictionaryLearning

from neuromorph.arrays import Array, Floats
from neuromorph.theory.competition import unit_length
from neuromorph.theory.patterns import generator

from ..learning.gating import energy, least_squares

_SWEEPS, _RELAXATION = 100_000, 1.7


def graded_basis(x: Floats, units: int, beta: float, epochs: int, seed: int) -> Floats:
    """Learn the basis that minimises ``|x - a basis|² / 2 + beta sum |a|``, in batches of 100."""
    learner = MiniBatchDictionaryLearning(
        units,
        alpha=beta,
        max_iter=epochs,
        batch_size=100,
        fit_algorithm="cd",
        transform_max_iter=_SWEEPS,
        tol=0,  # With the next, this rules out an early stop.
        max_no_improvement=None,
        random_state=seed,
    )
    return np.asarray(learner.fit(x).components_)


def refined_basis(
    x: Floats, basis: Floats, beta: float, rates: Sequence[float], seed: int
) -> Floats:
    """Go on learning at another beta by the delta rule, with one pass at each of the `rates`."""
    rng = generator(seed, "refining")
    for rate in rates:
        for batch in np.array_split(rng.permutation(x), len(x) // 100):
            a = graded_code(batch, basis, beta, steps=30)
            basis = unit_length(basis + rate * a.T @ (batch - a @ basis) / len(batch))
    return basis


def graded_code(x: Floats, basis: Floats, beta: float, steps: int = 300) -> Floats:
    """Return the coefficients that minimise the same, by over-relaxed ADMM (Boyd et al. 2011).

    Unlike coordinate descent, it takes no longer as beta nears 0.
    """
    rho = 5 * beta
    # Applies inv(basis basis^T + rho), by a system that is only as large as a sample.
    back = np.linalg.solve(basis.T @ basis + rho * np.eye(basis.shape[1]), basis.T)
    x, basis, back = (_single(each) for each in (x, basis, back))
    a = dual = np.zeros((len(x), len(basis)), np.float32)
    for _ in range(steps):
        start = a - dual
        relaxed = a + dual + _RELAXATION * ((x - start @ basis) @ back - dual)
        dual = relaxed.clip(-beta / rho, beta / rho)
        a = relaxed - dual
    return a.astype(float)


def _single(values: Array) -> Array:
    return values.astype(np.float32)


def pruned(x: Floats, a: Floats, basis: Floats, thetas: Floats, *, refit: bool = False) -> Floats:
    """Keep as many of each sample's largest coefficients as give the least gated `energy`.

    With `refit`, those kept are solved anew by least squares, which undoes their shrinkage.
    The result is (thetas, samples, units).
    """
    C, c, rank = basis @ basis.T, x @ basis.T, np.argsort(np.argsort(-np.abs(a)))
    best, least = np.zeros((len(thetas), *a.shape)), np.full((len(thetas), len(a)), np.inf)
    usage = np.count_nonzero(a, axis=1)
    for k in range(usage.max() + 1):
        rows = np.flatnonzero(usage >= k)
        y = rank[rows] < k
        kept = least_squares(C, c[rows], y) if refit else a[rows] * y
        cost = energy(x[rows], kept, basis, 0) + k * thetas[:, None]
        t, i = np.nonzero(cost < least[:, rows])
        best[t, rows[i]], least[t, rows[i]] = kept[i], cost[t, i]
    return best
