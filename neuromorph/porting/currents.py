"""The rewriting steps that turn currents into spikes, for chips whose cells have only a fixed bias."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from neuromorph.compile.sampling import Stepwise
from neuromorph.describe.connectors import OneToOne
from neuromorph.describe.signals import Fixed, Schedule, Signal, WhiteNoise, levels, signal
from neuromorph.describe.stimuli import Poisson, Stimulus
from neuromorph.describe.synapses import Conductance, Current
from neuromorph.exchange.importing import spike_times
from neuromorph.porting.abilities import Abilities
from neuromorph.porting.draft import Cells, Draft, Feed, Link

_GRADES = 6  # The spikes in a step that stand for the largest current.
_NOISE = 0.5  # The mean number of spikes of each sign in a step that stands for the largest noise.
_SIGNS = (1, "positive"), (-1, "negative")


def white_noise(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Turn white noise into two Poisson sources of opposite sign, with its variance of the voltage."""
    for name, cells in draft.leaky.items():
        given = _given(cells, name)
        sigmas = [x.sigma if isinstance(x, WhiteNoise) else np.zeros(()) for x in given]
        if not any(isinstance(x, WhiteNoise) for x in given) or chip.takes(
            current=WhiteNoise(0, 1)
        ):
            continue
        first, *others = (x.mean if isinstance(x, WhiteNoise) else x for x in given)
        cells.change(current=first)
        cells.driven = [
            None if old is None else x for old, x in zip(cells.driven, others, strict=True)
        ]
        if not (top := max(levels(sigma).max() for sigma in sigmas)):
            continue
        # The spikes take a synapse that the cells have already. It smooths them, so they get more charge.
        own = (x.synapse for x in draft.onto(name))
        tau = min((x.tau for x in own if isinstance(x, Current | Conductance)), default=draft.dt)
        rate, smoothing = _NOISE / draft.dt, 1 + (tau - draft.dt) / np.mean(cells.neuron.tau_m)
        weight = float(top * np.sqrt(smoothing / (2 * rate)) / tau)
        rates = [_squared(sigma, 1000 * rate / top**2) for sigma in sigmas]
        mean = float(np.mean([levels(x).mean() for x in rates[1:] or rates]))
        for sign, word in _SIGNS:
            feed = Feed(cells.size, [*map(Poisson, rates)], mean, f"{cells.kind} {word} noise")
            _attach(draft, f"{name} {word} noise", feed, name, Current(tau), sign * weight)
        yield f"The white noise of {name!r} became two Poisson sources, one of each sign."


def changing(draft: Draft, chip: Abilities) -> Iterator[str]:
    """Turn scheduled currents into two sources, whose spikes carry the positive and negative charge."""
    duration, dt = draft.original.duration, draft.dt
    for name, cells in draft.leaky.items():
        currents = _given(cells, name)
        plain = all(isinstance(x, Schedule | np.ndarray) for x in currents)
        if all(isinstance(x, np.ndarray) and np.all(x == currents[0]) for x in currents):
            cells.driven = [None] * len(cells.driven)
            continue
        if not plain or chip.takes(current=Schedule([0, 1], [0, 1])):
            continue
        steps = range(round(duration / dt))
        sampled = (Stepwise(x, dt, name).sample(steps) for x in currents)  # type: ignore[arg-type]
        courses = [np.broadcast_to(x[rows], (len(steps), cells.size)) for x, rows in sampled]
        # What a cell gets for most of the time stays its bias, and costs no spikes.
        bias = np.median(np.concatenate(courses[1:] or courses), axis=0) * draft.leaks(name)
        unit = max(np.abs(course - bias).max() for course in courses) / _GRADES or 1.0
        # A spike takes a step, so each is sent one early. What belongs to step 0 comes with step 1.
        charges = (np.rint(np.cumsum(x - bias, axis=0) / unit)[1:] for x in courses)
        counts = [np.diff(x, axis=0, prepend=0) for x in charges]
        for sign, word in _SIGNS:
            own = [np.maximum(sign * x, 0) for x in counts]
            stimuli: list[Stimulus | None] = [spike_times(x, dt) for x in own]
            rate = float(np.mean([x.sum() for x in own])) / cells.size / duration * 1000
            feed = Feed(cells.size, stimuli, rate, source := f"{name} {word} input")
            _attach(draft, source, feed, name, Current(dt), float(sign * unit)).tuned = False
        cells.change(current=bias if np.ptp(bias) else bias[0])
        cells.driven = [None] * len(cells.driven)
        yield f"The changing current of {name!r} became two sources, whose spikes you must supply."


def _given(cells: Cells, name: str) -> list[Signal]:
    """Return a population's own current, and then that in each condition."""
    own = cells.neuron.current
    return [signal(own if x is None else x, "pA", f"{name}: current") for x in (own, *cells.driven)]


def _squared(sigma: Fixed, factor: float) -> Fixed:
    values = factor * levels(sigma) ** 2
    return Schedule(sigma.times, values) if isinstance(sigma, Schedule) else values


def _attach(
    draft: Draft, name: str, feed: Feed, post: str, synapse: Current, weight: float
) -> Link:
    """Add a source with one cell for each of a population's."""
    draft.sources[name := draft.unused(name)] = feed
    link = Link(draft.unused(f"{name}->{post}"), name, post, synapse, weight, weight, OneToOne())
    draft.links.append(link)
    return link
