"""The checks, figure and text of ``autapse``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.catalogue import Canvas, Check, Entry, near, within

from ..learning.autapse_circuit import (
    PLASTIC,
    autapse,
    drift,
    learned_weights,
    read_out,
    spike_trains,
)

_STARTS = np.array([[1, 1.25, 0.8, 0.5, 1], [3.5, 3, 4, 5, 4.2]])


def _frozen(feedback: ArrayLike, bias: ArrayLike, bursts: int) -> nm.Trial:
    """Try weights at a finer step than they were learned at, so that no grid holds the rate still."""
    return nm.simulate(autapse(feedback, bias, bursts=bursts, amplitude=0, dt=0.1)).trial()


def _checks(quick: bool) -> Iterator[Check]:
    first, seconds = (_STARTS[:, :1], 600) if quick else (_STARTS[:, :3], 1500)
    trained = nm.simulate(autapse(*first, bursts=seconds)).trial()
    feedback, bias = np.hstack([first, learned_weights(trained)])
    trial = _frozen(feedback, bias, 30 if quick else 100)
    found, (before, after) = read_out(trial), drift(trial).mean(axis=0).reshape(2, -1)
    yield near("Rate of the tonic cell (Hz)", found["tonic rate"], 20, 0.01, basis="published")
    yield near("Rate within a burst (Hz)", found["burst rate"], 83.3, 0.01, basis="derived")
    cut = before / after
    claim = f"Factor by which {seconds} s of learning cut the drift, from weights (1, 3.5) nS"
    yield within(claim, cut[0], low=3, basis="own")
    if not quick:
        going_on = nm.simulate(autapse(*learned_weights(trained), bursts=100, dt=0.1)).trial()
        claim = "Drift while learning goes on, as a share of that with the weights frozen"
        yield within(claim, drift(going_on).mean() / after.mean(), high=1, basis="published")


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    trained = nm.simulate(autapse(*_STARTS, bursts=1500)).trial()
    feedback, bias = (trained.weight_history(p).diagonal(axis1=1, axis2=2) for p in PLASTIC)
    trains = spike_trains(_frozen(feedback[[0, -1], 0], bias[[0, -1], 0], bursts=8), "memory")
    for ax, times, title in zip((left, middle), trains, ("Untuned", "Tuned"), strict=True):
        ax.plot(times[1:] / 1000, 1000 / np.diff(times), ".", markersize=3)
        ax.set(title=f"{title}, a burst each second", xlabel="time (s)", ylabel="1/interval (Hz)")
        ax.set(xlim=(0, 8), ylim=(0, 140))
    right.plot(feedback, bias)
    right.plot(*_STARTS, "ko", markersize=4)
    right.set(title="1,500 s of learning from each dot", xlabel="feedback (nS)", ylabel="bias (nS)")


ENTRY = Entry(
    summary="A neuron tunes its feedback onto itself, and then holds a graded rate for longer",
    source="Xie and Seung 2000",
    notes="""
        A conductance-based cell excites itself, and a tonic cell gives it a bias. Each second a burst
        moves its rate: up if the rate is below 35 Hz, and down otherwise. Between bursts, both weights
        learn by the anti-Hebbian window of [pairing-rule](#pairing-rule), which opposes any drift.
        Nothing is random. The default task shows eight bursts; `bursts=1500` tunes it.

        The source gives no initial weights, schedule or unit of weight. We read its weights as µS ms, so
        its 0.1 on a 100 ms synapse is 1 nS. The checks measure drift with the weights frozen, at a step
        of 0.1 ms. Learning is local and leaves some drift. We tried five initial settings. From the
        default, learning cuts the drift more than threefold, and from two others two- to threefold. In
        the last two, the drift starts small and ends up larger. A tuned cell still relaxes to about 35 Hz
        within seconds.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.learning import autapse

        untuned, learning = autapse(amplitude=0), autapse(bursts=100)
        before, during = (t.measure(nm.simulate(t))["drift"][0] for t in (untuned, learning))
        assert during < before / 2
    """,
    checks=_checks,
    draw=_draw,
    task=autapse,
)
