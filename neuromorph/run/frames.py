"""Spikes and measures as pandas tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from neuromorph.arrays import Floats
from neuromorph.run.trial import Trial


def spike_frame(trials: Sequence[Trial], groups: Sequence[str]) -> pd.DataFrame:
    """Return a row for each spike, by trial, then group, then time."""
    owners = [(trial, name) for trial in trials for name in groups]
    cells, times = zip(*(trial.spikes(name) for trial, name in owners), strict=True)
    owner = np.repeat(np.arange(len(owners)), [len(each) for each in cells])
    return pd.DataFrame(
        {
            "trial": np.array([trial.number for trial, _ in owners])[owner],
            "condition": _categories([trial.condition.name for trial, _ in owners])[owner],
            "population": _categories([name for _, name in owners])[owner],
            "cell": np.concatenate(cells),
            "time_ms": np.concatenate(times),
        }
    )


def measure_frame(trials: Sequence[Trial], measures: Mapping[str, Floats]) -> pd.DataFrame:
    """Return a row for each trial, with the labels that are single values, and the measures."""
    index = pd.MultiIndex.from_tuples(
        [(trial.number, trial.condition.name) for trial in trials], names=["trial", "condition"]
    )
    taken = {*measures, *index.names}
    labels = [
        {
            f"{name} (label)" if name in taken else name: value
            for name, value in trial.condition.labels.items()
            if np.isscalar(value)
        }
        for trial in trials
    ]
    return pd.concat([pd.DataFrame(labels, index), pd.DataFrame(measures, index)], axis=1)


def _categories(names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical(names, categories=list(dict.fromkeys(names)))
