"""Results as Neo objects, which Elephant and Neo's file formats take."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from neuromorph import __version__
from neuromorph.describe.network import unit_of
from neuromorph.errors import UnavailableError
from neuromorph.run.trial import Trial

try:
    import neo
    from quantities import ms
except ImportError as error:
    raise UnavailableError(
        f"to_neo needs neuromorph's extra 'neo' ({error}). Add it with: pip install neo"
    ) from error


def block(trials: Sequence[Trial], groups: Sequence[str], **annotations: object) -> neo.Block:
    """Return a Block with a Segment for each trial."""
    whole = neo.Block(**annotations, neuromorph=__version__)
    for trial in trials:
        segment = neo.Segment(name=f"trial {trial.number}", index=trial.number)
        segment.annotate(trial=trial.number, condition=trial.condition.name)
        segment.spiketrains.extend([train for name in groups for train in _trains(trial, name)])
        segment.analogsignals.extend(list(_signals(trial, groups)))
        whole.segments.append(segment)
    return whole


def _trains(trial: Trial, group: str) -> Iterator[neo.SpikeTrain]:
    indices, times = trial.spikes(group)
    ends = np.cumsum(trial.spike_counts(group))[:-1]
    for cell, own in enumerate(np.split(times[np.argsort(indices, kind="stable")], ends)):
        yield neo.SpikeTrain(
            own,
            units=ms,
            t_stop=trial.duration * ms,
            sampling_rate=(1 / (trial.dt * ms)).rescale("Hz"),
            name=f"{group}[{cell}]",
            population=group,
            cell=cell,
        )


def _signals(trial: Trial, groups: Sequence[str]) -> Iterator[neo.AnalogSignal]:
    distinct = {(r.cells.name, r.variable, r.synapse): r.cells for r in trial.network.recordings}
    for (_, variable, synapse), cells in distinct.items():
        if cells.group.name in groups:
            times = trial.trace_times(cells, variable, synapse)
            yield neo.AnalogSignal(
                trial.trace(cells, variable, synapse),
                units=unit_of(variable) or "dimensionless",
                sampling_period=(times[1] if len(times) > 1 else trial.duration) * ms,
                name=variable,
                array_annotations={"cell": cells.indices},
                population=cells.group.name,
                synapse="all" if synapse is None else repr(synapse),
            )
