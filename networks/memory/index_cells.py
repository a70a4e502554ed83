"""A memory for patterns that are alike: one cell stands for each, and those cells compete."""

from __future__ import annotations

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.theory.patterns import cosine

from ..portable import THRESHOLD_CURRENT, portable_cell
from .cueing import CUE_RATE

_TAU = 40.0
"""The time constant of the synapses onto index cells, in ms. It averages the cue's spikes."""

_DRIVE = 3.0
"""What half of a pattern gives its own index cell, in thresholds, for the median pattern."""

_SHARED = 0.8
"""The share of the input common to all index cells that is taken from each, to keep rates low."""

_HOLDING, _RIVALRY, _PAINTING = 0.8, -0.8, 0.5
"""What an index cell at 50 Hz gives itself, each rival, and its pattern's cells, in thresholds."""


def add_index_cells(
    network: nm.Network, cue: nm.Source, memory: nm.Population, memories: Bools, gain: float
) -> None:
    """Add the population ``"index"``, with a cell for each distinct pattern, in their order.

    A cell's weights from the `cue` are its pattern at unit length, as in a competitive network, so
    the pattern with the largest cosine gets the most input. Its cell silences the others, keeps
    itself firing, and drives that pattern in `memory`. `gain` scales the synapses among the cells.
    """
    patterns = memories[np.sort(np.unique(memories, axis=0, return_index=True)[1])]
    index = network.population("index", len(patterns), portable_cell(bias=0.8))
    matching = patterns / np.sqrt(patterns.sum(axis=1, keepdims=True))
    matching -= _SHARED * matching.mean(axis=0)
    half_cue = np.median((matching * patterns).sum(axis=1)) / 2 * CUE_RATE * _TAU / 1000
    among = gain * np.where(np.eye(len(patterns)), _HOLDING, _RIVALRY) / (50 * _TAU / 1000)

    slow = nm.Current(tau=_TAU)
    network.project(cue, index, slow, _DRIVE / half_cue * matching * THRESHOLD_CURRENT)
    network.project(index, index, slow, among * THRESHOLD_CURRENT)
    network.project(index, memory, nm.Current(tau=20), _PAINTING * patterns.T * THRESHOLD_CURRENT)


def looked_up(cues: Bools, wanted: Bools, memories: Bools) -> Floats:
    """Return the chance that the stored pattern nearest to each cue, by cosine, is the `wanted` one.

    It is 0 or 1, unless several are equally near.
    """
    patterns = np.unique(memories, axis=0)
    matches = cues @ (patterns / np.sqrt(patterns.sum(axis=1, keepdims=True))).T
    best = matches.max(axis=1) - 1e-9
    own = cosine(cues, wanted) * np.sqrt(cues.sum(axis=1))
    return np.asarray((own >= best) / np.sum(matches >= best[:, None], axis=1))
