"""Check what follows a tie with the threshold, by running the trial again without the tie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neuromorph.compile.program import Program
from neuromorph.judge.divergence import diagnose, splits
from neuromorph.judge.sameness import mismatch
from neuromorph.run.backend import Backend
from neuromorph.run.simulation import run_trials
from neuromorph.run.simulator import Simulator
from neuromorph.run.task import Task
from neuromorph.support.progress import Progress

SHIFT = np.pi * 1e-7
"""A share of the voltages that is far above rounding, and that no round number will tie with."""


def replay_without_ties(
    task: Task,
    program: Program,
    backends: tuple[Backend, Backend],
    seed: int,
    trials: Sequence[int],
    progress: Progress | None,
) -> str | None:
    """Describe how two backends differ when all thresholds are a hair lower, or a hair higher.

    The tied cells then fire on both backends or on neither, so every spike, weight and recording
    of the whole trial must be the same.
    """
    cells = program.plan.neurons
    shift = SHIFT * np.maximum(np.abs(cells.v_threshold), cells.v_threshold - cells.v_reset)
    shift[np.isinf(shift)] = 0  # Cells with equations of their own have no such threshold.
    for sign, direction in (-1, "lowered"), (1, "raised"):
        neurons = replace(cells, v_threshold=cells.v_threshold + sign * shift)
        moved, results = replace(program, plan=replace(program.plan, neurons=neurons)), []
        for backend in backends:
            with Simulator(moved, backend, seed=seed) as simulator:
                results.append(run_trials(simulator, task, trials, progress))
        opening = f"With the thresholds {direction} to break the tie"
        if split := next(splits(*results), None):
            return f"{opening}: {diagnose(moved, backends, seed, [split])}"
        if fault := mismatch(list(zip(*results, strict=True))):
            return f"{opening}, the spikes are the same, but {fault}."
    return None
