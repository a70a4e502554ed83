"""Measures with a value for each cell or synapse, which the harness takes of any network.

A population's mean rate would not show that two cells have changed places, and no read-out needs to
look at the learned weights or the recorded voltages.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.compile.plan import Pathway
from neuromorph.describe.network import Network, Recording
from neuromorph.errors import ModelError
from neuromorph.judge.sameness import recorded
from neuromorph.run.result import Result
from neuromorph.run.trial import Trial, contents


@dataclass(frozen=True, eq=False)
class Profile:
    """Two runs' values, each with a row for each trial and a column for each cell or synapse."""

    reference: Floats
    other: Floats
    describe: Callable[[int], str]
    """Names a column."""
    grain: float = 0.0
    """The least amount by which a value can change."""


Taker = Callable[[Result, Result], Profile]
"""Takes a profile of two results. Raises `ModelError` if their networks are too unlike for that."""


def activity_profiles(network: Network) -> dict[str, Taker]:
    """Return the profiles of the cells' rates and of the recordings, by name."""
    found: dict[str, Taker] = {f"{n} cell rates": partial(_rates, n) for n in network.populations}
    for asked in network.recordings:
        name = stem = f"{asked.cells.group.name} recorded {asked.variable}"
        repeat = 1
        while name in found:
            name = f"{stem} #{(repeat := repeat + 1)}"
        found[name] = partial(_recording, asked)
    return found


def weight_profiles(network: Network) -> dict[str, Taker]:
    """Return the profiles of what each plastic projection has learned, by name."""
    plastic = (name for name, p in network.projections.items() if p.plasticity)
    return {f"{name} weights": partial(_learned, name) for name in plastic}


def _take(read: Callable[[Trial], Floats], *results: Result) -> tuple[Floats, Floats]:
    a, b = (np.array([read(trial) for trial in result]) for result in results)
    if a.shape != b.shape:
        raise ModelError("The two networks have different numbers of cells.")
    return a, b


def _rates(population: str, *results: Result) -> Profile:
    rates = _take(lambda trial: trial.rates(population), *results)
    return Profile(*rates, "cell {}".format, grain=1000 / results[0].trials[0].duration)


def _recording(asked: Recording, *results: Result) -> Profile:
    """Take each cell's mean and standard deviation over time. A voltage counts from rest."""
    program, cells = contents(results[0].trials[0]).program, asked.cells.indices
    first = program.resolve(asked.cells.group.name)[1][0]
    rest = program.plan.neurons.v_rest[first + cells] if asked.variable == "v" else 0

    def read(trial: Trial) -> Floats:
        try:
            trace = recorded(trial, asked)
        except ModelError:
            raise ModelError("One of the networks has no such recording.") from None
        return np.concatenate([trace.mean(axis=0) - rest, trace.std(axis=0)])

    def describe(column: int) -> str:
        kind, cell = divmod(column, len(cells))
        return f"{('mean', 'standard deviation')[kind]} of cell {cells[cell]}"

    return Profile(*_take(read, *results), describe)


def _learned(projection: str, *results: Result) -> Profile:
    """Take each synapse's final weight, less the reference's first."""

    def find(trial: Trial) -> tuple[int, Pathway]:
        for number, pathway in enumerate(contents(trial).program.plan.plastic):
            if pathway.name == projection:
                return number, pathway
        raise ModelError("One of the networks has no such plastic synapses.")

    pathways = [find(result.trials[0])[1] for result in results]
    ours, theirs = (pathway.wiring.listed() for pathway in pathways)
    if not np.array_equal([ours.targets, ours.senders], [theirs.targets, theirs.senders]):
        raise ModelError("The two networks have different synapses.")

    def describe(column: int) -> str:
        locate, pathway = contents(results[0].trials[0]).program.plan.locate, pathways[0]
        pre, post = pathway.pre[ours.senders[column]], pathway.post[ours.targets[column]]
        return f"from cell {locate(pre)[1]} to cell {locate(post)[1]}"

    changes = _take(lambda t: contents(t).weights[find(t)[0]] - ours.weights, *results)
    return Profile(*changes, describe)
