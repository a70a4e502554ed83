"""A network built on one backend, and the running state that goes with it."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from neuromorph.arrays import Array
from neuromorph.backend import Backend, Outputs
from neuromorph.compiler.program import Program
from neuromorph.compiler.timing import MAX_STEPS, duration_steps
from neuromorph.errors import BlowUpError, SimulationError
from neuromorph.graph.conditions import Condition
from neuromorph.graph.network import Network
from neuromorph.graph.values import whole
from neuromorph.registry import DEFAULT_BACKEND, get_backend
from neuromorph.result import Trial
from neuromorph.stability import find_blow_up

if TYPE_CHECKING:
    from typing_extensions import Self

MAX_TRIAL = 2**32 - 1  # The trial is one word of the noise counter.


class Simulator:
    """Builds a network once, then runs trials of it, whole or in pieces.

    Use it in a ``with`` block. `simulate` does all this for the usual case.

    Args:
        network: What to run.
        backend: A name from ``neuromorph doctor``, or a `Backend`.
        seed: The seed of the noise.
        conditions: Trial k has the condition ``k % len(conditions)``.
    """

    def __init__(
        self,
        network: Network | Program,
        backend: str | Backend = DEFAULT_BACKEND,
        *,
        seed: int = 0,
        conditions: Sequence[Condition] = (),
    ) -> None:
        self.seed = whole(seed, "seed")
        self.backend = get_backend(backend)
        compiled = network if isinstance(network, Program) else Program.compile(network, conditions)
        self._program = compiled
        self._engine = self.backend.start(compiled.plan)
        self._closed = False
        self._trial, self._step = 0, 0
        self._blocks: list[tuple[Array, ...]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def description(self) -> str:
        """What really runs, in a few words."""
        return self._engine.description

    def close(self) -> None:
        """Release the backend. Trials that were returned stay usable."""
        self._closed = True
        self._engine.close()

    def fork(self) -> Simulator | None:
        """Return a second simulator on the same build, for another thread; None if there can be none."""
        self._require_open()
        if (engine := self._engine.fork()) is None:
            return None
        twin = copy.copy(self)
        twin._engine, twin._trial, twin._step, twin._blocks = engine, 0, 0, []
        return twin

    def reset(self, trial: int = 0) -> None:
        """Go to the start of the trial with this number, which decides its noise and condition."""
        trial = whole(trial, "trial", 0, MAX_TRIAL)
        self._require_open()
        if self._step:
            self._engine.reset()
        self._trial, self._step, self._blocks = trial, 0, []

    def run(self, duration: float, progress: Callable[[int], None] | None = None) -> Trial:
        """Continue the trial for `duration` ms, and return all of it so far.

        `progress` is called now and then with the number of steps done since its last call.
        """
        self._require_open()
        plan, stimulation = self._program.plan, self._program.stimulation(self._trial)
        stop = self._step + duration_steps(duration, plan.dt)
        whole(stop, "The number of steps in a trial", 1, MAX_STEPS)
        stride = self._engine.block_steps(plan)
        try:
            while self._step < stop:
                steps = range(self._step, min(self._step + stride, stop))
                outputs = self._engine.advance(stimulation.inputs(steps, self.seed, self._trial))
                self._step = steps.stop
                self._require_bounded(outputs)
                kept = (
                    np.array(trace[-steps.start % probe.stride :: probe.stride])
                    for probe, trace in zip(plan.probes, outputs.traces, strict=True)
                )
                self._blocks.append((outputs.steps, outputs.cells, *kept))
                if progress:
                    progress(len(steps))
        except BaseException:
            self.close()  # The engine may have stopped halfway through a step.
            raise
        self._blocks = [tuple(map(np.concatenate, zip(*self._blocks, strict=True)))]
        spike_steps, cells, *traces = self._blocks[0]
        return Trial(self._trial, self.seed, self._program, stop, spike_steps, cells, traces)

    def _require_open(self) -> None:
        if self._closed:
            raise SimulationError("This Simulator was closed, or its run failed. Make a new one.")

    def _require_bounded(self, outputs: Outputs) -> None:
        if found := find_blow_up(self._program.plan, outputs):
            cell, evidence = found
            name, index = self._program.plan.locate(cell)
            raise BlowUpError(
                f"The voltage of cell {index} in population {name!r} blew up by "
                f"{self._step * self._program.plan.dt:g} ms of trial {self._trial} on "
                f"{self.backend.name}: {evidence}"
            )
