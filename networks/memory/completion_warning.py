"""Foretell whether a memory can hold the user's patterns, and warn if it cannot."""

from __future__ import annotations

import warnings

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.theory.patterns import cosine

from ..portable import TAU_M, portable_rate
from .cueing import CUE_END, READ_OUT, RECALLED, partial_cues
from .index_cells import looked_up

_STEP, _TAU = 5.0, 20.0
_SAMPLE = 48
"""This many cues are tried, spread evenly over the patterns."""


def holds_exactly(memories: Bools, weights: Floats, bias: float) -> bool:
    """Say whether every half cue that is tried leaves its pattern's cells firing, and no others."""
    tried, cues = _half_cues(memories)
    rates = _settle(weights, bias, cues)
    return np.array_equal(rates > 0, tried) and bool(np.all(cosine(rates, tried) >= RECALLED))


def warn_if_not_stored(memories: Bools, weights: Floats, bias: float, rule: str) -> None:
    """Try half cues on a rate model of the `weights`, which like `bias` are in thresholds."""
    tried, cues = _half_cues(memories)
    rates = _settle(weights, bias, cues)
    own = cosine(rates, tried)
    recalled = (own >= RECALLED) & (own >= cosine(rates[:, None], memories).max(axis=1) - 1e-9)
    _warn_if_few(recalled.mean(), memories, rule)


def warn_if_ambiguous(memories: Bools) -> None:
    """Try half cues on a look-up of the nearest pattern, which is what index cells compute."""
    tried, cues = _half_cues(memories)
    _warn_if_few(looked_up(cues, tried, memories).mean(), memories, "competitive")


def _half_cues(memories: Bools) -> tuple[Bools, Bools]:
    """Return the patterns that are tried, and a cue for each."""
    tried = memories[np.arange(_SAMPLE) * len(memories) // _SAMPLE]
    return tried, partial_cues("completion", tried, 0.5, 0.1, seed=0)


def _warn_if_few(recalled: float, memories: Bools, rule: str) -> None:
    if round(recalled, 2) < 0.9:
        warnings.warn(
            f"completion: the {rule} rule is likely to recall only about {recalled:.0%} of "
            f"these patterns from half cues. {' '.join(_causes(memories, rule))}",
            nm.PatternWarning,
            stacklevel=4,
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
    if density > {"covariance": 0.15, "projection": 0.3, "competitive": 0.5}[rule]:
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
    if rule == "covariance":
        causes.append("Or use rule='projection', which holds more.")
    return causes + ["The default, rule='auto', holds the most."] * (rule != "competitive")
