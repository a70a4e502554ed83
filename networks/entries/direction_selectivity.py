"""The checks, figure and text of ``direction-selectivity``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within

from ..dynamics.direction_ring import DirectionRing, RingPulse, direction_selectivity, late_mean
from ..dynamics.neural_field import NeuralField
from ._measuring import loihi_check

_NO_PULSE = RingPulse(np.nan, np.nan, np.nan, stable=False)


def _pulse(ring: DirectionRing, speed: float) -> RingPulse:
    return ring.pulse(speed) or _NO_PULSE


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


def _response(ring: DirectionRing, speed: float, taus: float) -> tuple[float, float]:
    """Return the mean of m in the second half of a run, and its ripple as a share of that."""
    late = late_mean(ring.run(speed, taus * ring.tau).values)
    return late.mean(), late.std() / late.mean()


def _peaks(field: NeuralField, speeds: ArrayLike, duration: float = 40) -> Floats:
    """Return the highest u in the second half of a run, as (times, speeds)."""
    u = field.run(speeds, duration).values
    return u[len(u) // 2 :].max(axis=-1)


def _sigmoid_field() -> NeuralField:
    def kernel(x: Floats) -> Floats:
        squared = (x - 0.05) ** 2 / 2
        return (62 * np.exp(-squared / 0.08**2) - 37 * np.exp(-squared)) / (2 * np.pi)

    def bump(x: Floats) -> Floats:
        return 7 * np.maximum(np.exp(np.cos(x)) - 2, 0)

    return NeuralField(kernel, bump, length=2 * np.pi, points=512, steepness=2)


def _ring_checks(quick: bool) -> Iterator[Check]:
    ring, taus = DirectionRing(units=128 if quick else 256), 100 if quick else 200
    claim = "Ring: the speeds (rad per tau) between which the locked pulse is stable"
    yield near(claim, _window(ring), [-1.125, 0.2], 0.02, basis="derived")
    claim = "Ring: the middle of that window, for connections turned by 0.2, 0.46 and 0.6 rad"
    middles = [float(np.mean(_window(DirectionRing(beta=beta)))) for beta in (0.2, 0.46, 0.6)]
    yield ordered(claim, middles, "falling", basis="published")
    best = [_best_speed(DirectionRing(modulation=m)) for m in (0.05, 0.005, 0.0005)]
    yield near(
        "Ring: the speed with the largest response", best[0], -0.4279, 0.001, basis="derived"
    )
    claim = "Ring: that speed at the full modulation, a tenth and a hundredth"
    yield ordered(claim, best, "falling", basis="published")
    claim = "Ring: the last of those is near -tan(beta)"
    yield near(claim, best[-1], -np.tan(ring.beta), 0.02, basis="published")
    locked = (-1, -0.495, 0)
    means, ripples = np.transpose([_response(ring, v, taus) for v in (*locked, -1.3, 0.35)])
    claim = "Ring: simulated mean rate at speeds -1, -0.495 and 0, against the closed form"
    yield near(claim, means[:3], [_pulse(ring, v).mean for v in locked], 0.01, basis="derived")
    claim = "Ring: ripple of the mean rate at those speeds, as a share of it"
    yield within(claim, ripples[:3], high=0.01, basis="own")
    claim = "Ring: outside the window, at -1.3 and 0.35, it lurches with a ripple of"
    yield within(claim, ripples[3:], low=0.1, basis="own")


def _field_checks() -> Iterator[Check]:
    field, speeds = NeuralField(), [-4, -2, 2, 4, 8, -5, -8]
    peaks, pulses = _peaks(field, speeds), [field.pulse(speed) for speed in speeds[:6]]
    solved = [pulse.profile.max() if pulse and pulse.stable else np.nan for pulse in pulses]
    claim = (
        "Step field: simulated peak at speeds -4, -2, 2, 4 and 8, against the stable solved pulse"
    )
    yield near(claim, peaks.mean(axis=0)[:5], solved[:5], 0.03, basis="derived")
    claim = "Step field: standard deviation of the peak at those speeds"
    yield within(claim, peaks.std(axis=0)[:5], high=0.01, basis="own")
    claim = "Step field: the same at -5, where the solved pulse is unstable"
    unstable = pulses[5] is not None and not pulses[5].stable
    yield within(claim, peaks[:, 5].std() if unstable else np.nan, low=0.01, basis="own")
    yield within("Step field: the same at -8", peaks[:, 6].std(), low=0.05, basis="own")
    claim = "Step field: the same at -8 with no recurrent weights"
    yield within(claim, _peaks(NeuralField(np.zeros_like), -8, 20).std(), high=0.01, basis="own")
    claim = "Sigmoid field: peak at speeds 0, 0.5 and -0.5"
    tuning = _peaks(_sigmoid_field(), [0, 0.5, -0.5]).mean(axis=0)
    yield near(claim, tuning, [2.2, 0.98, 0.89], 0.03, basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    yield from _ring_checks(quick)
    yield from _field_checks()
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
        spiking form. Near either end of the window of speeds, both forms take many time constants to
        settle. On `loihi2` the voltages of silenced cells reach the lowest possible value, which gives a
        warning.

        `NeuralField` takes any kernel and stimulus, with step or sigmoid units, and solves for the pulse
        if the units are steps. The source also reports a locking window for its sigmoid field. We do not
        reproduce that: the field is tuned to speed, but we find no such window.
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
    misprints=[
        "The step field's kernel, with an inhibition of 5, is negative everywhere, although the text "
        "describes local excitation; we use 0.5.",
        "The ring's J2 is J1, and its stability equations omit the phase; we differentiate the "
        "equations of the harmonics numerically.",
    ],
)
