"""What a network asks of any chip."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neuromorph.arrays import Ints
from neuromorph.compile.plan import Pathway, Plan, span
from neuromorph.compile.wiring import Listed, Pooled, held
from neuromorph.describe.synapses import Synapse
from neuromorph.run.trial import Trial


@dataclass(frozen=True)
class Activity:
    """What happens in a trial, as a mean over some."""

    trials: int
    spikes: float
    input_spikes: float
    synaptic_events: float
    """One for each synapse that a spike of a neuron or a source reaches."""
    input_peak: int
    """The most spikes of one source cell in one step of any of the trials."""

    def __str__(self) -> str:
        return (
            f"A trial has {self.spikes:,.0f} spikes, {self.input_spikes:,.0f} input spikes and "
            f"{self.synaptic_events:,.0f} synaptic events (mean of {self.trials} in floating point)."
        )


def demands(plan: Plan) -> dict[str, int]:
    """Count each quantity that a `Limit` may name and that is known without running."""
    recurrent: Counter[Synapse] = Counter()
    for pathway in plan.pathways:
        if pathway.pre.start < plan.n_neurons:
            recurrent[pathway.synapse] += _sign(pathway, plan) * pathway.wiring.n_synapses
    return {
        "neurons": plan.n_neurons,
        "inputs": plan.n_sources,
        "synapses": int(_fan_out(plan).sum()),
        "recurrent synapses of one kind": max(recurrent.values(), default=0),
        "fan-out of a neuron": int(_fan_out(plan)[: plan.n_neurons].max(initial=0)),
        "kinds of synapse on a neuron": int(np.max(sum(plan.receiving.values()))),
        "delay in steps": plan.max_delay,
    }


def activity(plan: Plan, trials: Sequence[Trial]) -> Activity:
    """Count the spikes and synaptic events of some trials."""
    counts, peak = np.zeros(plan.n_neurons + plan.n_sources), 0
    for trial in trials:
        counts += np.bincount(trial.events()[1], minlength=len(counts))
        for name, cells in plan.sources.items():
            indices, times = trial.spikes(name)
            counts[span(cells)] += np.bincount(indices, minlength=len(cells))
            slots = np.rint(times / plan.dt).astype(np.int64) * len(cells) + indices
            peak = max(peak, int(np.unique(slots, return_counts=True)[1].max(initial=0)))
    counts /= len(trials)
    spikes, inputs = (float(part.sum()) for part in np.split(counts, [plan.n_neurons]))
    return Activity(len(trials), spikes, inputs, float(counts @ _fan_out(plan)), peak)


def _fan_out(plan: Plan) -> Ints:
    total = np.zeros(plan.n_neurons + plan.n_sources, np.int64)
    for pathway in plan.pathways:
        wiring = pathway.wiring
        each = wiring.n_post if isinstance(wiring, Pooled) else np.diff(held(wiring).offsets)
        total[span(pathway.pre)] += _sign(pathway, plan) * each
    return total


def _sign(pathway: Pathway, plan: Plan) -> int:
    """Return -1 for the synapses that take the self-connections out of a pool, and else 1."""
    pooled = (p.name == pathway.name and isinstance(p.wiring, Pooled) for p in plan.pathways)
    return -1 if isinstance(pathway.wiring, Listed) and any(pooled) else 1
