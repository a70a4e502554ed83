"""Drawing that several entries share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import neuromorph as nm
from neuromorph.analysis import plots

from ..decision.cortical_choice import ONSET, POOLS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_choice(trial: nm.Trial, left: Axes, right: Axes) -> None:
    """Draw the spikes and rates of a cortical decision, with the stimulus shaded."""
    plots.raster(trial, POOLS, ax=left).set_title(f"One trial at {trial.condition.name}")
    plots.rates(trial, POOLS, ax=right).set_title("Its rates, with the stimulus shaded")
    right.axvspan(ONSET, trial.condition.labels["offset"], color="0.92", zorder=0)
