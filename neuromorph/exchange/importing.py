"""Run a NIR graph that was made elsewhere, or turn it into a `Network`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neuromorph.arrays import Floats
from neuromorph.describe.network import Network
from neuromorph.describe.stimuli import MAX_SPIKES_PER_STEP, SpikeTimes
from neuromorph.errors import ModelError
from neuromorph.exchange.reading.inputs import read_input
from neuromorph.run.trial import Trial
from neuromorph.support import registry
from neuromorph.values import require


@dataclass(frozen=True, eq=False)
class NirRun:
    """What `run_nir` gives. ``run[name]`` is a node's output, with a row for each step."""

    dt: float
    reset: str
    outputs: tuple[str, ...]
    traces: Mapping[str, Floats] = field(repr=False)

    def __getitem__(self, name: str) -> Floats:
        if name not in self.traces:
            raise ModelError(f"Node {name!r} was not recorded. Pass record=[{name!r}].")
        return self.traces[name]

    @property
    def spike_counts(self) -> dict[str, Floats]:
        """For each Output node, the sum over all steps of each cell."""
        return {name: self[name].sum(0).ravel() for name in self.outputs}


class ImportedNetwork(Network):
    """What `from_nir` gives: a network that knows how it relates to its graph.

    Attributes:
        lags: By group. What the graph does in step t, the group does in step t + lag.
        inputs: For each Input node, its shape and the channels of each source.
        outputs: For each Output node, the populations that it shows.
        readouts: The populations that never spike, and whose voltage is recorded instead.
        steps: The length of the input, if one was given.
    """

    def __init__(self, dt: float) -> None:
        super().__init__(dt)
        self.lags: dict[str, int] = {}
        self.inputs: dict[str, tuple[tuple[int, ...], dict[str, range]]] = {}
        self.outputs: dict[str, list[str]] = {}
        self.readouts: set[str] = set()
        self.steps: int | None = None

    @property
    def duration(self) -> float:
        """The time in ms that the input takes to pass through every population."""
        if self.steps is None:
            raise ModelError("The graph was imported without an input. Pass input=... or --input.")
        return (self.steps + max(self.lags.values())) * self.dt

    def stimuli(self, input: Any) -> dict[str, SpikeTimes]:
        """Turn an input of the graph into the stimuli of a `Condition`."""
        given = read_input(input, {name: shape for name, (shape, _) in self.inputs.items()})
        stimuli = {}
        for name, x in given.items():
            what, counts = (
                f"The input {name!r}",
                (x >= 0) & (x <= MAX_SPIKES_PER_STEP) & (x % 1 == 0),
            )
            rule = f"a count of spikes, 0 to {MAX_SPIKES_PER_STEP}. For other values use nm.run_nir"
            require(counts, x, what, "", rule)
            for source, cells in self.inputs[name][1].items():
                lead = -self.lags[source]
                rule = (
                    "0 in step 0 if neuromorph wrote the file. Pass this input to from_nir itself"
                )
                require(x[:lead] == 0, x[:lead], what, "", rule)
                stimuli[source] = spike_times(x[lead:, cells], self.dt)
        return stimuli

    def output(self, trial: Trial, name: str) -> Floats:
        """Return what an Output node or a population gave in a trial, in the graph's own steps."""
        columns = []
        for part in self.outputs.get(name, [name]):
            if part in self.readouts:
                values = trial.trace(part)
            else:
                values = np.zeros((len(trial.times), trial.size(part)))
                cells, times = trial.spikes(part)
                np.add.at(values, (np.rint(times / self.dt).astype(int), cells), 1)
            columns.append(values[self.lags.get(part, 0) :][: self.steps])
        return np.hstack(columns)


def run_nir(
    graph: Any,
    input: Any,
    *,
    dt: float | None = None,
    reset: str | None = None,
    record: Sequence[str] = (),
) -> NirRun:
    """Run a NIR graph node by node.

    Args:
        graph: A ``.nir`` file or a ``nir.NIRGraph``.
        input: Steps by channels: an array, a dict of them by Input node, or a ``.npy``, ``.npz``,
            text or ``.xlsx`` file.
        dt: The step in ms. The graph's times are in seconds.
        reset: ``"zero"`` sets a voltage to `v_reset`; ``"subtract"`` lowers it by
            ``v_threshold - v_reset``; ``"sinabs"`` subtracts with several spikes a step.
        record: The nodes to keep besides the Outputs. Node b of a nested graph a is ``"a.b"``.

    Where neither you nor the graph give `dt` or `reset`, an `ImportNote` says what was assumed.
    """
    names = [record] if isinstance(record, str) else record
    return registry.load("importer", "nir").run(graph, input, dt, reset, names)


def from_nir(
    graph: Any, *, dt: float | None = None, input: Any = None, reset: str | None = None
) -> ImportedNetwork:
    """Turn a NIR graph into a network with the same spikes, each population late by a fixed lag.

    The arguments are those of `run_nir`; without an input the sources are silent. `UnsupportedError`
    says why, if the graph's timing cannot be kept.
    """
    return registry.load("importer", "nir").convert(graph, input, dt, reset)


def spike_times(counts: Floats, dt: float) -> SpikeTimes:
    """List the spikes of a table of counts, steps by cells."""
    steps, cells = np.repeat(np.nonzero(counts), counts[counts != 0].astype(int), axis=1)
    return SpikeTimes(cells, steps * dt)
