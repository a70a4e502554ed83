"""What the entries that classify digits share: their checks as spikes, and their picture."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.catalogue import Check, within

from ..datasets import split_digits
from ..learning.spiking_classifier import SpikingClassifier

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOAT = ("lava", "brian2", "native", "nir")


def digit_checks(make: Callable[..., Any], accuracy: float, quick: bool) -> Iterator[Check]:
    """Train ``make(random_state=)`` on several splits. Each must meet each bound."""
    scores = []
    for seed in range(2 if quick else 10):
        data = split_digits(seed)
        trained = make(random_state=seed).fit(data.x_train, data.y_train)
        spiking = SpikingClassifier(trained).fit(data.x_train)
        held_out = data.x_test, data.y_test
        exact = [model.score(*held_out) for model in (trained, spiking)]
        with warnings.catch_warnings():  # docs/gallery/learners.md tells of the floor.
            warnings.filterwarnings("ignore", ".*saturated downwards", nm.OverflowWarning)
            scores.append([*exact, spiking.set_params(backend="loihi2").score(*held_out)])
    rate, spikes, chip = 100 * np.transpose(scores)
    splits = f"of {len(scores)} splits"
    claim = f"Accuracy (%) on a held-out quarter of the digits: worst and mean {splits}"
    yield within(claim, [rate.min(), rate.mean()], low=accuracy, basis="own")
    for name, lost, most in ("native", rate - spikes, 1), ("loihi2", rate - chip, 2):
        claim = f"Points of accuracy lost as spikes on `{name}`: worst and mean {splits}"
        yield within(claim, [lost.max(), lost.mean()], high=most, basis="own")
    if not quick:
        report = nm.validate(spiking.task(*held_out), backends=_FLOAT, trials=100)
        found = {report.backends[name].verdict.value for name in _FLOAT}
        claim = "Verdict on `lava`, `brian2`, `native` and `nir`, over 100 digits"
        yield Check(claim, "identical", ", ".join(sorted(found)), found == {"identical"}, "own")


def draw_answer(task: nm.Task, ax: Axes) -> None:
    """Show the spikes of the output cells for the first held-out digit, with the digit inset."""
    trial, cells = nm.simulate(task, trials=1).trial(), SpikingClassifier.cells_per_unit
    indices, times = trial.spikes("units")
    unit = (indices + 0.5 - trial.size("units")) / cells + 9.5
    ax.plot(times[unit > -0.5], unit[unit > -0.5], "|", markersize=2.5)
    ax.set(xlim=(0, 1.3 * trial.duration), ylim=(-0.6, 9.6), yticks=range(10))
    ax.set(xlabel="time (ms)", ylabel="output", title="A held-out digit, as spikes")
    inset = ax.inset_axes((0.78, 0.35, 0.21, 0.3))
    plots.pattern(split_digits().x_test[0], ax=inset)
