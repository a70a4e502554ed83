"""Two oppositely shifted rings that integrate head velocity (Xie, Hahnloser and Seung 2002)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.theory.conversion import Conversion, to_spikes
from neuromorph.theory.threshold_linear import ThresholdLinear
from neuromorph.values import per_cell, positive, require, scalar, whole

from ..arguments import at_least
from .angles import directions, position, speed, wrapped

CUE, ONSET, STEADY = 100.0, 400.0, 700.0
"""In ms: the end of the cue, the start of the turn, and the time from which its speed is fitted."""

_TURNS = tuple(np.linspace(-0.25, 0.25, 11).round(2))


@dataclass(frozen=True)
class DoubleRing:
    """A left and a right ring of threshold-linear units, with the drives 1 - h and 1 + h.

    Within a ring the weights are ``j0 + j1 cos``, shifted by `phi` degrees, and between the rings
    ``k0 + k1 cos``, shifted by `psi` the other way. Each ring has `units` units, and `tau` is in ms.
    """

    units: int = 60
    j0: float = -60.0
    j1: float = 80.0
    k0: float = -5.0
    k1: float = 80.0
    phi: float = 80.0
    psi: float = 50.0
    tau: float = 80.0

    def __post_init__(self) -> None:
        whole(self.units, "DoubleRing: units", 16)
        for name in ("j0", "j1", "k0", "k1", "phi", "psi"):
            scalar(getattr(self, name), "", f"DoubleRing: {name}")
        positive(self.tau, "ms", "DoubleRing: tau")

    @property
    def model(self) -> ThresholdLinear:
        """The left ring, then the right. The inputs are h, and a cue's cosine and sine."""
        theta = np.radians(directions(self.units))
        y, phi, psi = theta[:, None] - theta, np.radians(self.phi), np.radians(self.psi)
        weights = np.block(
            [
                [self.j0 + self.j1 * np.cos(y - phi), self.k0 + self.k1 * np.cos(y + psi)],
                [self.k0 + self.k1 * np.cos(y - psi), self.j0 + self.j1 * np.cos(y + phi)],
            ]
        )
        both = np.tile(theta, 2)
        inputs = np.column_stack([np.repeat([-1, 1], self.units), np.cos(both), np.sin(both)])
        return ThresholdLinear(weights / self.units, 1, inputs, self.tau)


def heading_of(states: Floats) -> Floats:
    """Return the heading in degrees that each row of both rings' activity stands for."""
    return position(states, np.tile(directions(states.shape[-1] // 2), 2))


def _protocol(heading: float, turn: float) -> nm.Schedule:
    """Return the inputs that cue a heading, wait, and then hold h at `turn`."""
    angle = np.radians(heading)
    cue = [0, 0.1 * np.cos(angle), 0.1 * np.sin(angle)]
    return nm.Schedule([0, CUE, ONSET], [cue, 0, [turn, 0, 0]])


def add_double_ring(
    network: nm.Network, name: str = "rings", *, units: int = 60, cells_per_unit: int = 1
) -> Conversion:
    """Add the spiking form of `DoubleRing`, with its published weights, to a network."""
    return to_spikes(
        DoubleRing(units).model,
        scale=0.2,
        cells_per_unit=cells_per_unit,
        max_rate=400,
        tau_m=8,  # Short, so that the cells ahead of a fast packet recover from inhibition in time.
        input_scale=[1, 0.2, 0.2],
        signed=True,
        network=network,
        name=name,
    )


def head_direction(
    turn: ArrayLike = _TURNS,
    heading: ArrayLike = 100.0,
    *,
    turn_duration: float = 1000.0,
    units: int = 60,
    cells_per_unit: int = 1,
    dt: float = 0.25,
) -> nm.Task:
    """Cue the population ``"rings"`` with a heading, and from 400 ms on give it a steady turn.

    The measures are ``speed`` (degrees a second, from 300 ms into the turn); ``gain``, the speed divided
    by -h; and if h is 0, ``error``, the farthest that the packet strays from the heading (degrees).

    Args:
        turn: h, from -1 to 1; trials take several in turn. Above 0 it lowers the heading.
        heading: The cue in degrees; one, or one for each trial.
        turn_duration: How long the turn lasts, in ms.
        units: The number of preferred directions in each ring.
        cells_per_unit: The number of cells for each of them.
        dt: The time step in ms.
    """
    turns = np.atleast_1d(per_cell(turn, "", "head_direction: turn"))
    headings = np.atleast_1d(per_cell(heading, "", "head_direction: heading"))
    require(np.abs(turns) <= 1, turns, "head_direction: turn", "", "from -1 to 1")
    if not (turns.size and headings.size) or len({turns.size, headings.size} - {1}) > 1:
        raise nm.ModelError(
            f"head_direction has {turns.size} turns and {headings.size} headings. Give a single "
            "turn, a single heading, or as many of both."
        )
    turn_duration = at_least(turn_duration, 400, "head_direction: turn_duration")
    rings = add_double_ring(nm.Network(dt=dt), units=units, cells_per_unit=cells_per_unit)
    total = ONSET + turn_duration
    conditions = [
        nm.Condition(
            f"turn {h:+g} from {start:g}",
            rings.stimuli(_protocol(start, h), total, seed),
            {"turn": h, "heading": start},
        )
        for seed, (h, start) in enumerate(zip(*np.broadcast_arrays(turns, headings), strict=True))
    ]
    turning = [nm.Goal("gain", at_least=2000)] if turns[0] else [nm.Goal("error", at_most=10)]
    return nm.Task(
        rings.network,
        total,
        conditions=conditions,
        readout=partial(_read_out, rings),
        margins={"gain": nm.Margin(relative=0.05)} if turns.any() else {"error": 2.0},
        goals=turning,
    )


def _read_out(rings: Conversion, trial: nm.Trial) -> dict[str, float | None]:
    turn, start = trial.condition.labels["turn"], trial.condition.labels["heading"]
    times, states = rings.states(trial, every=20 * trial.dt)
    path, steady = heading_of(states), times >= STEADY
    if steady.sum() < 2:
        return dict.fromkeys(["speed", "gain", "error"])
    found = float(speed(times[steady], path[steady]))
    return {
        "speed": found,
        "gain": -found / turn if turn else None,
        "error": None if turn else np.abs(wrapped(path[times >= ONSET] - start)).max(),
    }
