"""Trials as records that name cells and synapses, whatever order a Plan may keep them in."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from neuromorph.arrays import Floats, Ints
from neuromorph.compile.plan import Pathway, Plan
from neuromorph.compile.program import Program
from neuromorph.describe.connectors import FixedInDegree, Random
from neuromorph.errors import LoadNote, ModelError
from neuromorph.exchange.storage.codec import Record
from neuromorph.run.changes import Change
from neuromorph.run.trial import Trial, contents

_WINDOWS, _WINDOW_STEPS = 16, 16  # The sample of a source's spikes that is checked.


def describe_columns(plan: Plan) -> Record:
    """Say what the traces and weights of every trial are of."""
    return Record(
        traces=[
            Record(variable=p.variable, synapse=p.synapse, stride=p.stride, neurons=p.cells)
            for p in plan.probes
        ],
        weights=[Record(projection=p.name, **_ends(plan, p)) for p in plan.plastic],
    )


def describe_trial(trial: Trial) -> Record:
    """Return all that a trial recorded."""
    held = contents(trial)
    histories = (held.histories.get(number) for number in range(len(held.weights)))
    return Record(
        number=trial.number,
        seed=held.seed,
        n_steps=held.n_steps,
        spike_steps=held.steps,
        spike_neurons=held.cells,
        traces=list(held.traces),
        weights=list(held.weights),
        histories=list(histories),
        first_step=held.first_step,
        changes=[Record(change._asdict()) for change in held.changes],
    )


class TrialReader:
    """Makes trials of a program from records whose columns `describe_columns` described."""

    def __init__(self, program: Program, columns: Mapping[str, Any]) -> None:
        self._program, plan = program, program.plan
        traces = [(t["variable"], t["synapse"], t["stride"]) for t in columns["traces"]]
        self._traces = [traces.index((p.variable, p.synapse, p.stride)) for p in plan.probes]
        self._neurons = [
            _find(probe.cells, columns["traces"][k]["neurons"], "The recorded neurons")
            for probe, k in zip(plan.probes, self._traces, strict=True)
        ]
        names = [weights["projection"] for weights in columns["weights"]]
        self._weights = [names.index(pathway.name) for pathway in plan.plastic]
        self._synapses = [
            _find(
                _keys(_ends(plan, p)), _keys(columns["weights"][k]), f"The synapses of {p.name!r}"
            )
            for p, k in zip(plan.plastic, self._weights, strict=True)
        ]

    def weights(self, stored: Sequence[Floats]) -> list[Floats]:
        """Put weights into the Plan's order."""
        return [stored[k][at] for k, at in zip(self._weights, self._synapses, strict=True)]

    def trial(self, record: Mapping[str, Any]) -> Trial:
        """Return the trial that `describe_trial` described."""
        traces = zip(self._traces, self._neurons, strict=True)
        return Trial(
            record["number"],
            record["seed"],
            self._program,
            record["n_steps"],
            record["spike_steps"],
            record["spike_neurons"],
            [record["traces"][k][:, at] for k, at in traces],
            self.weights(record["weights"]),
            {
                n: record["histories"][self._weights[n]][:, self._synapses[n]]
                for n in self._program.weight_strides
            },
            record["first_step"],
            [self._change(Change(**change)) for change in record["changes"]],
        )

    def _change(self, change: Change) -> Change:
        if change.kind != "weights":
            return change
        number = [pathway.name for pathway in self._program.plan.plastic].index(change.name)
        return change._replace(value=change.value[self._synapses[number]])


def describe_draws(trial: Trial) -> Record:
    """Return checksums of what is not stored, but drawn again from the seeds."""
    return Record(
        wiring=dict(_wiring_sums(contents(trial).program)), sources=dict(_source_sums(trial))
    )


def check_draws(trial: Trial, stored: Mapping[str, Any]) -> None:
    """Warn if the seeds do not give what they gave when the trial was saved."""
    for part, sums in describe_draws(trial).items():
        if changed := [name for name, value in stored[part].items() if sums.get(name) != value]:
            warnings.warn(
                f"The {part} {changed} are drawn differently here than where the file was saved. The "
                "stored spikes, traces and learned weights are still right. For the rest, use the "
                "versions that nm.provenance(path) lists.",
                LoadNote,
                stacklevel=4,
            )


def _wiring_sums(program: Program) -> Iterator[tuple[str, list[int]]]:
    for pathway in program.plan.pathways:
        if isinstance(program.network.projection(pathway.name).connect, Random | FixedInDegree):
            targets = pathway.wiring.listed().targets
            yield pathway.name, [len(targets), int(targets.sum(dtype=np.int64))]


def _source_sums(trial: Trial) -> Iterator[tuple[str, int]]:
    held = contents(trial)
    stimulation, steps = held.program.stimulation(trial.number), range(held.n_steps)
    for name in held.program.plan.sources:
        checksum = 0
        for start in steps[:: len(steps) // _WINDOWS + 1]:
            window = steps[start : start + _WINDOW_STEPS]
            counts = stimulation.source_counts(name, window, held.seed, trial.number)
            checksum = zlib.crc32(counts.astype("<u2").tobytes(), checksum)
        yield name, checksum


def _ends(plan: Plan, pathway: Pathway) -> dict[str, Ints]:
    """Return the two cells of each synapse, as indices in their groups."""
    listed = pathway.wiring.listed()
    return {
        "pre": listed.senders + plan.locate(pathway.pre.start)[1],
        "post": listed.targets + plan.locate(pathway.post.start)[1],
    }


def _keys(ends: Mapping[str, Ints]) -> Ints:
    return ends["pre"].astype(np.int64) << 32 | ends["post"]


def _find(wanted: Ints, stored: Ints, what: str) -> Ints | slice:
    """Return where in `stored` each of `wanted` is."""
    if np.array_equal(wanted, stored):
        return slice(None)
    order = np.argsort(stored)
    if not np.array_equal(np.sort(wanted), stored[order]):
        raise ModelError(
            f"{what} are not those that the file's network has here. Load it with the versions that "
            "nm.provenance(path) lists."
        )
    return order[np.searchsorted(stored, wanted, sorter=order)]
