"""Measures of sparse codes of photographs: their error, their fields, and how well they store."""

from __future__ import annotations

from copy import copy
from functools import cache, cached_property

import numpy as np

from neuromorph.arrays import Array, Bools, Floats, Ints
from neuromorph.theory.competition import winners
from neuromorph.theory.patterns import information_gain, moved
from neuromorph.theory.storage import hebb_rule
from neuromorph.theory.updating import settle

from ..datasets import photographs, whitened_patches
from ..learning.assemblies import SparseAssemblies
from ._gabor import Shapes, fit_gabors
from ._l1_baseline import graded_basis, graded_code, pruned, refined_basis

THETA = 0.056
_THETAS = np.array([1.2, 0.6, 0.3, 0.15, THETA, 0.03, 0.02, 0.01])
_BETAS = 0.05, 0.1, 0.3
_RATES = 4, 4, 2, 1
"""Either code adapts to a new sparseness in one pass at each of these learning rates."""
GOOD_FIT, LEAST_BETA = 0.8, 0.002


class Study:
    """Both kinds of code, learned from one draw of patches and measured on the held-out ones."""

    def __init__(self, seed: int, quick: bool = False) -> None:
        self.seed = seed
        self.train, self.test = whitened_patches(photographs(), seed=seed)
        self.untrained, self.model = self.trained(0), self.trained(10 if quick else 15)
        self.graded = graded_basis(self.train, 192, 0.7, 1 if quick else 3, seed)
        self._graded_bases = {LEAST_BETA: self.graded}  # It leaves no error to learn from.
        self._graded_points: dict[float, Floats] = {}
        self.compared = self.test[: 500 if quick else 1000]

    def trained(self, epochs: int) -> SparseAssemblies:
        model = SparseAssemblies(theta=0.3, inference="first-order", epochs=epochs)
        model.set_params(random_state=self.seed, verbose=False).fit(self.train)
        return model.set_params(theta=THETA)

    @cached_property
    def adapted(self) -> SparseAssemblies:
        """The network, once it has gone on learning at a usage of about 9."""
        model = copy(self.model).set_params(theta=0.02, epochs=1, warm_start=True)
        for k, rate in enumerate(_RATES):
            order = len(_RATES) * self.seed + k
            model.set_params(learning_rate=rate, random_state=order).fit(self.train)
        return model

    def graded_at(self, beta: float) -> Floats:
        """The L1 basis, once it has gone on learning at `beta`."""
        if beta not in self._graded_bases:
            # The error that drives learning shrinks with beta; higher rates than these are unstable.
            rates = [rate * min(0.3 / beta, 2.5) for rate in _RATES]
            self._graded_bases[beta] = refined_basis(
                self.train, self.graded, beta, rates, self.seed
            )
        return self._graded_bases[beta]

    def graded_point(self, beta: float) -> Floats:
        """The `usage_and_error` of the L1 code that learned at `beta`, pruned at `THETA`."""
        if beta not in self._graded_points:
            x, basis = self.compared, self.graded_at(beta)
            (a,) = pruned(x, graded_code(x, basis, beta), basis, np.array([THETA]))
            self._graded_points[beta] = usage_and_error(x, a, basis)
        return self._graded_points[beta]

    def errors(self, model: SparseAssemblies, usages: Array) -> Floats:
        """The error of a gated code at some mean usages."""
        codes = [copy(model).set_params(theta=t).transform(self.compared) for t in _THETAS]
        return _at(usages, self.compared, np.array(codes), model.components_)

    def best_graded_errors(self, basis: Floats, usages: Array, refit: bool = False) -> Floats:
        """The same of an L1 code, with the best beta and the best pruning for each usage."""
        x = self.compared
        codes = (pruned(x, graded_code(x, basis, b), basis, _THETAS, refit=refit) for b in _BETAS)
        return np.fmin.reduce([_at(usages, x, each, basis) for each in codes])

    @cached_property
    def shapes(self) -> tuple[Shapes, Shapes]:
        """Of all the network's fields, and of L1's."""
        return shapes_of(self.model.components_), shapes_of(self.graded)


@cache
def study_of(seed: int, quick: bool) -> Study:
    """Return a `Study` that the checks, the controls and the figure share."""
    return Study(seed, quick)


def usage_and_error(x: Floats, a: Floats, basis: Floats) -> Floats:
    """The mean number of open gates, and the squared error over the signal's sum of squares."""
    error = np.sum((x - a @ basis) ** 2, axis=(-2, -1)) / np.sum(x**2)
    return np.array([np.count_nonzero(a, axis=-1).mean(axis=-1), error])


def _at(usages: Array, x: Floats, codes: Floats, basis: Floats) -> Floats:
    """Interpolate the error between ever fuller codes; NaN beyond them."""
    usage, error = np.log(usage_and_error(x, codes, basis))
    return np.exp(np.interp(np.log(usages), usage, error, np.nan, np.nan))


def shapes_of(basis: Floats) -> Shapes:
    return fit_gabors(basis.reshape(-1, 8, 8))


def kinds(shapes: Shapes) -> tuple[Bools, Bools]:
    """Which fields are oriented, and which are blobs; both of those that fit well."""
    good, small = shapes.explained > GOOD_FIT, np.maximum(shapes.nu, shapes.nv) < 0.3
    return good & (shapes.nv > 0.5), good & small & (shapes.even > 0.5) & (shapes.elongation < 2)


def _memory(patterns: Bools, seed: int) -> Floats:
    """The patterns that a Hopfield memory recalls exactly, and the bits a synapse that it saves.

    Each is at its best load, and the mean over up to five memories. A cue has a quarter of its
    active cells moved. Recall keeps as many winners as the pattern has.
    """
    rng = np.random.default_rng(seed)
    cues = np.array([moved(pattern, pattern.sum() // 4, rng) for pattern in patterns])

    def recall(rows: Ints) -> tuple[float, float]:
        x = patterns[rows]
        weights = hebb_rule(x - x.mean(axis=0))
        y = settle(weights, cues[rows], lambda h: winners(h, x.sum(axis=1)))[-1]
        return np.all(y == x, axis=1).sum(), information_gain(cues[rows], y, x) / weights.size

    loads = [np.arange(len(patterns) // n * n).reshape(-1, n)[:5] for n in 5 * 2 ** np.arange(6)]
    return np.max([np.mean([recall(rows) for rows in load], axis=0) for load in loads], axis=0)


def storage(study: Study) -> dict[str, Floats]:
    """The `_memory` for several binary codes of the patches that open 4 to 12 gates."""
    gates = study.model.transform(study.compared) != 0
    chosen = np.isin(gates.sum(axis=1), range(4, 13))
    x, counts = study.compared[chosen], gates[chosen].sum(axis=1)
    level = np.argsort(np.argsort(x)) * 3 // x.shape[1]
    codes = {
        "pixels in three greys": np.hstack([level == k for k in range(3)]),
        "strongest pixels": winners(np.hstack([x, -x]), counts) > 0,
        "L1": winners(np.abs(graded_code(x, study.graded, 0.1)), counts) > 0,
        "gates": gates[chosen],
    }
    return {name: _memory(code, study.seed) for name, code in codes.items()}
