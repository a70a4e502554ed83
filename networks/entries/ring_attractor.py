"""The checks, figure and text of ``ring-attractor``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap, plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..dynamics.angles import directions, position, scattered, tuning, wrapped
from ..dynamics.continuous_attractor import ContinuousAttractor, associate, traced
from ..dynamics.ring import CUE, add_ring, cue, ring_attractor
from ._measuring import loihi_check

_RING = directions(100)
_TOUR = tuning(_RING, _RING)
_INHIBITION = (0.3, 0.4, 0.5)


def _settled(model: ContinuousAttractor, cues: Floats, duration: float = 300) -> Floats:
    return model.run(cues, duration).values[-1]


def _errors(rates: Floats, wanted: Floats, preferred: Floats = _RING) -> Floats:
    return np.abs(wrapped(position(rates, preferred) - wanted))


def _width(weights: Floats) -> float:
    """Return the standard deviation of the weights over the angle between two cells."""
    return float(np.sqrt(np.average(wrapped(_RING[:, None] - _RING) ** 2, weights=weights)))


def _distinct(rates: Floats) -> int:
    """Count the packets that lie more than half a cell's spacing from the next."""
    found = np.sort(position(rates))
    return int((np.diff(found, append=found[0] + 360) > 1.8).sum())


def _learning(seeds: range) -> Iterator[Check]:
    plain, gated = associate(_TOUR), associate(_TOUR, gate=0.5)
    claim = "Width of the learned weights (degrees), for tuning of width 20"
    yield near(claim, _width(plain), 20 * np.sqrt(2), 0.01, basis="derived")
    claim = "Largest gap between the weights and a Gaussian, without and with gating"
    gaps = [np.abs(w - tuning(_RING, _RING, _width(w))).max() for w in (plain, gated)]
    yield within(claim, gaps, high=0.05, basis="own")
    narrow = tuning(_RING, _RING, 5)
    claim = "Traces broaden narrow tuning: width of the weights with traces of 0, 0.7 and 0.9"
    widths = [_width(associate(narrow, trace=trace)) for trace in (0, 0.7, 0.9)]
    yield ordered(claim, widths, "rising", basis="published")
    few = tuning(_RING, directions(10), 15)
    claim = "Traces smooth the weights from 10 positions: their roughness with the same traces"
    weights = [associate(few, trace=trace) for trace in (0, 0.7, 0.9)]
    roughness = [np.diff(w, 2).std() / w.mean() for w in weights]
    yield ordered(claim, roughness, "falling", basis="published")
    drifts = np.zeros(2)
    for seed in seeds:
        uneven = np.repeat(_TOUR, np.random.default_rng(seed).integers(1, 6, len(_TOUR)), axis=0)
        for k, depression in enumerate([False, True]):
            model = ContinuousAttractor(associate(uneven, depression=depression))
            drifts[k] += _errors(_settled(model, _TOUR[::5]), _RING[::5]).mean() / len(seeds)
    claim = "Mean drift (degrees) after 1 to 5 visits to each position, without and with depression"
    yield ordered(claim, list(drifts), "falling", basis="published")


def _holding(seeds: range) -> Iterator[Check]:
    weights = associate(_TOUR)
    packets = np.array([_settled(ContinuousAttractor(weights, i), _TOUR[21]) for i in _INHIBITION])
    claim = "Error (degrees) after 60 tau in the dark, with inhibition of 0.3, 0.4 and 0.5"
    yield within(claim, _errors(packets, _RING[21]).round(3), high=1.8, basis="own")
    claim = "Cells with a rate above 0.5, at the same levels"
    yield ordered(claim, list((packets > 0.5).sum(axis=1)), "falling", basis="own")
    found, broad = np.zeros((3, 2)), tuning(_RING, _RING, 40)
    for seed in seeds:
        rough = np.random.default_rng(seed).uniform(0.5, 1.5, weights.shape)
        for row, (tour, drop) in zip(found, [(broad, 0), (_TOUR, 0), (_TOUR, 20)], strict=True):
            rates = _settled(
                ContinuousAttractor(associate(tour) * rough, stabiliser=drop), tour[::2]
            )
            row += np.array([_errors(rates, _RING[::2]).mean(), _distinct(rates)]) / len(seeds)
    claim = "Mean drift (degrees) with irregular weights, without and with the stabiliser"
    yield ordered(claim, list(found[1:, 0]), "falling", basis="published")
    claim = (
        "Stable positions from 50 cues: with tuning of width 40, of 20, and with the stabiliser too"
    )
    yield ordered(claim, list(found[:, 1]), "rising", basis="published")


