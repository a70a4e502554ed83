"""One layer of synapses that maps cues to responses, as rates and as spikes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Bools, Floats
from neuromorph.theory.activation import binary_threshold, k_winners
from neuromorph.theory.patterns import activity, binary
from neuromorph.theory.storage import store
from neuromorph.values import positive, scalar, whole

from ..arguments import Patterns
from ..portable import DT, THRESHOLD_CURRENT, portable_cell
from .cueing import given_or_random, goals_for, margins_for, partial_cues

CUE_RATE, READ_OUT = 1000.0, (20.0, 120.0)


class PatternAssociator:
    """Learns in one shot to answer each row of `patterns` with that row of the binary `targets`.

    `rule` names one of `neuromorph.theory.storage`. The `weights` are (outputs, inputs), and may be
    changed, as for a lesion.
    """

    def __init__(self, patterns: ArrayLike, targets: ArrayLike, rule: str = "ltd") -> None:
        wanted = binary(targets, "PatternAssociator: targets")
        self.weights = store(rule, patterns, wanted)
        self.active = round(wanted.sum(axis=-1).mean())

    def input(self, cues: ArrayLike) -> Floats:
        """Return ``h = W x`` for each cue."""
        return activity(cues, "PatternAssociator: cues", self.weights.shape[1]) @ self.weights.T

    def recall(self, cues: ArrayLike, threshold: float | None = None) -> Bools:
        """Fire the cells whose input reaches `threshold`; without one, as many as a mean target has."""
        h = self.input(cues)
        if threshold is None:
            return k_winners(h, self.active) > 0
        return binary_threshold(h, scalar(threshold, "", "PatternAssociator: threshold")) > 0


def pattern_associator(
    patterns: Patterns | None = None,
    targets: Patterns | None = None,
    *,
    input_cells: int = 400,
    output_cells: int = 64,
    stored: int = 16,
    rule: str = "ltd",
    threshold: float | None = None,
    cue_fraction: float = 0.75,
    cue_noise: float = 0.1,
    seed: int = 0,
) -> nm.Task:
    """Drive the population ``"output"`` from the source ``"cue"`` through a `PatternAssociator`.

    The trials give a part of each pattern in turn. A cell is on if it spikes twice from 20 to 120 ms. The
    measures are ``correct``, whether those cells are the target; ``as rate form``, whether they are those
    of `PatternAssociator.recall`; and ``latency``, the median time (ms) of the target cells' first
    spikes.

    Args:
        patterns: The cues: an array or a file, as for `read_patterns`. Random ones by default.
        targets: The response to each cue, in the same form.
        input_cells: The length of the random patterns, of which a tenth is on.
        output_cells: The length of the random targets, of which an eighth is on.
        stored: The number of random patterns.
        rule: The storage rule.
        threshold: The input h above which a cell fires. By default it lies 40% of the way from
            the mean input that whole patterns give to other cells to that of their target cells.
        cue_fraction: The share of a pattern's active cells that its cue drives.
        cue_noise: The number of wrong cells in a cue, as a share of the pattern's active cells.
        seed: Decides the random patterns and the cues.
    """
    owner, network = "pattern_associator", nm.Network(dt=DT, seed=seed)
    input_cells = whole(input_cells, f"{owner}: input_cells", 10)
    output_cells = whole(output_cells, f"{owner}: output_cells", 8)
    keys = given_or_random(owner, patterns, input_cells, stored, input_cells // 10, seed)
    wanted = given_or_random(owner, targets, output_cells, len(keys), output_cells // 8, seed + 1)
    cues = partial_cues(owner, keys, cue_fraction, cue_noise, seed)
    model = PatternAssociator(keys, wanted, rule)
    if threshold is None:
        h = model.input(keys)
        threshold = 0.6 * h[~wanted].mean() + 0.4 * h[wanted].mean()
    threshold = positive(threshold, "", f"{owner}: threshold")

    # The mean current is 2 h / threshold - 1 thresholds.
    synapse, tau = nm.Current(tau=5), 5 / 1000
    unit = 2 * THRESHOLD_CURRENT / (threshold * CUE_RATE * tau)
    source = network.source("cue", keys.shape[1], nm.Poisson(CUE_RATE * cues[0]))
    output = network.population("output", wanted.shape[1], portable_cell(bias=-1))
    network.project(source, output, synapse, unit * model.weights)
    return nm.Task(
        network,
        READ_OUT[1],
        conditions=[
            nm.Condition(
                f"pattern {k}",
                {"cue": nm.Poisson(CUE_RATE * cue)},
                {"target": wanted[k], "rate form": model.recall(cue, threshold)},
            )
            for k, cue in enumerate(cues)
        ],
        readout=_read_out,
        margins=margins_for("correct", "as rate form") | {"latency": nm.Margin(relative=0.1)},
        goals=goals_for("correct", "as rate form"),
        trials=min(len(keys), 12),
        inexact_trials=320,
        samples=True,
    )


def _read_out(trial: nm.Trial) -> dict[str, float | None]:
    labels, on = trial.condition.labels, trial.spike_counts("output", *READ_OUT) >= 2
    indices, times = trial.spikes("output")
    cells, first = np.unique(indices, return_index=True)
    onsets = times[first][labels["target"][cells]]
    return {
        "correct": np.array_equal(on, labels["target"]),
        "as rate form": np.array_equal(on, labels["rate form"]),
        "latency": float(np.median(onsets)) if onsets.size else None,
    }
