"""Check each step of cells that follow equations, without letting rounding errors add up.

A nonlinear cell can magnify a rounding error until its spikes move. So we run the trial again, and
start each step of the other backend from the reference's state. Every spike, variable and weight must
then be the same throughout.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from neuromorph.compile.plan import Plan, Probe, indices
from neuromorph.compile.program import Program
from neuromorph.judge.sameness import ROUNDING, apart
from neuromorph.run.backend import Backend, Engine, Outputs

_BLOCK = 1 << 22  # Recorded values.
_SMALLEST = 1e-6  # A state variable counts as at least this large.


def shadow(
    program: Program,
    backends: tuple[Backend, Backend],
    seed: int,
    trials: Sequence[int],
    steps: int,
) -> str | None:
    """Describe the first step in which two backends differ by more than rounding, if there is one."""
    plan = program.plan
    states = [(name, x) for name, model in plan.models.items() for x in model.dynamics.derivatives]
    watched = [Probe(x, indices(plan.populations[name])) for name, x in states]
    led = replace(plan, probes=(*watched, *plan.probes))
    following = replace(led, feeds=(*plan.feeds, *states))
    with closing(backends[0].start(led)) as leader, closing(backends[1].start(following)) as other:
        for trial in trials:
            if fault := _Trial(program, led, states, (leader, other)).check(seed, trial, steps):
                return f"in trial {trial} {fault}"
            leader.reset()
            other.reset()
    return None


class _Trial:
    def __init__(
        self, program: Program, plan: Plan, states: list[tuple[str, str]], engines: Sequence[Engine]
    ) -> None:
        self._program, self._plan, self._states, self._engines = program, plan, states, engines
        # A small current may be what is left of large ones that cancel.
        self._sizes = [10.0 if p.variable == "i_syn" else _SMALLEST for p in plan.probes]

    def check(self, seed: int, trial: int, steps: int) -> str | None:
        plan, (leader, other) = self._plan, self._engines
        latest, theirs = (np.hstack([x.state(*s) for s in self._states]) for x in self._engines)
        if apart(latest[None], theirs[None], _SMALLEST).any():
            return "the cells start in another state"
        room = max(_BLOCK // sum(len(probe.cells) for probe in plan.probes), 1)
        stride = min(room, leader.block_steps(plan), other.block_steps(plan))
        for start in range(0, steps, stride):
            inputs = self._program.stimulation(trial).inputs(
                range(steps)[start:][:stride], seed, trial
            )
            expected = leader.advance(inputs)
            course = np.vstack([latest, np.hstack(expected.traces[: len(self._states)])])
            found = other.advance(replace(inputs, feeds=np.hstack([inputs.feeds, course[:-1]])))
            if faults := [*self._variables(start, expected, found), *self._spikes(expected, found)]:
                return min(faults)[1]
            latest = course[-1]
        for pathway, a, b in zip(plan.plastic, leader.weights(), other.weights(), strict=True):
            if apart(a[None], b[None]).any():
                return f"projection {pathway.name!r} ends with other weights"
        return None

    def _variables(self, start: int, expected: Outputs, found: Outputs) -> list[tuple[int, str]]:
        faults = []
        for k, probe in enumerate(self._plan.probes):
            a, b = expected.traces[k], found.traces[k]
            self._sizes[k] = float(np.max(np.abs(a), initial=self._sizes[k], where=np.isfinite(a)))
            same = np.isclose(b, a, rtol=0, atol=ROUNDING * self._sizes[k], equal_nan=True)
            for row, column in np.argwhere(~same)[:1]:
                values = f"is {b[row, column]:.12g} and not {a[row, column]:.12g}"
                said = (
                    f"{probe.variable} of {self._place(probe.cells[column], start + row)} {values}"
                )
                faults.append((start + row, said))
        return faults

    def _spikes(self, *outputs: Outputs) -> list[tuple[int, str]]:
        a, b = (x.steps.astype(np.int64) << 32 | x.cells for x in outputs)
        if np.array_equal(a, b):
            return []
        codes, counts = np.unique(np.concatenate([a, b]), return_counts=True)
        odd = codes[counts != 2 * (np.searchsorted(a, codes, "right") - np.searchsorted(a, codes))]
        step, cell = divmod(int(odd[0]), 1 << 32)
        return [(step, f"{self._place(cell, step)} fires on one backend only")]

    def _place(self, cell: int, step: int) -> str:
        population, index = self._plan.locate(cell)
        return f"cell {index} in population {population!r} at {step * self._plan.dt:g} ms"
