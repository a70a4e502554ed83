"""Dense, alike images in a spiking attractor: recode them sparsely, then store the codes."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

import neuromorph as nm
from neuromorph.arrays import Bools, Floats, squarest
from neuromorph.support.memory import require_memory
from neuromorph.theory.storage import projection_rule
from neuromorph.values import positive, scalar, whole

from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .competitive_net import CompetitiveNet
from .learner import Learner

CUED = (100.0, 200.0)
"""When the picture is read, in ms. The cue is on from 0 to the end of this."""

_BYTES = 60  # For each recurrent weight, while it is computed and compiled.
_LEVELS = np.linspace(0, 1, 5)
_CUE_RATE, _TAU = 400.0, 20.0
_TILES, _TILE = 4, 3 / 8  # Along each side, and as a share of it.
_MATCH, _MISMATCH = 0.5, -2.5  # A cell's input in thresholds, if all its pixels are right or wrong.


@dataclass(eq=False, repr=False)
class ImageMemory(OneToOneFeatureMixin, TransformerMixin, Learner):
    """Stores grey images, and returns the one that a part belongs to.

    Sixteen overlapping tiles cover an image. In each, a `CompetitiveNet` sorts the stored patches into
    categories, and each category gets a LIF cell of the population ``"memory"``. An image's code is
    thus one cell a tile, which the projection rule makes an attractor. A cell stands for the mean of
    its patches: it is driven by pixels that are like it, and its spikes paint it into the picture.

    Args:
        image_shape: (height, width). By default the squarest that the rows fold into.
        units: The most categories in a tile. By default there are as many as images, and nearly
            every distinct patch gets a cell. Fewer make a smaller network and a coarser picture.
        tolerance: The squared difference from which a pixel counts against a cell, in units of the
            stored pixels' mean variance.
        recurrent_gain: Scales the recurrent weights; 0 removes them.
        backend: What ``transform`` runs on.
    """

    image_shape: tuple[int, int] | None = None
    _: KW_ONLY
    units: int | None = None
    tolerance: float = 1.2
    recurrent_gain: float = 1.0
    backend: str = "native"

    def fit(self, X: ArrayLike, y: object = None) -> ImageMemory:
        """Store the rows of `X`, and build ``network_``. ``codes_`` is (images, cells)."""
        x = self._samples(X, fitting=True)
        if not np.ptp(x, axis=0).any():
            raise nm.ModelError(
                f"{self._what('X')} has {len(x)} sample(s), all the same. Give two or more images "
                "that differ."
            )
        self._black, self._range = x.min(), np.ptp(x)
        self._mean, grey = x.mean(axis=0), self._grey(x)
        self.image_shape_ = self._shape(x.shape[1])
        self.codes_, seen = self._recode(grey)
        size = {f"the weights of {len(seen):,} cells": _BYTES * len(seen) ** 2}
        require_memory(size, self._what("this memory"), "Store fewer images, or lower units")
        patches = self.codes_.T @ grey / self.codes_.sum(axis=0)[:, None]
        self._seen, self._painted = seen.astype(float), seen * (self._black + self._range * patches)

        network = self.network_ = nm.Network(dt=DT)
        pixels = network.source("pixels", x.shape[1] * len(_LEVELS), nm.Poisson(0))
        memory = network.population("memory", len(seen), portable_cell(bias=0.8))
        synapse, spikes = nm.Current(_TAU), _CUE_RATE * _TAU / 1000
        matching = self._matching(patches, seen, grey.var(axis=0).mean())
        network.project(pixels, memory, synapse, THRESHOLD_CURRENT / spikes * matching)
        if gain := scalar(self.recurrent_gain, "", self._what("recurrent_gain")):
            stored = projection_rule(self.codes_, on=0.8, off=-0.4)
            network.project(memory, memory, synapse, gain * THRESHOLD_CURRENT * stored)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Run a trial for each row, in which hidden pixels are NaN, and return the pictures."""
        cues = self._samples(X, ensure_all_finite="allow-nan")
        conditions = [nm.Condition(f"cue {k}", self.stimuli(cue)) for k, cue in enumerate(cues)]
        task = nm.Task(self.network_, CUED[1], conditions=conditions)
        return np.array([self.picture(trial) for trial in nm.simulate(task, backend=self.backend)])

    def stimuli(self, cue: Floats) -> dict[str, nm.Poisson]:
        """Show one row of pixels for 200 ms, as a `Condition`'s stimuli.

        Each pixel has five source cells, tuned to grey levels. If it is NaN, they are silent.
        """
        tuning = 1 - np.abs(self._grey(cue)[:, None] - _LEVELS) / _LEVELS[1]
        rates = _CUE_RATE * np.fmax(tuning, 0).ravel()
        return {"pixels": nm.Poisson(nm.Schedule.pulse(0, CUED[1], rates))}

    def picture(
        self, trial: nm.Trial, start: float = CUED[0], stop: float = CUED[1], fill: bool = True
    ) -> Floats:
        """Average the patches of the spikes in a window (ms).

        A pixel that no such patch covers gets the stored images' mean or, without `fill`, NaN.
        """
        counts = trial.spike_counts("memory", start, stop)
        votes = counts @ self._seen
        uncovered = np.where(fill, self._mean, np.nan)
        return np.divide(counts @ self._painted, votes, out=uncovered, where=votes > 0)

    def _grey(self, x: Floats) -> Floats:
        """Return pixels from 0 to 1. One beyond the stored range looks like its end."""
        return np.clip((x - self._black) / self._range, 0, 1)

    def _shape(self, pixels: int) -> tuple[int, int]:
        if self.image_shape is None:
            return squarest(pixels)
        what = self._what("image_shape")
        sides = [whole(side, what, 1) for side in np.ravel(self.image_shape).tolist()]
        if len(sides) != 2 or sides[0] * sides[1] != pixels:
            raise nm.ModelError(
                f"{what} is {self.image_shape}, but a row has {pixels} pixels. Give (height, width)."
            )
        return sides[0], sides[1]

    def _recode(self, grey: Floats) -> tuple[Bools, Bools]:
        """Return the images' codes, and which pixels each cell sees."""
        units = len(grey) if self.units is None else whole(self.units, self._what("units"), 2)
        tiles, rng, codes, seen = _tiles(self.image_shape_), self._generator(), [], []
        net = CompetitiveNet(
            units, rule="instar", conscience=3, learning_rate=1, epochs=1, verbose=False
        )
        for k in self._rounds(len(tiles), "tiles"):
            # As angles, all patches have one length, so that a pale one differs from a dark one.
            angles = np.pi / 2 * grey[:, tiles[k]]
            patches = np.hstack([np.cos(angles), np.sin(angles)])
            winners = net.set_params(random_state=rng.integers(2**31)).fit(patches).predict(patches)
            codes.append(winners[:, None] == np.unique(winners))
            seen += [tiles[k]] * codes[-1].shape[1]
        return np.hstack(codes), np.array(seen)

    def _matching(self, patches: Floats, seen: Bools, variance: float) -> sparse.csr_array:
        """Return the input, in thresholds, that each grey level of each pixel gives each cell."""
        tolerance = positive(self.tolerance, "", self._what("tolerance")) * variance
        cells, pixels = np.nonzero(seen)
        alike = 1 - (_LEVELS - patches[cells, pixels, None]) ** 2 / tolerance
        weights = np.maximum(_MATCH * alike, _MISMATCH) / seen.sum(axis=1)[cells, None]
        senders = pixels[:, None] * len(_LEVELS) + np.arange(len(_LEVELS))
        places = np.repeat(cells, len(_LEVELS)), senders.ravel()
        return sparse.csr_array((weights.ravel(), places), (len(seen), seen[0].size * len(_LEVELS)))


def _tiles(shape: tuple[int, int]) -> Bools:
    """Return which pixels each tile covers."""
    covered = []
    for side in shape:
        length = int(np.ceil(_TILE * side))
        starts = np.unique(np.rint(np.linspace(0, side - length, _TILES)))[:, None]
        covered.append((starts <= np.arange(side)) & (np.arange(side) < starts + length))
    return np.kron(*covered)
