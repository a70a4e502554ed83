"""A portable spiking ring whose packet is moved by combination cells (Stringer et al. 2002)."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.theory.conversion import Conversion, to_spikes
from neuromorph.theory.threshold_linear import ThresholdLinear
from neuromorph.values import per_cell, require, scalar, whole

from ..arguments import at_least
from .angles import directions, position, speed, tuning, wrapped
from .continuous_attractor import associate, traced
from .ring import CUE, WINDOW, rate_form

ONSET, SETTLING, REST = 400.0, 300.0, 700.0
"""In ms: the start of the rotation, the time allowed to follow a change, and the rest at the end."""

_ROTATIONS = (0.25, -0.5, 1.0, -0.25, 0.5, -1.0)
_STEERING = 0.6  # The summed weight from the combination cells behind a unit of the ring.
_TOGETHER = 0.1  # The Hebbian weight from which two cells count as having fired together.


def _steered_form(units: int, trace: float) -> ThresholdLinear:
    """Return the ring, then the clockwise and the anticlockwise combination cells.

    The inputs are the ring's own, and then the two rotation cells. A rotation cell excites all of its
    combination cells, and the ring inhibits those that its active cells never fired with. So the
    ones under the packet fire in proportion to the rotation, with no multiplying synapse.
    """
    ring, preferred = rate_form(units), directions(units)
    tour = tuning(preferred, preferred)
    gate = (associate(tour) < _TOGETHER) * -64 / units
    forward = tour.T @ traced(tour, trace ** (64 / units))
    # What the tour the other way has taught is subtracted, so turning keeps the packet's height.
    push = _STEERING * (forward - forward.T) / forward.sum(axis=1, keepdims=True)
    none = np.zeros_like(gate)
    weights = np.block([[ring.weights, push, -push], [gate, none, none], [gate, none, none]])
    inputs = np.hstack([np.eye(3 * units, units), np.repeat(np.eye(3)[:, 1:], units, axis=0)])
    return ThresholdLinear(weights, np.append(ring.bias, np.zeros(2 * units)), inputs, ring.tau)


def path_integration(
    rotation: ArrayLike = _ROTATIONS,
    heading: float = 75.0,
    *,
    turn_duration: float = 1000.0,
    trace: float = 0.8,
    units: int = 64,
    cells_per_unit: int = 1,
    dt: float = 0.25,
) -> nm.Task:
    """Cue a heading, rotate in the dark from 400 ms on, and then rest for 700 ms.

    The first third of the population ``"cells"`` is the ring. Then come the combination cells for
    clockwise rotation, and those for anticlockwise rotation. The measures are ``turned``, the
    degrees from the cue to the packet's last place; ``speed`` (degrees a second, from 300 ms into
    the rotation); ``gain``, the speed divided by the rotation; and ``drift``, the degrees that the
    packet moves in the last 400 ms.

    Args:
        rotation: The rate of the clockwise cell, which raises the heading, or if negative that of
            the anticlockwise one: from -1 to 1. Trials take several in turn.
        heading: The cue in degrees.
        turn_duration: How long the rotation lasts, in ms.
        trace: The share of a combination cell's trace that is left after 1/64 of a turn in training.
        units: The number of preferred directions.
        cells_per_unit: The number of cells of each kind for each of them.
        dt: The time step in ms.
    """
    rotations = np.atleast_1d(per_cell(rotation, "", "path_integration: rotation"))
    whole(len(rotations), "path_integration: the number of rotations", 1)
    require(np.abs(rotations) <= 1, rotations, "path_integration: rotation", "", "from -1 to 1")
    heading = scalar(heading, "", "path_integration: heading")
    trace = scalar(trace, "", "path_integration: trace")
    require(0 <= trace < 1, trace, "path_integration: trace", "", "from 0 to below 1")
    stop = ONSET + at_least(turn_duration, SETTLING + WINDOW, "path_integration: turn_duration")
    cells = to_spikes(
        _steered_form(whole(units, "path_integration: units", 16), trace),
        cells_per_unit=cells_per_unit,
        max_rate=400,
        tau_m=20,
        input_rate=400,
        network=nm.Network(dt=dt),
        name="cells",
    )
    conditions = [
        nm.Condition(
            f"rotation {turn:+g}",
            cells.stimuli(_protocol(heading, turn, stop, units), stop, seed),
            {"rotation": turn, "heading": heading},
        )
        for seed, turn in enumerate(rotations)
    ]
    turning = [nm.Goal("gain", at_least=80)] if rotations[0] else []
    return nm.Task(
        cells.network,
        stop + REST,
        conditions=conditions,
        readout=partial(_read_out, cells, stop),
        margins={"drift": 2.0} | ({"gain": nm.Margin(relative=0.05)} if rotations.any() else {}),
        goals=[*turning, nm.Goal("drift", at_most=5)],
    )


def _protocol(heading: float, turn: float, stop: float, units: int) -> nm.Schedule:
    cue = np.append(0.5 * tuning(directions(units), heading), [0, 0])
    rotating = np.append(np.zeros(units), np.maximum([turn, -turn], 0))
    return nm.Schedule([0, CUE, ONSET, stop], [cue, 0, rotating, 0])


def _path(cells: Conversion, trial: nm.Trial) -> tuple[Floats, Floats]:
    """Return times (ms) from the end of the cue on, and the packet's unwrapped angle at each."""
    times, states = cells.states(trial, every=40 * trial.dt)
    dark = times >= CUE
    path = position(states[dark, : cells.model.units // 3])
    return times[dark], np.asarray(np.unwrap(path, period=360), float)


def _read_out(cells: Conversion, stop: float, trial: nm.Trial) -> dict[str, float | None]:
    if trial.duration < stop + REST - trial.dt / 2:
        return dict.fromkeys(["turned", "speed", "gain", "drift"])
    turn, start = trial.condition.labels["rotation"], trial.condition.labels["heading"]
    times, path = _path(cells, trial)
    steady = (times >= ONSET + SETTLING) & (times <= stop)
    found = float(speed(times[steady], path[steady]))
    return {
        "turned": path[-1] - path[0] + float(wrapped(path[0] - start)),
        "speed": found,
        "gain": found / turn if turn else None,
        "drift": float(np.ptp(path[times >= stop + SETTLING])),
    }
