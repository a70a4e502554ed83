"""Warn before a run if a memory cannot hold the user's patterns."""

from __future__ import annotations

import warnings

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.theory.patterns import cosine

from ..portable import TAU_M, portable_rate
from .cueing import CUE_END, READ_OUT, RECALLED, partial_cues

_STEP, _TAU = 5.0, 20.0
_SAMPLE = 48
"""At most this many patterns, evenly spread, are tried."""


def warn_if_not_stored(memories: Bools, weights: Floats, bias: float, rule: str) -> None:
    """Try half cues on a rate model of the `weights`, which like `bias` are in thresholds."""
    tried = memories[np.unique(np.linspace(0, len(memories) - 1, _SAMPLE).astype(int))]
    rates = _settle(weights, bias, partial_cues("completion", tried, 0.5, 0.1, seed=0))
    own = cosine(rates, tried)
    recalled = (own >= RECALLED) & (own >= cosine(rates[:, None], memories).max(axis=1) - 1e-9)
    if recalled.mean() < 0.9:
        warnings.warn(
            f"completion: the {rule} rule is likely to recall only about {recalled.mean():.0%} of "
            f"these patterns from half cues. {' '.join(_causes(memories, rule))}",
            nm.PatternWarning,
            stacklevel=3,
        )


def _settle(weights: Floats, bias: float, cues: Bools) -> Floats:
    """Return the rates at the read-out, in spikes per time constant. A cue adds one threshold."""
    rates, recurrent = np.zeros(cues.shape), (weights - np.diag(weights.diagonal())).T
    for time in np.arange(0, np.mean(READ_OUT), _STEP):
        drive = bias + rates @ recurrent + cues * (time < CUE_END)
        steady = portable_rate(np.minimum(drive, TAU_M)) * TAU_M / 1000  # At most a spike a ms.
        rates += (steady - rates) * _STEP / _TAU
    return rates * (rates > 0.01)


def _causes(memories: Bools, rule: str) -> list[str]:
    """Say what stands out. These limits choose the advice only, not whether to warn."""
    (stored, cells), density, causes = memories.shape, memories.mean(), []
    if density > (0.3 if rule == "projection" else 0.15):
        invert = ", for instance by swapping on and off" * bool(density > 0.5)
        causes.append(f"They are dense, with {density:.0%} of the cells on: thin them{invert}.")
    cosines = np.triu(cosine(memories[:, None], memories), 1)
    a, b = np.unravel_index(cosines.argmax(), cosines.shape)
    if cosines[a, b] > density + 0.4 * (1 - density):  # Unrelated patterns have about `density`.
        causes.append(
            f"Patterns {a} and {b} (counted from 0) are alike, with an overlap of "
            f"{cosines[a, b]:.2f}: drop one, or remove the cells that they share."
        )
    if (fewest := memories.sum(axis=1).min()) < 10:
        causes.append(f"One pattern has only {fewest} cells on: use larger patterns.")
    if rule == "covariance" and (most := memories.sum(axis=1).max()) > 1.25 * fewest:
        causes.append(f"They have from {fewest} to {most} cells on: give them one size.")
    if stored > cells / 10 or not causes:
        causes.append(f"There are {stored} patterns for {cells} cells: store fewer, or add cells.")
    return causes + ["Or use rule='projection', which holds more."] * (rule != "projection")
