"""Run a NIR graph that was made elsewhere, or turn it into a `Network` or a `Task`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neuromorph.arrays import Bools, Floats, Ints
from neuromorph.describe.conditions import Condition
from neuromorph.describe.network import Network
from neuromorph.describe.signals import Schedule
from neuromorph.describe.stimuli import MAX_SPIKES_PER_STEP, SpikeTimes
from neuromorph.errors import ModelError, UnsupportedError
from neuromorph.exchange.reading.inputs import Samples, classes, read_samples
from neuromorph.run.task import CLASS, Margin, Task
from neuromorph.run.trial import Trial
from neuromorph.support import registry
from neuromorph.values import require


class Options(NamedTuple):
    """What the user says of a graph; see `run_nir`."""

    dt: float | None
    reset: str | None
    source: str | None


@dataclass(frozen=True, eq=False)
class NirRun:
    """What `run_nir` gives. ``run[name]`` is a node's output, with a row for each step.

    After a test set, each output has an axis of samples before that of the steps.
    """

    dt: float
    reset: str
    outputs: tuple[str, ...]
    traces: Mapping[str, Floats] = field(repr=False)
    samples: Samples | None = field(default=None, repr=False)
    """The test set, if the input was one."""

    def __getitem__(self, name: str) -> Floats:
        if name not in self.traces:
            raise ModelError(f"Node {name!r} was not recorded. Pass record=[{name!r}].")
        return self.traces[name]

    @property
    def spike_counts(self) -> dict[str, Floats]:
        """For each Output node, the sum of each cell over all steps and samples."""
        return {n: self[n].sum(0 if self.samples is None else (0, 1)).ravel() for n in self.outputs}

    @property
    def classes(self) -> Ints:
        """For each sample, the cell of the first Output with the largest sum over time."""
        output = self[self.outputs[0]]
        return classes(output[None] if self.samples is None else output)

    @property
    def accuracy(self) -> float | None:
        """The share of samples whose class is their label; None without labels."""
        labels = None if self.samples is None else self.samples.labels
        return None if labels is None else float(np.mean(self.classes == labels))


class Inflow(NamedTuple):
    """The way from an analog input to a population's current."""

    origin: str
    weights: Any
    delay: int
    decay: float
    """The share of itself that the current loses in a step."""

    def current(self, x: Floats, steps: int) -> Floats:
        """Return the current in each of so many steps."""
        from scipy.signal import lfilter

        arriving = np.pad((self.weights @ x.T).T, ((self.delay, steps), (0, 0)))[:steps]
        return np.asarray(lfilter([1], [1, self.decay - 1], arriving, axis=0))


class ImportedNetwork(Network):
    """What `from_nir` gives: a network that knows how it relates to its graph.

    Attributes:
        lags: By group. What the graph does in step t, the group does in step t + lag.
        inputs: For each Input node, its shape and the channels of each source.
        outputs: For each Output node, the populations that it shows.
        readouts: The populations that never spike, and whose voltage is recorded instead.
        currents: If the input is analog, there are no sources. This then holds the constant current
            of each population that the input reaches, and the ways by which it does.
        steps: The length of the input, if one was given.
    """

    def __init__(self, dt: float) -> None:
        super().__init__(dt)
        self.lags: dict[str, int] = {}
        self.inputs: dict[str, tuple[tuple[int, ...], dict[str, range]]] = {}
        self.outputs: dict[str, list[str]] = {}
        self.readouts: set[str] = set()
        self.currents: dict[str, tuple[Floats, list[Inflow]]] = {}
        self.steps: int | None = None

    @property
    def duration(self) -> float:
        """The time in ms that the input takes to pass through every population."""
        if self.steps is None:
            raise ModelError("The graph was imported without an input. Pass input=... or --input.")
        return (self.steps + max(self.lags.values())) * self.dt

    def stimuli(self, input: Any) -> dict[str, Any]:
        """Turn an input of the graph into the stimuli of a `Condition`."""
        samples = read_samples(input, {n: shape for n, (shape, _) in self.inputs.items()}, self.dt)
        given, stimuli = _only(samples), dict[str, Any]()
        steps = samples.steps + max(self.lags.values())
        for name, (steady, inflows) in self.currents.items():
            values = steady + sum(each.current(given[each.origin], steps) for each in inflows)
            stimuli[name] = Schedule(np.arange(steps) * self.dt, values)
        for name, x in () if self.currents else given.items():
            what = f"The input {name!r}"
            rule = (
                f"a count of spikes, 0 to {MAX_SPIKES_PER_STEP}, as this network was made for those. "
                "Pass an analog input to from_nir itself"
            )
            require(is_count(x), x, what, "", rule)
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
    source: str | None = None,
    labels: Any = None,
) -> NirRun:
    """Run a NIR graph node by node.

    Without `source`, the graph follows NIR's own equations. If neither you nor the graph then give
    `dt` or `reset`, an `ImportNote` says what was assumed.

    Args:
        graph: A ``.nir`` file or a ``nir.NIRGraph``.
        input: Steps by channels, or samples by steps by channels for a test set. It may be an array,
            NIRData, a dict of those by Input node, or a file: ``.npy``, ``.npz``, NIRData or a table.
        dt: The step in ms. The graph's times are in seconds.
        reset: ``"zero"`` sets a voltage to `v_reset`, and ``"subtract"`` lowers it by
            ``v_threshold - v_reset``. ``"multiple"`` subtracts with several spikes a step, and
            ``"sinabs"`` also keeps the voltage at ``-v_threshold`` or more.
        record: The nodes to keep besides the Outputs. Node b of a nested graph a is ``"a.b"``.
        source: The framework that wrote the file: "snntorch", "norse", "rockpool" or "sinabs". The
            graph then runs with that framework's step, reset, decay and scaling of inputs.
        labels: The class of each sample, as an array or a file; by default the input's ``labels``.
    """
    names = [record] if isinstance(record, str) else record
    importer = registry.load("importer", "nir")
    return importer.run(graph, input, labels, Options(dt, reset, source), names)