def _three_maps(rng: np.random.Generator) -> float:
    """Return the largest error of a packet in any of three maps of the same cells."""
    maps, cued = [rng.permutation(directions(600)) for _ in range(3)], directions(6)
    weights = associate(np.vstack([tuning(each, directions(200), 8) for each in maps]))
    model = ContinuousAttractor(
        weights, inhibition=0.12, recurrent_gain=3000, threshold=15, stabiliser=10
    )
    rates = _settled(model, np.array([tuning(each, cued, 8) for each in maps]), 100)
    return max(_errors(r, cued, each).max() for r, each in zip(rates, maps, strict=True))


def _two_packets(rng: np.random.Generator) -> Floats:
    """Cue a packet in each of two maps, push the first, and return each one's height and shift."""
    maps = [rng.permutation(directions(1000)) for _ in range(2)]
    tours = np.array([tuning(each, directions(200), 6) for each in maps])
    weights, forward = associate(np.vstack(list(tours))), tours[0].T @ traced(tours[0], 0.8)
    push = (forward - forward.T) / forward.max()
    model = ContinuousAttractor(
        weights, inhibition=0.1, recurrent_gain=3000, threshold=40, stabiliser=40
    )
    rates = model.run(np.maximum(tours[0, 30], tours[1, 140]), 80, lambda t, r: push @ r).values
    heights = (tours @ rates[-1] / tours.sum(axis=-1)).max(axis=1)
    shifts = [_errors(rates[-1], position(rates[0], each), each) for each in maps]
    return np.array([heights, shifts])


def _plane(rng: np.random.Generator) -> float:
    """Return the largest error of a packet on a torus."""
    grid = np.stack(np.meshgrid(directions(20), directions(20)), axis=-1).reshape(-1, 2)
    model = ContinuousAttractor(
        associate(tuning(grid, grid, 25)), inhibition=0.3, recurrent_gain=2000
    )
    places = rng.uniform(0, 360, (8, 2))
    return _errors(_settled(model, tuning(grid, places, 25), 100), places, grid).max()


def _objects(rng: np.random.Generator) -> tuple[float, float]:
    """Return the worst overlap of an object cued by its place, and the worst error the other way."""
    objects = rng.random((5, 200)).argsort(axis=1) < 20
    places = directions(5) + rng.uniform(-10, 10, 5)
    memories, spatial = np.hstack([tuning(_RING, places, 12), objects]), np.arange(300) < 100
    weights = np.minimum(memories.T @ memories, 1)  # Or cells that objects share would dominate.
    model = ContinuousAttractor(weights, recurrent_gain=1000, threshold=10)
    what, where = _settled(model, np.array([memories * spatial, memories * ~spatial]), 100)
    overlaps = [overlap(r[~spatial], stored) for r, stored in zip(what, objects, strict=True)]
    return np.min(overlaps), _errors(where[:, spatial], places).max()


