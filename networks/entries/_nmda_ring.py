"""Checks of the ring in which NMDA currents hold a cued angle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

import neuromorph as nm
from neuromorph.arrays import Floats
from neuromorph.catalogue import Check, within

from ..dynamics.angles import directions, position, scattered, wrapped
from ..dynamics.nmda_ring import add_nmda_ring

_SYSTEM = "Compte et al.: spatial working memory"
_START, _STOP, _WINDOW = 250.0, 500.0, 250.0


def delayed_response(
    angles: Sequence[float | None], cells: int, delay: float, j_plus: float = 1.62
) -> nm.Result:
    """Run a trial for each angle: a cue of 250 ms, or none for None, and then `delay` ms without."""
    network = nm.Network(dt=0.1)
    ring = add_nmda_ring(network, cells=cells, j_plus=j_plus)
    conditions = [
        nm.Condition(f"trial {k}", {} if angle is None else ring.cue(angle, _START, _STOP))
        for k, angle in enumerate(angles)
    ]
    return nm.simulate(nm.Task(network, _STOP + delay, conditions=conditions))


def _last_rates(angles: Sequence[float | None], quick: bool, j_plus: float = 1.62) -> Floats:
    cells, delay = (1024, 1000) if quick else (2048, 2000)
    result = delayed_response(angles, cells, delay, j_plus)
    return np.array([trial.rates("ring", trial.duration - _WINDOW) for trial in result])


def _angles(quick: bool) -> list[float]:
    return list(scattered(2 if quick else 10))


def _peaks(rates: Floats) -> Floats:
    """Return the mean rate within 20 degrees of each row's population vector, and beyond 90."""
    apart = np.abs(wrapped(directions(rates.shape[1]) - position(rates)[:, None]))
    return np.array([rates.mean(axis=1, where=cells) for cells in (apart < 20, apart > 90)])


def _persists(rates: Floats) -> Check:
    packet, far = _peaks(rates)
    claim = "NMDA ring: lowest ratio of the packet's rate to that of distant cells, after the delay"
    return within(claim, (packet / far).min(), low=3, basis="own").as_main(_SYSTEM)


def untuned_control(quick: bool) -> Check:
    """Check for a packet in a ring whose weights have the same mean, but are all equal."""
    return _persists(_last_rates(_angles(quick), quick, j_plus=1))


def nmda_checks(quick: bool) -> Iterator[Check]:
    """Check that the ring rests without a cue, and holds one for 2 s (1 s at half size if quick)."""
    angles = _angles(quick)
    rates = _last_rates([*angles, *[None] * (1 if quick else 3)], quick)
    cued, resting = np.split(rates, [len(angles)])
    yield _persists(cued)
    delay = 1 if quick else 2
    claim = f"NMDA ring: root mean square error (degrees) after a delay of {delay} s"
    error = np.sqrt(np.mean(wrapped(position(cued) - angles) ** 2))
    yield within(claim, error, high=30, basis="own").as_main(_SYSTEM)
    claim = "NMDA ring: mean rate (Hz) within 20 degrees of the packet's centre"
    yield within(claim, _peaks(cued)[0].mean(), 10, 40, basis="own")
    claim = "NMDA ring: the highest such rate (Hz) in trials with no cue"
    yield within(claim, _peaks(resting)[0].max(), 0.5, 6, basis="own").as_main(_SYSTEM)
