"""The checks, figure and text of ``ring-attractor``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import overlap, plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..dynamics.angles import directions, position, scattered, tuning, wrapped
from ..dynamics.continuous_attractor import ContinuousAttractor, associate
from ..dynamics.ring import CUE, add_ring, cue, ring_attractor
from ._maps import many_maps, map_checks
from ._measuring import loihi_check
from ._nmda_ring import delayed_response, nmda_checks, untuned_control

_RING = directions(100)
_TOUR = tuning(_RING, _RING)
_INHIBITION = (0.3, 0.4, 0.5)


def _settled(model: ContinuousAttractor, cues: Floats, duration: float = 300) -> Floats:
    return model.run(cues, duration).values[-1]


def _errors(rates: Floats, wanted: Floats) -> Floats:
    return np.abs(wrapped(position(rates) - wanted))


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
    visits = (np.random.default_rng(seed).integers(1, 6, len(_TOUR)) for seed in seeds)
    claim = "Mean drift (degrees) after 1 to 5 visits to each position, without and with depression"
    drifts = np.mean([_drifts(each) for each in visits], axis=0)
    yield ordered(claim, list(drifts), "falling", basis="published")
    claim = "The same after 5 visits to one half of the ring, and 1 to the other"
    drifts = _drifts(np.where(_RING < 180, 5, 1))
    yield ordered(claim, list(drifts), "falling", basis="published").known_miss(
        "Depression evens out the sum of each cell's weights, but a cell near the border still gets "
        "its strongest ones from the half that was visited more, which draws the packet in."
    )


def _drifts(visits: ArrayLike) -> Floats:
    """Return the mean drift after so many visits to each position, without and with depression."""
    tour = np.repeat(_TOUR, np.asarray(visits), axis=0)
    models = (ContinuousAttractor(associate(tour, depression=each)) for each in (False, True))
    return np.array([_errors(_settled(model, _TOUR[::5]), _RING[::5]).mean() for model in models])


def _holds(quick: bool, shuffled: bool = False) -> Check:
    """Check that a packet outlasts its cue. Shuffled training leaves no cells as neighbours."""
    tour = np.random.default_rng(0).permuted(_TOUR, axis=1) if shuffled else _TOUR
    cued = scattered(6 if quick else 30)
    packets = (
        _settled(ContinuousAttractor(associate(tour), level), tuning(_RING, cued))
        for level in _INHIBITION
    )
    # The population vector would still point to the faint remains of a packet that has died.
    errors = [np.where(r.max(axis=1) > 0.5, _errors(r, cued), 180).max() for r in packets]
    claim = (
        "Largest error (degrees; 180 if no cell's rate is above 0.5) after 60 tau in the dark, "
        "with inhibition of 0.3, 0.4 and 0.5"
    )
    check = within(claim, np.round(errors, 3), high=1.8, basis="own")
    return check.as_main("Rolls: continuous attractor")


def _holding(seeds: range) -> Iterator[Check]:
    weights = associate(_TOUR)
    packets = np.array([_settled(ContinuousAttractor(weights, i), _TOUR[21]) for i in _INHIBITION])
    claim = "Cells with a rate above 0.5, with inhibition of 0.3, 0.4 and 0.5"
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
    yield _holds(quick)
    yield from _learning(seeds)
    yield from _holding(seeds)
    yield from map_checks(quick)
    yield from _spiking(quick)
    yield from nmda_checks(quick)


def _draw(figure: Canvas) -> None:
    left, middle, right, last = figure.subplots(1, 4)
    weights = associate(_TOUR)
    left.plot(_RING, _TOUR[50], label="tuning")
    left.plot(_RING, weights[50], label="weights")
    left.set(title="The cell at 180 degrees", xlabel="direction (degrees)")
    for level in _INHIBITION:
        middle.plot(_RING, _settled(ContinuousAttractor(weights, level), _TOUR[50]), label=level)
    middle.set(title="Packets in the dark", xlabel="direction (degrees)", ylabel="rate")
    for ax, title in ((left, None), (middle, "inhibition")):
        ax.set(ylim=(-0.05, 1.45), yticks=[0, 0.5, 1])
        columns = 3 if title else 1
        ax.legend(title=title, frameon=False, ncols=columns, handlelength=0.8, columnspacing=0.6)
    plots.raster(nm.simulate(ring_attractor(180)).trial(), ax=right)
    right.axvspan(0, CUE, color="0.92", zorder=0)
    right.set_title("The portable ring")
    result = delayed_response([180], cells=2048, delay=2000)
    plots.raster(result.trial(), "ring", ax=last).set_title("The NMDA ring")


ENTRY = Entry(
    summary="A ring of cells learns to hold a packet of activity at any heading",
    source="Stringer, Trappenberg, Rolls and de Araujo 2002, as in Rolls 2016",
    notes="""
        `associate` learns weights from a tour of positions, and `ContinuousAttractor` is the sigmoid
        network that runs on them; the source gives no constants, so those are ours. Together they can
        also store several maps, a plane, or places joined to objects. `ring_attractor` is the portable
        [conversion](rate-models.md) of a threshold-linear ring with the same learned weights, and
        `add_ring` adds it to your own network.

        `add_nmda_ring` adds the cortical ring of Compte et al. (2000), at any size: noisy excitatory and
        inhibitory cells with conductances, which rest at a few hertz until a cue starts a packet. NMDA
        currents then keep the packet firing, while noise makes it wander. With 1,024 cells or fewer,
        half the published size, noise often ends it within seconds. This ring is not portable.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import ContinuousAttractor, associate, ring_attractor
        from neuromorph.networks.dynamics import add_nmda_ring, directions, position, tuning

        cells = directions(100)
        ring = ContinuousAttractor(associate(tuning(cells, positions=cells)))
        assert abs(position(ring.run(tuning(cells, 75), duration=200).values[-1]) - 75) < 2

        task = ring_attractor(heading=75)
        assert task.measure(nm.simulate(task))["error"] < 10

        net = nm.Network(dt=0.1)
        cortex = add_nmda_ring(net, cells=1024)
        cued = nm.Condition("cue", cortex.cue(75, start=250, stop=500))
        trial = nm.simulate(nm.Task(net, 1500, conditions=[cued])).trial()
        assert abs(cortex.angle(trial, start=1250) - 75) < 45
    """,
    checks=_checks,
    draw=_draw,
    task=ring_attractor,
    controls={
        "training on shuffled cells": partial(_holds, shuffled=True),
        "training on other maps": partial(many_maps, learned=False),
        "NMDA ring without tuned weights": untuned_control,
    },
)
