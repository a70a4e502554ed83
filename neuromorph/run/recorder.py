"""What a simulator has gathered of the trial that it is running."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from neuromorph.arrays import Array, Floats
from neuromorph.compile.program import Program
from neuromorph.compile.timing import MAX_STEPS
from neuromorph.run.backend import Outputs
from neuromorph.run.trial import Trial, contents


class Recorder:
    """The outputs of one trial up to `step`, thinned to what was asked for."""

    def __init__(self, program: Program, seed: int, trial: int, weights: Sequence[Floats]) -> None:
        self._program, self._seed, self.trial, self.step = program, seed, trial, 0
        self.first_weights = weights
        no_spikes = np.empty(0, np.int32)
        no_traces = (np.empty((0, len(probe.cells))) for probe in program.plan.probes)
        self._blocks: list[tuple[Array, ...]] = [(no_spikes, no_spikes, *no_traces)]
        self._histories = {number: [weights[number]] for number in program.weight_strides}

    def take_over(self, trial: Trial) -> None:
        """Go on from where a trial stopped."""
        held = contents(trial)
        self.step, self._blocks = held.n_steps, [(held.steps, held.cells, *held.traces)]
        self._histories = {number: list(samples) for number, samples in held.histories.items()}

    def next_weight_sample(self) -> int:
        """Return the step before which a block must end for weights to be sampled."""
        strides = self._program.weight_strides.values()
        return min(((self.step // stride + 1) * stride for stride in strides), default=MAX_STEPS)

    def add(self, steps: range, outputs: Outputs, weights: Callable[[], Sequence[Floats]]) -> None:
        """Keep the next block, and the weights if they are due."""
        kept = (
            np.array(trace[-steps.start % probe.stride :: probe.stride])
            for probe, trace in zip(self._program.plan.probes, outputs.traces, strict=True)
        )
        spikes = (np.asarray(each, np.int32) for each in (outputs.steps, outputs.cells))
        self._blocks.append((*spikes, *kept))
        self.step = steps.stop
        for number, stride in self._program.weight_strides.items():
            if self.step % stride == 0:
                self._histories[number].append(weights()[number])

    def so_far(self, weights: Sequence[Floats]) -> Trial:
        """Return the trial up to now, when it has these weights."""
        self._blocks = [tuple(map(np.concatenate, zip(*self._blocks, strict=True)))]
        steps, cells, *traces = self._blocks[0]
        histories = {number: tuple(samples) for number, samples in self._histories.items()}
        recorded = (steps, cells, traces, weights, histories)
        return Trial(self.trial, self._seed, self._program, self.step, *recorded)