def from_nir(
    graph: Any,
    *,
    dt: float | None = None,
    input: Any = None,
    reset: str | None = None,
    source: str | None = None,
) -> ImportedNetwork:
    """Turn a NIR graph into a network with the same spikes, each population late by a fixed lag.

    The arguments are those of `run_nir`; without an input the sources are silent. `UnsupportedError`
    says why, if the graph's timing cannot be kept. For a test set, use `task_from_nir`.
    """
    net, samples = convert(graph, input, None, Options(dt, reset, source))
    if samples is not None:
        _only(samples)
    return net


def task_from_nir(
    graph: Any,
    input: Any,
    labels: Any = None,
    *,
    source: str | None = None,
    dt: float | None = None,
    reset: str | None = None,
    margin: float = 0.05,
) -> Task:
    """Turn a classifier and its test set into a task, with a trial for each sample.

    The arguments are those of `run_nir`. A trial's class is the output cell with the largest sum over
    time. The measures are ``"class"`` and ``"accuracy"``, and backends must agree on the accuracy
    within `margin`.
    """
    net, samples = convert(graph, input, labels, Options(dt, reset, source))
    return classification(net, samples, margin)


def convert(
    graph: Any, input: Any, labels: Any, options: Options
) -> tuple[ImportedNetwork, Samples | None]:
    """Return the network of a graph, and the samples that it was made for."""
    return registry.load("importer", "nir").convert(graph, input, labels, options)


def classification(net: ImportedNetwork, samples: Samples | None, margin: float = 0.05) -> Task:
    """Do the rest of `task_from_nir`."""
    if samples is None or samples.labels is None:
        raise ModelError(
            "A test set needs the class of each sample. Give --labels FILE (labels= in Python), or "
            "a .npz file with the arrays 'input' and 'labels'."
        )
    if not net.outputs:
        raise UnsupportedError(
            "The graph's Output is not that of a neuron node, so a Network has no class to read. "
            "End the model with neurons or an integrator, or run it with nm.run_nir."
        )
    known = {"label": samples.labels, "expected": samples.expected}
    conditions = [
        Condition(
            f"sample {k}",
            net.stimuli(samples[k]),
            {name: int(values[k]) for name, values in known.items() if values is not None},
        )
        for k in range(len(samples))
    ]
    return Task(
        net,
        net.duration,
        conditions=conditions,
        readout=partial(_classify, net),
        margins={"accuracy": Margin(margin, worst=1)},
        samples=True,
    )


def _classify(net: ImportedNetwork, trial: Trial) -> dict[str, int]:
    chosen = int(classes(net.output(trial, next(iter(net.outputs)))[None])[0])
    return {"accuracy": chosen == trial.condition.labels["label"], CLASS: chosen}


def _only(samples: Samples) -> dict[str, Floats]:
    if len(samples) > 1:
        raise ModelError(
            f"The input holds {len(samples):,} samples, but a network takes one. "
            "Choose a sample, or use nm.task_from_nir for all of them."
        )
    return samples[0]


def is_count(x: Floats) -> Bools:
    """Say which values a source can emit as spikes in a step."""
    return (x >= 0) & (x <= MAX_SPIKES_PER_STEP) & (x % 1 == 0)


def spike_times(counts: Floats, dt: float) -> SpikeTimes:
    """List the spikes of a table of counts, steps by cells."""
    steps, cells = np.repeat(np.nonzero(counts), counts[counts != 0].astype(int), axis=1)
    return SpikeTimes(cells, steps * dt)
