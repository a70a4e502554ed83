"""The checks, figure and text of ``direction-selectivity``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import optimize

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..dynamics.angles import position, speed
from ..dynamics.direction_ring import DirectionRing, RingPulse, direction_selectivity, late_mean
from ._fields import sigmoid_checks, sigmoid_lurches, step_checks, step_lurches
from ._measuring import loihi_check

_SYSTEM = "Xie: direction-selective ring"
_NO_PULSE = RingPulse(np.nan, np.nan, np.nan, stable=False)


def _pulse(ring: DirectionRing, v: float) -> RingPulse:
    return ring.pulse(v) or _NO_PULSE


def _window(ring: DirectionRing) -> list[float]:
    """Return the speeds at which locking ends, on either side of the ring's own."""
    own = -np.tan(ring.beta)
    return [
        optimize.bisect(lambda v: _pulse(ring, v).stable - 0.5, own, own + side, xtol=1e-4)
        for side in (-2, 2)
    ]


def _best_speed(ring: DirectionRing) -> float:
    speeds = np.arange(-0.52, -0.4, 0.0005)
    return speeds[np.nanargmax([_pulse(ring, v).mean for v in speeds])]


def _free_speed(ring: DirectionRing) -> float:
    """Return the speed (rad per tau) of the pulse that the ring makes with no moving stimulus."""
    start = 0.01 * (1 + np.cos(ring.angles))
    times, m = ring.model.run(20 * ring.tau, start=start, every=ring.tau / 10)
    return float(np.radians(speed(times[100:], position(m[100:])))) * ring.tau / 1000


def _responses(quick: bool, speeds: list[float], beta: float = 0.46) -> Floats:
    """Return the means of m in the second half of runs, and their ripples as a share of those."""
    ring = DirectionRing(beta=beta, units=128 if quick else 256)
    taus = [(100 if v == -1 else 40) if quick else 200 for v in speeds]  # At -1 it settles slowly.
    late = [late_mean(ring.run(v, n * ring.tau).values) for v, n in zip(speeds, taus, strict=True)]
    return np.transpose([(m.mean(), m.std() / m.mean()) for m in late])


def _prefers(preferred: float, opposite: float) -> Check:
    claim = "Ring: simulated mean rate at the speed -0.495, over that at 0.495"
    return within(claim, preferred / opposite, low=1.5, basis="own").as_main(_SYSTEM)


def _symmetric_control(quick: bool) -> Check:
    return _prefers(*_responses(quick, [-0.495, 0.495], beta=0)[0])


def _theory_checks(quick: bool) -> Iterator[Check]:
    ring = DirectionRing()
    claim = "Ring: the speeds (rad per tau) between which the solved pulse is stable"
    yield near(claim, _window(ring), [-1.125, 0.2], 0.02, basis="derived")
    claim = "Ring: the middle of that window, for connections turned by 0.2, 0.46 and 0.6 rad"
    middles = [float(np.mean(_window(DirectionRing(beta=beta)))) for beta in (0.2, 0.46, 0.6)]
    yield ordered(claim, middles, "falling", basis="derived")
    if quick:
        return
    best = [_best_speed(DirectionRing(modulation=m)) for m in (0.05, 0.005, 0.0005)]
    claim = "Ring: the speed at which the solved pulse is largest"
    yield near(claim, best[0], -0.4279, 0.001, basis="derived")
    claim = "Ring: that speed at the full modulation, a tenth and a hundredth"
    yield ordered(claim, best, "falling", basis="derived")
    claim = "Ring: the last of those is near -tan(beta)"
    yield near(claim, best[-1], -np.tan(ring.beta), 0.02, basis="derived")


def _ring_checks(quick: bool) -> Iterator[Check]:
    ring, locked = DirectionRing(), [-1, -0.495, 0]
    means, ripples = _responses(quick, [*locked, -1.3, 0.35, 0.495])
    yield _prefers(means[1], means[5])
    claim = "Ring: simulated mean rate at speeds -1, -0.495 and 0, against the closed form"
    solved = [_pulse(ring, v).mean for v in locked]
    yield near(claim, means[:3], solved, 0.01, basis="derived").as_main(_SYSTEM)
    claim = "Ring: ripple of the mean rate at those speeds, as a share of it"
    yield within(claim, ripples[:3], high=0.01, basis="own").as_main(_SYSTEM)
    claim = "Ring: outside the window, at -1.3 and 0.35, it lurches with a ripple of"
    yield within(claim, ripples[3:5], low=0.1, basis="own").as_main(_SYSTEM)
    claim = "Ring: with no moving stimulus, a simulated pulse travels at -tan(beta)"
    yield near(claim, _free_speed(ring), -np.tan(ring.beta), 0.02, basis="published")