def _extensions(seeds: range) -> Iterator[Check]:
    maps, packets, plane, objects = (
        np.array([measure(np.random.default_rng(seed)) for seed in seeds])
        for measure in (_three_maps, _two_packets, _plane, _objects)
    )
    claim = "Three maps in 600 cells: largest error (degrees) of a packet in any"
    yield within(claim, maps.max(), high=10, basis="own")
    claim = "Packets in two maps are active together: the lowest mean rate of either"
    yield within(claim, packets[:, 0].min(), low=0.5, basis="own")
    pushed, other = packets[:, 1].mean(axis=0)
    yield within("Degrees that one of them moves when pushed", pushed, low=10, basis="own")
    yield within("The other's drift meanwhile, as a share", other / pushed, high=0.5, basis="own")
    claim = "A plane of 20 by 20 cells, 18 degrees apart: largest error (degrees)"
    yield within(claim, plane.max(), high=9, basis="own")
    claim = "Five objects stored with places: lowest overlap of an object recalled from its place"
    yield within(claim, objects[:, 0].min(), low=0.9, basis="own")
    claim = "Largest error (degrees) of a place recalled from its object"
    yield within(claim, objects[:, 1].max(), high=3.6, basis="own")


def _spiking(quick: bool) -> Iterator[Check]:
    headings = scattered(12 if quick else 60)
    task, ring = ring_attractor(headings), add_ring(nm.Network(dt=0.5))
    result = nm.simulate(task)
    claim = "Spiking: the farthest that any heading strays in 2 s (degrees)"
    yield within(claim, task.measure(result)["error"].max(), high=10, basis="own")
    spiking = ring.rates(result.trial(1), CUE + 500, CUE + 1000)
    wanted = ring.model.run(CUE + 750, cue(headings[1], 64), filtered=True).values[-1]
    claim = "Spiking: cosine between the packet and that of the threshold-linear ring"
    yield within(claim, overlap(spiking, wanted), low=0.98, basis="own")
    claim = "Spiking: the packet's peak rate, against that ring's"
    yield near(claim, spiking.max(), wanted.max(), 0.1, basis="derived")
    yield loihi_check(ring_attractor())


def _checks(quick: bool) -> Iterator[Check]:
    seeds = range(2 if quick else 6)
    yield from _learning(seeds)
    yield from _holding(seeds)
    yield from _extensions(seeds)
    yield from _spiking(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    weights = associate(_TOUR)
    left.plot(_RING, _TOUR[50], label="tuning")
    left.plot(_RING, weights[50], label="weights")
    left.set(title="The cell at 180 degrees", xlabel="direction (degrees)")
    for level in _INHIBITION:
        middle.plot(_RING, _settled(ContinuousAttractor(weights, level), _TOUR[50]), label=level)
    middle.set(title="Packets in the dark", xlabel="direction (degrees)", ylabel="rate")
    left.legend(frameon=False)
    middle.legend(title="inhibition", frameon=False)
    plots.raster(nm.simulate(ring_attractor(180)).trial(), ax=right)
    right.axvspan(0, CUE, color="0.92", zorder=0)
    right.set_title("The spiking ring, cued at 180 degrees")


ENTRY = Entry(
    summary="A ring of cells learns to hold a packet of activity at any heading",
    source="Stringer, Trappenberg, Rolls and de Araujo 2002, as in Rolls 2016",
    notes="""
        `associate` learns weights from a tour of positions, and `ContinuousAttractor` is the sigmoid
        network that runs on them; the source gives no constants, so those are ours. Together they can
        also store several maps, a plane, or places joined to objects. `ring_attractor` is the portable
        [conversion](rate-models.md) of a threshold-linear ring with the same learned weights, and
        `add_ring` adds it to your own network. Depression lessens the drift that random gaps in training
        cause, but hardly lessens the drift that comes from training one half of the ring more than the
        other.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import ContinuousAttractor, associate, ring_attractor
        from neuromorph.networks.dynamics import directions, position, tuning

        cells = directions(100)
        ring = ContinuousAttractor(associate(tuning(cells, positions=cells)))
        assert abs(position(ring.run(tuning(cells, 75), duration=200).values[-1]) - 75) < 2

        task = ring_attractor(heading=75)
        assert task.measure(nm.simulate(task))["error"] < 10
    """,
    checks=_checks,
    draw=_draw,
    task=ring_attractor,
)
