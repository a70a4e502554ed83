"""Checks of continuous attractors that hold several maps, a plane, or objects in places."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from neuromorph.analysis import overlap
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, within

from ..dynamics.angles import directions, position, tuning, wrapped
from ..dynamics.continuous_attractor import ContinuousAttractor, associate, traced

_SYSTEM = "Rolls: multiple maps and mixed attractors"
_PLACES = directions(200)


def _over_seeds(measure: Callable[[np.random.Generator], ArrayLike], quick: bool) -> Floats:
    return np.array([measure(np.random.default_rng(seed)) for seed in range(1 if quick else 6)])


def _tours(rng: np.random.Generator, maps: int) -> Floats:
    """Return the rates of 1,000 cells as (map, place, cell). Each map deals out its places anew."""
    tour = tuning(directions(1000), _PLACES, 6)
    return np.array([rng.permutation(tour, axis=1) for _ in range(maps)])


def _matches(tours: Floats, rates: Floats) -> Floats:
    """Return the mean rate of the cells of each place, as (map, place).

    The best match is the packet's place. A population vector would be thrown off by the cells of
    another map's packet, which lie scattered over this one.
    """
    return tours @ rates / tours.sum(axis=-1)


def _map_error(rng: np.random.Generator, learned: bool, cues: int) -> float:
    """Return the largest error of a packet in any of ten maps; 180 if it has left its map or died."""
    tours = _tours(rng, 10)
    training = tours if learned else _tours(rng, 10)
    weights = associate(training[:, ::2].reshape(-1, 1000))
    model = ContinuousAttractor(
        weights, weights.mean() + 0.01, recurrent_gain=15_000, threshold=20, stabiliser=20
    )
    cued = rng.choice(len(_PLACES), cues, replace=False)
    ends, errors = model.run(tours[:, cued], 100).values[-1], []
    for own, k in np.ndindex(ends.shape[:2]):
        matches = _matches(tours, ends[own, k])
        alone = np.array_equal(np.flatnonzero(matches.max(axis=1) > 0.5), [own])
        error = abs(float(wrapped(_PLACES[matches[own].argmax()] - _PLACES[cued[k]])))
        errors.append(error if alone else 180)
    return max(errors)


def many_maps(quick: bool, learned: bool = True) -> Check:
    """Check that each of ten maps holds a packet by itself. Unless `learned`, ten others were."""
    claim = (
        "Ten maps in 1,000 cells: largest error (degrees) of a packet in any, "
        "or 180 unless its own map alone is active"
    )
    errors = _over_seeds(lambda rng: _map_error(rng, learned, 1 if quick else 2), quick)
    return within(claim, errors.max(), high=10, basis="own").as_main(_SYSTEM)


def _two_packets(rng: np.random.Generator) -> Floats:
    """Cue a packet in each of two maps, push the first, and return each one's height and shift."""
    tours = _tours(rng, 2)
    weights, forward = associate(np.vstack(list(tours))), tours[0].T @ traced(tours[0], 0.8)
    push = (forward - forward.T) / forward.max()
    model = ContinuousAttractor(
        weights, inhibition=0.1, recurrent_gain=3000, threshold=40, stabiliser=40
    )
    rates = model.run(np.maximum(tours[0, 30], tours[1, 140]), 80, lambda t, r: push @ r).values
    before, after = _matches(tours, rates[0]), _matches(tours, rates[-1])
    shifts = wrapped(_PLACES[after.argmax(axis=1)] - _PLACES[before.argmax(axis=1)])
    return np.array([after.max(axis=1), np.abs(shifts)])


def _plane(rng: np.random.Generator) -> list[float]:
    """Return the largest error of a packet on a torus, and how far and how true it is steered."""
    grid = np.stack(np.meshgrid(directions(20), directions(20)), axis=-1).reshape(-1, 2)
    tour, places = tuning(grid, grid, 25), rng.uniform(0, 360, (8, 2))
    model = ContinuousAttractor(associate(tour), inhibition=0.3, recurrent_gain=2000)
    cues = tuning(grid, places, 25)
    held = position(model.run(cues, 100).values[-1], grid)
    # Synapses of three terms: a sender 18 degrees back, the receiver, and a cell for the course.
    courses = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    weights = np.array([tour.T @ tuning(grid, grid - 18 * each, 25) for each in courses])
    weights /= weights.max()
    rates = model.run(cues[:4], 100, lambda t, r: (weights @ r[..., None])[..., 0]).values
    moved = wrapped(position(rates[-1], grid) - position(rates[0], grid)) @ [1, 1j]
    astray = np.angle(moved / (courses @ [1, 1j]), deg=True)
    return [np.abs(wrapped(held - places)).max(), np.abs(moved).min(), np.abs(astray).max()]


def _objects(rng: np.random.Generator) -> tuple[float, float]:
    """Return the worst overlap of an object cued by its place, and the worst error the other way."""
    objects = rng.random((5, 200)).argsort(axis=1) < 20
    places = directions(5) + rng.uniform(-10, 10, 5)
    memories = np.hstack([tuning(directions(100), places, 12), objects])
    spatial = np.arange(300) < 100
    weights = np.minimum(memories.T @ memories, 1)  # Or cells that objects share would dominate.
    model = ContinuousAttractor(weights, recurrent_gain=1000, threshold=10)
    what, where = model.run(np.array([memories * spatial, memories * ~spatial]), 100).values[-1]
    overlaps = [overlap(r[~spatial], stored) for r, stored in zip(what, objects, strict=True)]
    return np.min(overlaps), np.abs(wrapped(position(where[:, spatial]) - places)).max()


def map_checks(quick: bool) -> Iterator[Check]:
    """Check several maps, two packets at once, a plane, and objects in places."""
    yield many_maps(quick)
    packets, plane, objects = (_over_seeds(f, quick) for f in (_two_packets, _plane, _objects))
    claim = "Packets in two maps are active together: the lowest mean rate of either"
    yield within(claim, packets[:, 0].min(), low=0.5, basis="own").as_main(_SYSTEM)
    pushed, other = packets[:, 1].mean(axis=0)
    claim = "Degrees that one of them moves when pushed"
    yield within(claim, pushed, low=10, basis="own").as_main(_SYSTEM)
    claim = "The other's drift meanwhile, as a share"
    yield within(claim, other / pushed, high=0.1, basis="own").as_main(_SYSTEM)
    claim = "A plane of 20 by 20 cells, 18 degrees apart: largest error (degrees)"
    yield within(claim, plane[:, 0].max(), high=9, basis="own").as_main(_SYSTEM)
    claim = "Synapses of three terms steer a packet on it: fewest degrees moved on four courses"
    yield within(claim, plane[:, 1].min(), low=18, basis="own")
    claim = "Largest angle (degrees) between a course and the packet's path"
    yield within(claim, plane[:, 2].max(), high=15, basis="own")
    claim = "Five objects stored with places: lowest overlap of an object recalled from its place"
    yield within(claim, objects[:, 0].min(), low=0.9, basis="own").as_main(_SYSTEM)
    claim = "Largest error (degrees) of a place recalled from its object"
    yield within(claim, objects[:, 1].max(), high=3.6, basis="own").as_main(_SYSTEM)
