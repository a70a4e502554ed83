"""Rotation cells move a continuous attractor's packet in the dark (Stringer and others 2002)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.errors import unknown_name
from neuromorph.theory.integration import Trajectory, over_time
from neuromorph.values import require, require_size, scalar, whole

from .angles import directions, tuning, wrapped
from .continuous_attractor import ContinuousAttractor, associate, traced

Mechanism: TypeAlias = Literal["sigma-pi", "modulation", "combination"]
Drive: TypeAlias = Callable[[Floats, Floats], Floats]
"""The ring's input, from its rates and those of the clockwise and the anticlockwise cell."""

_GAIN = 100.0


class PathIntegrator:
    """A `ring` in which rotation cells move the packet. Training turns it each way, one unit a step.

    Args:
        units: The number of preferred directions, each with one head-direction cell.
        width: The standard deviation of their tuning, in degrees.
        trace: The share of its last value that a sender's trace keeps in a step.
        mechanism: ``"sigma-pi"`` synapses multiply the rates of a head-direction and a rotation
            cell. With ``"modulation"`` a rotation cell strengthens the recurrent weights that point
            its way. With ``"combination"`` a competitive layer learns pairs of direction and
            rotation, and drives the ring through ordinary synapses.
        seed: Decides the competitive layer's start and order of training.
    """

    def __init__(
        self,
        units: int = 100,
        *,
        width: float = 20.0,
        trace: float = 0.9,
        mechanism: Mechanism = "sigma-pi",
        seed: int = 0,
    ) -> None:
        preferred = directions(units)
        rates = tuning(preferred, preferred, width)
        self.ring, tours = ContinuousAttractor(associate(rates)), np.stack([rates, rates[::-1]])
        if mechanism == "sigma-pi":
            self._drive = _gated(np.stack([tour.T @ traced(tour, trace) for tour in tours]))
        elif mechanism == "modulation":
            ahead = wrapped(preferred[:, None] - preferred)
            self._drive = _gated(self.ring.weights * np.stack([ahead > 0, ahead < 0]))
        elif mechanism == "combination":
            self._drive = _combination_cells(tours, trace, whole(seed, "PathIntegrator: seed"))
        else:
            raise unknown_name("mechanism", mechanism, get_args(Mechanism))

    def run(self, heading: float, rotation: ArrayLike | nm.Schedule, duration: float) -> Trajectory:
        """Return the ring's rates over `duration` ms in the dark, from a packet at `heading`.

        `rotation` is the rate of the clockwise cell, which raises the heading, or if negative that
        of the anticlockwise one: a number from -1 to 1, or a `Schedule` of them.
        """
        turn = over_time(rotation, self.ring.tau / 5, "", "rotation")
        rates = [turn(t) for t in (rotation.times if isinstance(rotation, nm.Schedule) else [0])]
        require_size(rates[0].squeeze(), 1, "rotation")
        require(np.abs(rates) <= 1, np.array(rates), "rotation", "", "from -1 to 1")
        cue = tuning(directions(len(self.ring.weights)), scalar(heading, "", "heading"))
        return self.ring.run(
            cue, duration, lambda t, r: self._drive(r, np.maximum(turn(t) * [1, -1], 0))
        )


def _gated(weights: Floats) -> Drive:
    """Let each rotation cell multiply the input through its own (post, pre) weights."""
    scaled = weights * (_GAIN / weights.shape[-1] / weights.max())
    return lambda r, rotation: rotation @ (scaled @ r)


def _combination_cells(tours: Floats, trace: float, seed: int) -> Drive:
    """Train one competitive cell for each cell of the ring, and their synapses onto it."""
    rng, cells = np.random.default_rng(seed), tours.shape[-1]
    seen = tours / np.linalg.norm(tours, axis=-1, keepdims=True)
    samples = np.hstack([np.vstack(list(seen)), np.repeat(np.eye(2), cells, axis=0)])
    inward = rng.random((cells, cells + 2))
    wins = np.zeros(cells)
    for sample in rng.permutation(np.tile(samples, (10, 1))):
        # A cell that has won often is handicapped, so that all of them come into use.
        winner = np.argmin((wins + 1e-3) * np.linalg.norm(inward - sample, axis=1))
        wins[winner] += 1
        inward[winner] += max(1 / wins[winner], 0.2) * (sample - inward[winner])
    threshold = np.linalg.norm(inward[:, :cells], axis=1)  # Direction alone never passes this.

    def respond(r: Floats, rotation: Floats) -> Floats:
        direction = r / np.linalg.norm(r, axis=-1, keepdims=True)
        return np.maximum(
            direction @ inward[:, :cells].T + inward[:, cells:] @ rotation - threshold, 0
        )

    outward = sum(
        tour.T @ traced(respond(tour, rotation), trace)
        for tour, rotation in zip(tours, np.eye(2), strict=True)
    )
    weights = 4 * _GAIN / cells * outward / np.max(outward)
    return lambda r, rotation: weights @ respond(r, rotation)