def _checks(quick: bool) -> Iterator[Check]:
    yield from _ring_checks(quick)
    yield from _theory_checks(quick)
    yield from step_checks(quick)
    yield from sigmoid_checks(quick)
    task = direction_selectivity([-2, -0.8, -0.5, 0, 0.5], repeats=4 if quick else 8)
    report = nm.validate(task, backends=["native", "loihi2"])
    found = {
        k: x.reshape(-1, 5).mean(axis=0) for k, x in report.backends["native"].measures.items()
    }
    claim = "Spiking ring: relative error of the response at speeds -2, -0.8, -0.5, 0 and 0.5"
    yield within(claim, found["error"], high=0.15, basis="own")
    claim = "Spiking ring: response at -0.5 over that at 0.5"
    yield within(claim, found["response"][2] / found["response"][4], low=1.5, basis="own")
    claim = "Spiking ring: ripple inside the window, at -0.8, -0.5 and 0"
    yield within(claim, found["ripple"][1:4], high=0.1, basis="own")
    edge = direction_selectivity(-1, repeats=1)
    claim = "Spiking ring: ripple near the window's end, at -1"
    yield within(
        claim, edge.measure(nm.simulate(edge))["ripple"], high=0.1, basis="own"
    ).known_miss(
        "Near the window's end the pulse settles slowly, and the 30 tau of a trial are too short for "
        "the rate form too."
    )
    claim = "Spiking ring: ripple outside it, at -2 and 0.5"
    yield within(claim, found["ripple"][[0, 4]], low=0.2, basis="own")
    yield loihi_check(report)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    ring, speeds = DirectionRing(), np.arange(-2, 1.1, 0.25)
    task = direction_selectivity(speeds, repeats=1)
    low, high = _window(ring)
    result, smooth = nm.simulate(task), np.linspace(low, high, 100)
    left.plot(smooth, [_pulse(ring, v).mean for v in smooth], "k", label="stable pulse")
    left.plot(speeds, [c.labels["response"] for c in task.conditions], "o", label="rate")
    left.plot(speeds, task.measure(result)["response"], "x", label="spiking")
    left.set(title="Speed tuning", xlabel="speed (rad per tau)", ylabel="mean rate")
    left.legend(frameon=False)
    plots.raster(result.trial(6), ax=middle).set_title("Locked at -0.5")
    plots.raster(result.trial(10), ax=right).set_title("Lurching at 0.5")


ENTRY = Entry(
    summary="Asymmetric connections lock a pulse to a moving stimulus, within a window of speeds",
    source="Xie 2002",
    notes="""
        `DirectionRing` has threshold-linear units, and prefers motion towards smaller angles. Its method
        `pulse` gives, in closed form, the pulse that moves with the stimulus, and says whether it is
        stable. Where it is unstable, the activity moves in jumps. `direction_selectivity` is the portable
        spiking form. On `loihi2` the voltages of silenced cells reach the lowest possible value, which
        gives a warning.

        `NeuralField` takes any kernel and stimulus, with step or sigmoid units, and solves for the pulse
        if the units are steps. The source's sigmoid field locks only in a narrow window of speeds,
        which starts above 0 and ends below 0.1 rad per tau. From a speed of about 1 on, it forms no pulse
        at all.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import DirectionRing, direction_selectivity

        ring = DirectionRing(beta=0.46)
        assert ring.pulse(-0.5).stable and not ring.pulse(0.5).stable

        task = direction_selectivity([-0.5, 0.5], ring, duration=1500, repeats=1)
        preferred, opposite = task.measure(nm.simulate(task))["response"]
        assert preferred > 1.5 * opposite
    """,
    checks=_checks,
    draw=_draw,
    task=direction_selectivity,
    controls={
        "ring with symmetric weights": _symmetric_control,
        "step field without recurrence": partial(step_lurches, recurrence=0),
        "sigmoid field with weak recurrence": partial(sigmoid_lurches, recurrence=0.15),
    },
    misprints=[
        "The step field's kernel, with an inhibition of 5, is negative everywhere, although the text "
        "describes local excitation; we use 0.5.",
        "The ring's J2 is J1, and its stability equations omit the phase; we differentiate the "
        "equations of the harmonics numerically.",
    ],
)
