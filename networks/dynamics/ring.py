"""A portable ring of spiking cells that holds a heading."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.theory.conversion import Conversion, to_spikes
from neuromorph.theory.threshold_linear import ThresholdLinear
from neuromorph.values import per_cell, whole

from ..arguments import at_least
from .angles import directions, position, scattered, tuning, wrapped
from .continuous_attractor import associate

CUE, WINDOW = 200.0, 100.0
"""How long the cue lasts, and over how long the heading is read, in ms."""

_HEADINGS = tuple(scattered(12))


def rate_form(units: int = 64) -> ThresholdLinear:
    """Return the threshold-linear ring: learned weights less their largest, and a uniform drive."""
    preferred = directions(whole(units, "ring_attractor: units", 16))
    return ThresholdLinear(20 * (associate(tuning(preferred, preferred)) - 1) / units, bias=1)


def add_ring(
    network: nm.Network, name: str = "ring", *, units: int = 64, cells_per_unit: int = 1
) -> Conversion:
    """Add a spiking ring to a network. Each unit has an input, from 0 to 1, that draws the packet."""
    return to_spikes(
        rate_form(units),
        scale=1,
        cells_per_unit=cells_per_unit,
        max_rate=200,
        tau_m=10,
        input_rate=200,
        network=network,
        name=name,
    )


def cue(heading: float, units: int) -> nm.Schedule:
    """Return the inputs that put the packet at a heading."""
    return nm.Schedule.pulse(0, CUE, 0.5 * tuning(directions(units), heading))


def ring_attractor(
    heading: ArrayLike = _HEADINGS,
    *,
    hold: float = 2000.0,
    units: int = 64,
    cells_per_unit: int = 1,
    dt: float = 0.5,
) -> nm.Task:
    """Cue the population ``"ring"`` with a heading for 200 ms, and leave it in the dark.

    The measures are ``error``, the farthest that the packet strays from the heading in any 100 ms
    of the dark (degrees); ``held``, whether that is within 10; and the mean ``rate`` (Hz).

    Args:
        heading: In degrees; trials take several in turn.
        hold: The time in the dark, in ms.
        units: The number of preferred directions.
        cells_per_unit: The number of cells for each of them.
        dt: The time step in ms.
    """
    headings = np.atleast_1d(per_cell(heading, "", "ring_attractor: heading"))
    whole(len(headings), "ring_attractor: the number of headings", 1)
    hold = at_least(hold, WINDOW, "ring_attractor: hold")
    ring = add_ring(nm.Network(dt=dt), units=units, cells_per_unit=cells_per_unit)
    return nm.Task(
        ring.network,
        CUE + hold,
        conditions=[
            nm.Condition(f"heading {h:g}", ring.stimuli(cue(h, units), CUE, seed), {"heading": h})
            for seed, h in enumerate(headings)
        ],
        readout=partial(_read_out, ring),
        margins={"error": 2.0, "rate": nm.Margin(relative=0.05)},
        goals=[nm.Goal("held", at_least=1)],
    )


def _read_out(ring: Conversion, trial: nm.Trial) -> dict[str, float]:
    stops = np.arange(trial.duration, CUE + WINDOW - trial.dt / 2, -WINDOW)
    found = np.array([position(ring.rates(trial, stop - WINDOW, stop)) for stop in stops])
    errors = np.abs(wrapped(found - trial.condition.labels["heading"]))
    error = errors.max() if errors.size else np.nan
    return {"error": error, "held": error <= 10, "rate": trial.rates("ring").mean()}
