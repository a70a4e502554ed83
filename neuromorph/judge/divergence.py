"""Find where two runs part, and whether rounding explains it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.compile.plan import Plan, Probe
from neuromorph.compile.program import Program
from neuromorph.judge.sameness import ROUNDING
from neuromorph.run.backend import Backend
from neuromorph.run.result import Result
from neuromorph.run.simulator import Simulator
from neuromorph.run.trial import Trial

_MAX_TIES = 16  # If more cells than this part in one step, we follow only the first ones.


@dataclass(frozen=True)
class Divergence:
    """The first spike that only one of two backends has. Pairs are (reference, other)."""

    backends: tuple[str, str]
    trial: int
    step: int
    time: float
    population: str
    cell: int
    fired: tuple[bool, bool]
    v_before: tuple[float, float]
    """The cell's voltages after the step before."""
    v_after: tuple[float, float]
    """Its voltages after this step, and so after the reset where it fired."""
    v_threshold: float
    parted_at: int | None
    """The earlier step in which its voltages first differed by more than rounding, if any."""
    rounding: bool
    """Whether the voltages were equal so far, and now tie with the threshold."""

    def __str__(self) -> str:
        sides = "; ".join(
            f"{name} goes from {before:.12g} mV to "
            + (f"a spike (then {after:.12g} mV)" if fired else f"{after:.12g} mV")
            for name, fired, before, after in zip(
                self.backends, self.fired, self.v_before, self.v_after, strict=True
            )
        )
        cause = "a tie that rounding decides" if self.rounding else "more than rounding"
        if self.parted_at is not None:
            cause += f": the voltages differ from step {self.parted_at} on"
        return (
            f"Spikes first differ in trial {self.trial}, step {self.step} ({self.time:g} ms), "
            f"population {self.population!r}, cell {self.cell}: {sides}. "
            f"The threshold is {self.v_threshold:.12g} mV, so this is {cause}."
        )


class Split(NamedTuple):
    """The first step of a trial in which spikes differ, and the neurons that differ in it."""

    trial: int
    step: int
    cells: Ints
    fired_in_reference: Bools


def splits(reference: Result, other: Result) -> Iterator[Split]:
    """Yield the first difference in each trial that has one."""
    found = (_split(a, b) for a, b in zip(reference, other, strict=True))
    return filter(None, found)


def _split(reference: Trial, other: Trial) -> Split | None:
    if all(map(np.array_equal, reference.events(), other.events())):  # This copies no spike.
        return None
    a, b = (
        steps.astype(np.int64) << 32 | cells
        for steps, cells in (reference.events(), other.events())
    )
    n = min(len(a), len(b))
    at = int(np.argmax(np.append(a[:n] != b[:n], True)))
    earliest = np.concatenate([a[at : at + 1], b[at : at + 1]]).min()
    step = int(earliest >> 32)
    a, b = a[a >> 32 == step], b[b >> 32 == step]
    # The sets agree if a cell that can fire several times in a step merely did so more often.
    first = np.union1d(np.setxor1d(a, b), earliest)[:_MAX_TIES]
    return Split(reference.number, step, first & 0xFFFFFFFF, np.isin(first, a))


def diagnose(
    program: Program, backends: tuple[Backend, Backend], seed: int, found: Sequence[Split]
) -> Divergence:
    """Replay the trials with a probe on the cells that part.

    Returns the first divergence that rounding does not explain, or else the very first.
    """
    watched = np.unique(np.concatenate([split.cells for split in found]))
    probed = replace(program, plan=replace(program.plan, probes=(Probe("v", watched),)))
    names = (backends[0].name, backends[1].name)
    ties = []
    with (
        Simulator(probed, backends[0], seed=seed) as reference,
        Simulator(probed, backends[1], seed=seed) as other,
    ):
        for split in found:
            voltages = np.stack([_replay(s, probed, split) for s in (reference, other)])
            for divergence in _describe(program.plan, names, split, voltages):
                if not divergence.rounding:
                    return divergence
                ties.append(divergence)
    return ties[0]


def _replay(simulator: Simulator, program: Program, split: Split) -> Floats:
    """Return the voltages of the cells that part: at the start, then after each step."""
    simulator.reset(split.trial)
    trial = simulator.run((split.step + 1) * program.plan.dt)
    places = map(program.plan.locate, split.cells)
    traces = np.hstack([trial.trace(program.groups[name][index]) for name, index in places])
    return np.vstack([program.plan.neurons.v_init[split.cells], traces])


def _describe(
    plan: Plan, names: tuple[str, str], split: Split, voltages: Floats
) -> Iterator[Divergence]:
    for column, cell in enumerate(split.cells):
        a, b = voltages[:, :, column]
        threshold, fired = float(plan.neurons.v_threshold[cell]), split.fired_in_reference[column]
        tolerance = ROUNDING * max(abs(threshold), np.abs(a).max())
        apart = np.flatnonzero(np.abs(a - b)[1:-1] > tolerance)
        population, index = plan.locate(int(cell))
        yield Divergence(
            backends=names,
            trial=split.trial,
            step=split.step,
            time=split.step * plan.dt,
            population=population,
            cell=index,
            fired=(bool(fired), not fired),
            v_before=(float(a[-2]), float(b[-2])),
            v_after=(float(a[-1]), float(b[-1])),
            v_threshold=threshold,
            parted_at=int(apart[0]) if apart.size else None,
            rounding=not apart.size
            and np.isfinite(threshold).item()
            and bool(abs((b if fired else a)[-1] - threshold) <= tolerance),
        )
