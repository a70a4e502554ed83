"""The claims and the figure of the ring attractor, and of its maps, planes and mixtures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

import neuromorph as nm
from neuromorph.analysis import overlap
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, Entry, near, ordered, within

from .bearings import directions, position, tuning, wrapped
from .continuous import ContinuousAttractor, associate
from .spiking_ring import CUE, add_ring, cue, loihi_check, ring_attractor

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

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


def _learning() -> Iterator[Check]:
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
    uneven = np.vstack([_TOUR, _TOUR[:50]])
    claim = "Mean drift (degrees) if half the ring is trained twice, without and with depression"
    models = (ContinuousAttractor(associate(uneven, depression=d)) for d in (False, True))
    drifts = [_errors(_settled(model, _TOUR[::5]), _RING[::5]).mean() for model in models]
    yield ordered(claim, drifts, "falling", basis="published")


def _holding(seeds: range) -> Iterator[Check]:
    weights = associate(_TOUR)
    packets = np.array([_settled(ContinuousAttractor(weights, i), _TOUR[21]) for i in _INHIBITION])
    claim = "Error (degrees) after 60 tau in the dark, with inhibition of 0.3, 0.4 and 0.5"
    yield within(claim, _errors(packets, _RING[21]).round(3), high=1.8, basis="own")
    claim = "Cells with a rate above 0.5, at the same levels"
    yield ordered(claim, list((packets > 0.5).sum(axis=1)), "falling", basis="own")
    found = np.zeros((3, 2))
    for seed in seeds:
        rough = weights * np.random.default_rng(seed).uniform(0.5, 1.5, weights.shape)
        for row, (w, drop) in zip(found, [(weights, 0), (rough, 0), (rough, 20)], strict=True):
            rates = _settled(ContinuousAttractor(w, stabiliser=drop), _TOUR[::2])
            row += np.array([_errors(rates, _RING[::2]).mean(), _distinct(rates)]) / len(seeds)
    claim = "Mean drift (degrees) with irregular weights, with the stabiliser too, and with neither"
    yield ordered(claim, list(found[[1, 2, 0], 0].round(3)), "falling", basis="published")
    claim = "Stable positions from 50 cues with irregular weights, without and with the stabiliser"
    yield ordered(claim, list(found[1:, 1]), "rising", basis="published")


def _maps(seeds: range) -> Iterator[Check]:
    cells, cued = directions(600), directions(6)
    errors, pairs = [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        maps = [rng.permutation(cells) for _ in range(3)]
        weights = associate(np.vstack([tuning(each, cells[::3], 8) for each in maps]))
        model = ContinuousAttractor(weights, inhibition=0.12, gain=3000, threshold=15, stabiliser=10)
        cues = np.array([tuning(each, cued, 8) for each in maps])
        for rates, each in zip(_settled(model, cues, 100), maps, strict=True):
            errors.append(_errors(rates, cued, each))
    claim = "Three maps in 600 cells: largest error (degrees) of a packet in any"
    yield within(claim, np.max(errors), high=10, basis="own")


def _spiking(quick: bool) -> Iterator[Check]:
    headings = np.arange(12 if quick else 60) * 137.5 % 360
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
    yield from _learning()
    yield from _holding(seeds)
    yield from _maps(seeds)
    yield from _spiking(quick)


def _draw(figure: FigureBase) -> None:
    from neuromorph.analysis import plots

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
        Portable. `associate` learns weights from a tour of positions, and `ContinuousAttractor` is
        the book's sigmoid network; the book gives no constants, so those are ours. The same two
        hold several maps, a plane, or places joined to objects. The spiking form is the
        [conversion](rate-models.md) of a threshold-linear ring with the same learned weights, and
        `add_ring` adds it to your own network.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import ContinuousAttractor, associate, ring_attractor
        from neuromorph.networks.dynamics.bearings import directions, position, tuning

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
