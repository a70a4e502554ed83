"""Measures of sparse codes of photographs: their error, their fields, and how well they store."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.theory.competition import winners
from neuromorph.theory.patterns import information_gain, moved
from neuromorph.theory.storage import hebb_rule
from neuromorph.theory.updating import settle

from ..datasets import photographs, whitened_patches
from ..learning.assemblies import SparseAssemblies
from ._gabor import Shapes, fit_gabors
from ._l1_baseline import graded_basis, graded_code, pruned

THETA = 0.056
_THETAS = np.array([1.2, 0.6, 0.3, 0.15, THETA, 0.02, 0.01])
_BETAS = 0.05, 0.1, 0.3
GOOD_FIT = 0.8


class Study:
    """Both kinds of code, learned from one draw of patches and measured on the held-out ones."""

    def __init__(self, seed: int, quick: bool = False) -> None:
        self.seed = seed
        self.train, self.test = whitened_patches(photographs(), seed=seed)
        self.untrained, self.model = self.trained(0), self.trained(10 if quick else 15)
        self.graded = graded_basis(self.train, 192, 0.7, 1 if quick else 3, seed)
        self.compared = self.test[: 500 if quick else 1000]

    def trained(self, epochs: int) -> SparseAssemblies:
        model = SparseAssemblies(theta=0.3, inference="first-order", epochs=epochs)
        model.set_params(random_state=self.seed, verbose=False).fit(self.train)
        return model.set_params(theta=THETA)

    @cached_property
    def graded_codes(self) -> dict[float, Floats]:
        return {beta: graded_code(self.compared, self.graded, beta) for beta in _BETAS}

    def errors(self, inference: str, usages: Ints) -> Floats:
        """The error of the gated code at some mean usages."""
        model = copy(self.model).set_params(inference=inference)
        codes = [model.set_params(theta=theta).transform(self.compared) for theta in _THETAS]
        return _at(usages, self.compared, np.array(codes), model.components_)

    def graded_errors(self, usages: Ints, refit: bool = False) -> Floats:
        """The same of the pruned L1 code, with the best beta for each usage."""
        x, basis = self.compared, self.graded
        codes = (pruned(x, a, basis, _THETAS, refit=refit) for a in self.graded_codes.values())
        return np.fmin.reduce([_at(usages, x, each, basis) for each in codes])


def usage_and_error(x: Floats, a: Floats, basis: Floats) -> Floats:
    """The mean number of open gates, and the squared error over the signal's sum of squares."""
    error = np.sum((x - a @ basis) ** 2, axis=(-2, -1)) / np.sum(x**2)
    return np.array([np.count_nonzero(a, axis=-1).mean(axis=-1), error])


def _at(usages: Ints, x: Floats, codes: Floats, basis: Floats) -> Floats:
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
        "L1": winners(np.abs(study.graded_codes[0.1][chosen]), counts) > 0,
        "gates": gates[chosen],
    }
    return {name: _memory(code, study.seed) for name, code in codes.items()}
