"""The checks, figure and text of ``invariance``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, ordered, within
from neuromorph.theory.patterns import generator

from ..learning.trace_net import TraceNet
from ._bars import bars

OBJECTS, VIEWS = 4, 4
_VIEWS = np.eye(OBJECTS * VIEWS).repeat(4, axis=1)
_SYSTEM = "Rolls: invariance learning"


def _watched(
    seed: int, units: int = OBJECTS, *, mixed: bool = False, marked: bool = True, **options: Any
) -> TraceNet:
    """Show each object 8 times, its views in a random order; if `mixed`, with other objects'."""
    rng = generator(seed)
    visits = rng.permuted(np.tile(np.arange(len(_VIEWS)).reshape(-1, VIEWS), (8, 1)), axis=1)
    shown = (rng.permutation(visits.ravel()) if mixed else rng.permutation(visits)).ravel()
    sequences = np.arange(len(shown)) // VIEWS if marked else None
    net = TraceNet(units, epochs=5, random_state=seed, **options)
    return net.fit(_VIEWS[shown], sequences=sequences)


def _sliding(step: int) -> Floats:
    """Each object is a bar of 20 that slides by 20 on inputs of its own, so its ends do not overlap."""
    starts = np.add.outer(40 * np.arange(OBJECTS), np.arange(0, 21, step))
    return bars(starts.ravel(), 20, 40 * OBJECTS)


def _slid(seed: int, step: int) -> TraceNet:
    x = _sliding(step)
    net = TraceNet(16, trace=0, conscience=0, learning_rate=0.1, epochs=400 // len(x))
    return net.set_params(random_state=seed).fit(x, sequences=np.arange(len(x)) * OBJECTS // len(x))


def _invariance(net: TraceNet, views: Floats = _VIEWS) -> float:
    """The adjusted Rand index of the winners against the objects."""
    objects = np.arange(len(views)) * OBJECTS // len(views)
    return float(adjusted_rand_score(objects, net.predict(views)))


def _few(quick: bool) -> range:
    """Seeds for results that are far from their bounds."""
    return range(0, 18, 6) if quick else range(0, 120, 3)


def _bound(seeds: range, **options: Any) -> float:
    return float(np.mean([_invariance(_watched(s, **options)) for s in seeds]))


def _trace_check(invariance: float) -> Check:
    claim = "4 objects of 4 orthogonal views, 4 units: invariance"
    return within(claim, invariance, low=0.9, basis="own").as_main(_SYSTEM)


def _sliding_check(quick: bool, step: int = 2) -> Check:
    found = np.mean([_invariance(_slid(s, step), _sliding(20)) for s in _few(quick)])
    claim = "Continuous transformation, 16 units: invariance over a bar's two orthogonal ends"
    return within(claim, found, low=0.9, basis="own").as_main(_SYSTEM)


def _checks(quick: bool) -> Iterator[Check]:
    few, traced = _few(quick), _bound(range(18 if quick else 120))
    yield _trace_check(traced)
    claim = "With the trace running on from one object to the next, and with it emptied"
    yield ordered(claim, [_bound(few, marked=False), traced], "rising", basis="own")
    claim = "Spare units split the objects: invariance with 4 and with 8 units"
    yield ordered(claim, [traced, _bound(few, units=8)], "falling", basis="own")
    yield _sliding_check(quick)


def _draw(figure: Canvas) -> None:
    panels = {
        "Orthogonal views, no trace": (_watched(0, trace=0), _VIEWS),
        "With the trace": (_watched(0), _VIEWS),
        "A sliding bar, no trace": (_slid(0, 2), _sliding(2)),
    }
    for ax, (title, (net, x)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        extent = (0.5, OBJECTS + 0.5, net.units - 0.5, -0.5)
        ax.imshow(net.transform(x).T, "Greys", aspect="auto", extent=extent)
        ax.vlines(np.arange(1.5, OBJECTS), *extent[2:], color="C0")
        ax.set(title=title, xlabel="views of each object", ylabel="winner")
        ax.locator_params(integer=True)


ENTRY = Entry(
    summary="A trace of recent activity binds the views of an object to one unit",
    source="Földiák 1991; Rolls 2016",
    notes="""
        `TraceNet` is a [CompetitiveNet](#competitive) whose rule sees a trace of the rates. Give `fit`
        the samples in the order of time, and say in `sequences` where each object's visit starts. With
        `trace=0, conscience=0` and a low learning rate it learns by continuous transformation instead:
        views that overlap keep the same winner. Invariance is the adjusted Rand index of the winners
        against the objects, 0 by chance and 1 at best.

        The trace binds orthogonal views fully only if there are about as many units as objects, the views
        come in varying orders, and the trace is emptied between objects. Otherwise units answer only some
        of an object's views, or mix objects. Even under these conditions, a few random starts in a
        hundred fail. This is one layer, and not Rolls's VisNet.
    """,
    example="""
        import numpy as np
        from neuromorph.networks.learning import TraceNet

        views, rng = np.eye(6), np.random.default_rng(0)  # Three of each of two objects.
        shown = np.concatenate([3 * (k % 2) + rng.permutation(3) for k in range(20)])
        net = TraceNet(units=2).fit(views[shown], sequences=shown // 3)
        assert net.predict(views).tolist() in ([0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0])
    """,
    checks=_checks,
    draw=_draw,
    controls={
        "no trace": lambda quick: _trace_check(_bound(_few(quick), trace=0)),
        "objects mixed in time": lambda quick: _trace_check(_bound(_few(quick), mixed=True)),
        "the bar jumps from end to end": partial(_sliding_check, step=20),
    },
    misprints=[
        "Rolls 2016 updates the trace from itself alone, so it never changes; Rolls 2008 correctly "
        "adds the rate to it."
    ],
)
