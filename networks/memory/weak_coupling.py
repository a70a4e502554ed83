"""Hebbian attractor modules of very many cells, which interact at a coupling of about 1%."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.arrays import Floats, Ints
from neuromorph.errors import ModelError
from neuromorph.values import not_negative, numbers, positive, require, whole

_STEP, _SILENT = 0.5, 0.01


class HebbianModules:
    """A chain of modules with covariance weights, after Renart, Parga and Rolls (1999).

    Currents follow ``dI/dt = -I + W r + input``, with time in units of their time constant, and
    ``r = tanh(gain (I - threshold))`` above the threshold. The weights between neighbours are g
    times those within a module. All are divided by ``1 + g`` for two modules, and by ``1 + 2 g``
    for more, so that coupling adds nothing to a cell's total input.

    There are infinitely many cells. Those that belong to the same patterns act alike, so `currents`
    have the shape (..., modules, 2 ** stored), with one value for each such class of cells.

    Args:
        coupling: g.
        modules: The length of the chain.
        stored: The number of patterns. Pattern k of each module is tied to its neighbours' k.
        sparseness: The share of cells in each pattern.
        gain: The slope of the rate at the threshold.
        threshold: The current at which a cell starts to fire.
    """

    def __init__(
        self,
        coupling: float,
        modules: int = 3,
        *,
        stored: int = 2,
        sparseness: float = 0.2,
        gain: float = 1.3,
        threshold: float = 0.001,
    ) -> None:
        owner = "HebbianModules"
        g = not_negative(coupling, "", f"{owner}: coupling")
        n, p = whole(modules, f"{owner}: modules", 2), whole(stored, f"{owner}: stored", 1, 12)
        f = positive(sparseness, "", f"{owner}: sparseness")
        require(f < 1, f, f"{owner}: sparseness", "", "below 1")
        self.gain = positive(gain, "", f"{owner}: gain")
        self.threshold = not_negative(threshold, "", f"{owner}: threshold")
        self.links = (np.eye(n) + g * (np.eye(n, k=1) + np.eye(n, k=-1))) / (1 + g * min(n - 1, 2))
        self._members = np.array(list(itertools.product((0.0, 1.0), repeat=p))).T
        shares = np.where(self._members, f, 1 - f).prod(axis=0)
        self._centred = self._members - f
        self._reading = (self._centred * shares).T / (f * (1 - f))

    def cue(self, module: int, pattern: int, strength: float = 0.1) -> Floats:
        """Return the input that drives one pattern of one module. Inputs can be added and stacked."""
        drive = np.zeros((len(self.links), self._members.shape[1]))
        cells = self._members[whole(pattern, "cue: pattern", 0, len(self._members) - 1)]
        row = whole(module, "cue: module", 0, len(drive) - 1)
        drive[row] = not_negative(strength, "", "cue: strength") * cells
        return drive

    def run(self, inputs: ArrayLike, duration: float, start: ArrayLike = 0.0) -> Floats:
        """Hold an input for `duration` time constants, and return the currents at the end."""
        drive, currents = self._shaped(inputs, "run: inputs"), self._shaped(start, "run: start")
        if drive.ndim > 2 and currents.ndim > 2 and drive.shape != currents.shape:
            raise ModelError(f"run: start has shape {currents.shape}. Give {drive.shape}.")
        for _ in range(int(np.ceil(positive(duration, "", "run: duration") / _STEP))):
            recurrent = self.links @ self._overlaps(currents) @ self._centred
            currents = currents + _STEP * (recurrent + drive - currents)
        return currents

    def overlaps(self, currents: ArrayLike) -> Floats:
        """Return the mean rate of each pattern's cells less that of the rest, for each module."""
        return self._overlaps(self._shaped(currents, "overlaps: currents"))

    def held(self, currents: ArrayLike) -> Ints:
        """Return the pattern with the largest overlap in each module, or -1 if that is below 0.01."""
        overlaps = self.overlaps(currents)
        return np.where(overlaps.max(axis=-1) < _SILENT, -1, overlaps.argmax(axis=-1))

    def _overlaps(self, currents: Floats) -> Floats:
        return np.tanh(self.gain * np.maximum(currents - self.threshold, 0)) @ self._reading

    def _shaped(self, value: ArrayLike, what: str) -> Floats:
        array, shape = numbers(value, "", what), (len(self.links), self._members.shape[1])
        if array.shape[-2:] not in ((), shape):
            raise ModelError(
                f"{what} has shape {array.shape}. Give one number, or rows of {shape}."
            )
        return array + np.zeros(shape)
