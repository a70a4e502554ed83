"""The graded sparse code of Olshausen and Field (1997), pruned to compare with a gated one."""

from __future__ import annotations

import numpy as np
from sklearn.decomposition import MiniBatchDictionaryLearning, sparse_encode

from neuromorph.arrays import Floats

from ..learning.gating import energy, least_squares

_SWEEPS = 100_000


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


def graded_code(x: Floats, basis: Floats, beta: float) -> Floats:
    """Return the coefficients that minimise the same."""
    # Coordinate descent is faster, but stalls near 0.
    algorithm = "lasso_cd" if beta > 0.01 else "lasso_lars"
    return np.asarray(sparse_encode(x, basis, algorithm=algorithm, alpha=beta, max_iter=_SWEEPS))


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
