"""What the memories share: their patterns, their cues, and what counts as recall."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import neuromorph as nm
from neuromorph.analysis import binned_spikes, overlap
from neuromorph.arrays import Bools, Floats
from neuromorph.exchange.reading.patterns import read_patterns
from neuromorph.support.seeds import uniform_stream
from neuromorph.values import whole

from ..arguments import Patterns, share

CUE_END = 100.0
CUE_RATE = 200.0
READ_OUT = (300.0, 400.0)
RECALLED = 0.95
"""The overlap from which a pattern counts as recalled."""


def given_or_random(
    owner: str, patterns: Patterns | None, cells: int, stored: int, active: int, seed: int
) -> Bools:
    """Read the user's patterns, or draw `stored` with `active` of `cells` cells each."""
    if patterns is not None:
        return read_patterns(patterns)
    cells, stored = whole(cells, f"{owner}: cells", 2), whole(stored, f"{owner}: stored", 1)
    draws = uniform_stream(seed, "patterns", "memory")(stored * cells).reshape(stored, cells)
    return draws.argsort(axis=1) < whole(active, f"{owner}: active", 1, cells - 1)


def partial_cues(owner: str, memories: Bools, fraction: float, noise: float, seed: int) -> Bools:
    """Keep a `fraction` of each pattern's active cells, and add `noise` times as many wrong ones."""
    fraction, noise = share(fraction, f"{owner}: cue_fraction"), share(noise, f"{owner}: cue_noise")
    uniform, cues = uniform_stream(seed, "cues", "memory"), np.zeros_like(memories)
    for cue, pattern in zip(cues, memories, strict=True):
        shuffled = uniform(len(pattern)).argsort()
        cue[shuffled[pattern[shuffled]][: int(np.ceil(fraction * pattern.sum()))]] = True
        cue[shuffled[~pattern[shuffled]][: round(noise * pattern.sum())]] = True
    return cues


def cue_stimulus(cue: Bools) -> nm.Poisson:
    """Drive the cells of a cue at the start of a trial."""
    return nm.Poisson(nm.Schedule.pulse(0, CUE_END, CUE_RATE * cue))


def bursts(spans: Sequence[tuple[float, float, Floats | float]]) -> nm.Schedule:
    """Return a rate or a current that is 0 but for each (start, stop, value)."""
    times = [t for start, stop, _ in spans for t in (start, stop)]
    return nm.Schedule(times, [level for *_, value in spans for level in (value, 0)])


def window_counts(trial: nm.Trial, window: float) -> Floats:
    """Return the spike counts of ``"memory"`` in each whole `window` (ms), as (windows, cells)."""
    return binned_spikes(trial, "memory", window)[0]


def margins_for(*measures: str) -> dict[str, float | nm.Margin]:
    """Let backends differ by 0.03 in each of some measures that run from 0 to 1."""
    return dict.fromkeys(measures, 0.03)


def goals_for(*measures: str) -> list[nm.Goal]:
    """Ask for a mean of 0.9 in each of some measures that run from 0 to 1."""
    return [nm.Goal(measure, at_least=0.9) for measure in measures]


def recall(
    trial: nm.Trial, pattern: Bools, onset: float = 0.0, rivals: Bools | None = None
) -> dict[str, float]:
    """Measure how well ``"memory"`` holds a pattern after a cue that began at `onset` (ms).

    It is not recalled if one of the `rivals` is nearer to the spike counts.
    """
    counts = trial.spike_counts("memory", onset + READ_OUT[0], onset + READ_OUT[1])
    match = float(overlap(counts, pattern))
    best = match if rivals is None else float(np.max(overlap(counts, rivals)))
    return {"overlap": match, "recalled": match >= max(RECALLED, best - 1e-9)}


def recall_task(
    network: nm.Network, memories: Bools, cues: Bools, **stimuli: nm.Poisson
) -> nm.Task:
    """Give cue k through the source ``"cue"`` in trial k, counting round; `stimuli` join it."""
    return nm.Task(
        network,
        READ_OUT[1],
        conditions=[
            nm.Condition(
                f"pattern {k}",
                {"cue": cue_stimulus(cue), **stimuli},
                {"pattern": pattern, "cue": cue},
            )
            for k, (pattern, cue) in enumerate(zip(memories, cues, strict=True))
        ],
        readout=lambda trial: recall(trial, trial.condition.labels["pattern"], rivals=memories),
        margins=margins_for("overlap", "recalled"),
        goals=goals_for("recalled"),
        trials=min(len(memories), 12),
        inexact_trials=240,
        samples=True,
    )
