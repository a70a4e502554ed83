"""The checks, figure and text of ``head-direction``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, within
from neuromorph.theory.integration import integrate

from ..dynamics.angles import directions, position, scattered, speed, tuning, wrapped
from ..dynamics.double_ring import DoubleRing, head_direction, heading_of
from ._measuring import loihi_check, r_squared

_SYSTEM = "Xie: double-ring head-direction integrator"
_TURNS = np.array([0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
_STEP = 0.4
_UNEQUAL = DoubleRing(k1=70, phi=60)


class _Steady(NamedTuple):
    """The end of a run: a speed for each trial, and rates as (time, trial, unit)."""

    speed: Floats
    left: Floats
    right: Floats

    @property
    def offset(self) -> Floats:
        """By how many degrees the left ring's packet lies above the right's."""
        return wrapped(position(self.left) - position(self.right)).mean(axis=0)


def _steady(rings: DoubleRing, turns: ArrayLike, heading: ArrayLike = 100.0) -> _Steady:
    """Let a small packet settle for 500 ms, and follow it for as long."""
    model, inputs = rings.model, np.outer(np.asarray(turns, float), [1, 0, 0])
    start = 0.05 * np.tile(tuning(directions(rings.units), heading), 2)
    drive = model.bias + inputs @ model.input_weights.T

    def slope(x: Floats) -> Floats:
        return (np.maximum(x @ model.weights.T + drive, 0) - x) / model.tau

    # The midpoint rule. Euler's method needs a tenth of this step to follow a fast packet.
    run = integrate(
        lambda t, x: slope(x + _STEP / 2 * slope(x)), start + 0 * drive, 1000, _STEP, every=2
    )
    times, states = (part[250:] for part in run)
    return _Steady(speed(times, heading_of(states)), *np.split(model.rates(states, inputs), 2, -1))


def _gains(found: _Steady) -> Floats:
    """Return speed over h at each of `_TURNS`, as a share of its mean."""
    gains = found.speed / _TURNS
    return gains / gains.mean()


def _linear(found: _Steady) -> Check:
    claim = "Speed is proportional to h, from 0.1 to 1: their ratio over its mean"
    return within(claim, _gains(found), 0.97, 1.03, basis="own").as_main(_SYSTEM)


def _unequal_control(quick: bool) -> Check:
    return _linear(_steady(_UNEQUAL, _TURNS))


def _saturation(found: _Steady) -> Check:
    claim = "Speed at saturation (degrees/s), with K0 = -20 and h = 1"
    return near(claim, -found.speed[-1], 4062, 0.01, basis="published").as_main(_SYSTEM)


def _unshifted_control(quick: bool) -> Check:
    return _saturation(_steady(DoubleRing(k0=-20, j1=14, k1=14, phi=0, psi=0), [1]))


def _spiking_speeds(turns: Floats) -> Floats:
    task = head_direction(turns)
    return task.measure(nm.simulate(task))["speed"]


def _turning() -> Iterator[Check]:
    found = _steady(DoubleRing(), _TURNS)
    yield _linear(found)
    saturating = _steady(DoubleRing(k0=-20), [0.74, 0.78, 1])
    yield _saturation(saturating)
    claim = "With K0 = -20 the left ring falls silent at h = 0.757: it fires at 0.74, and at 0.78"
    yield near(claim, saturating.left[:, :2].any(axis=(0, 2)), [1, 0], 0, basis="derived")
    claim = "Range of speed over h with K1 = 70 and with K1 = 100, over its range with K1 = J1"
    variants = _UNEQUAL, DoubleRing(k0=-20, k1=100)
    ranges = np.array([np.ptp(_gains(_steady(rings, _TURNS))) for rings in variants])
    yield within(claim, ranges / np.ptp(_gains(found)), low=1, basis="published")
    claim = "Speed (degrees/s) at h = 0.1, 0.2, 0.4, 0.6, 0.8 and 1"
    yield near(claim, found.speed, [-298, -597, -1196, -1800, -2410, -3026], 0.02, basis="derived")
    claim = "The right ring's peak rate at the same h, which rises about linearly"
    peaks = [0.153, 0.160, 0.173, 0.186, 0.199, 0.210]
    yield near(claim, found.right.max(axis=(0, 2)), peaks, 0.02, basis="derived")
    others = DoubleRing(tau=40), DoubleRing(psi=70), _UNEQUAL
    small = np.array([0, 0.1, 0.02])
    faster, shifted, unequal = (_steady(rings, small) for rings in others)
    claim = "Speed at h = 0.1 with half the tau, and with psi = 70, over the usual speed"
    ratios = np.array([faster.speed[1], shifted.speed[1]]) / found.speed[0]
    yield near(claim, ratios, [2, 1], 0.03, basis="published")
    claim = "Speed over h, extrapolated to 0 from h = 0.02 and 0.1, with K1 = 70 and phi = 60"
    gains = -unequal.speed[1:] / small[1:]
    yield near(claim, np.polyfit(small[1:], gains, 1)[1], 1464, 0.03, basis="derived")
    claim = "Offset between the rings (degrees): usually, with psi = 70, with K1 = 70 and phi = 60"
    offsets = [each.offset[0] for each in (faster, shifted, unequal)]
    yield near(claim, offsets, [30, 10, 31.8], 0.05, basis="derived")

    left, right = found.left[:, 0], found.right[:, 0]
    middle = position(left) - found.offset[0] / 2
    larger, mean = (
        wrapped(middle - directions(left.shape[1])[rates.argmax(axis=1)]).mean()
        for rates in (np.maximum(left, right), left + right)
    )
    claim = "At h = 0.1, the peak of the larger of the rings' rates leads by half their offset"
    yield near(claim, larger, 15, 0.1, basis="derived")
    yield within("The peak of their mean hardly leads (degrees)", mean, -2, 2, basis="own")


def _resting() -> Iterator[Check]:
    headings = scattered(8)
    found = _steady(DoubleRing(), [0], heading=headings)
    reached = heading_of(np.hstack([found.left[-1], found.right[-1]]))
    claim = "Any heading is a state of rest: largest error of eight after 1 s (degrees)"
    yield within(claim, np.abs(wrapped(reached - headings)).max(), high=3, basis="own")
    yield near("Peak rate at rest", found.left[-1].max(), 0.1456, 0.02, basis="derived")
    fine = _steady(DoubleRing(units=180), [0]).left[-1]
    claim = "Half-width of a packet at rest (degrees), in rings of 180 units"
    yield near(claim, 180 * np.mean(fine > 0), 41.38, 0.03, basis="derived")
    flat = _steady(DoubleRing(j1=4, k1=4), [0.2])
    claim = "With J1 cos phi = 0.69 activity is uniform: left and right peak rates at h = 0.2"
    peaks = [flat.left[-1].max(), flat.right[-1].max()]
    yield near(claim, peaks, [1 / 66 - 0.2 / 56, 1 / 66 + 0.2 / 56], 0.05, basis="derived")
    claim = "With J1 cos phi = 1.39 a packet stays: share of the left ring that is silent"
    silent = (_steady(DoubleRing(j1=8, k1=8), [0]).left[-1] == 0).mean()
    yield within(claim, silent, 0.1, 0.9, basis="own")
    lurching = _steady(DoubleRing(k1=70), [0]).left.max(axis=-1)
    claim = "With K1 below J1 sin phi no packet rests: the peak rate's deviation over its mean"
    yield within(claim, lurching.std() / lurching.mean(), low=0.05, basis="own")


def _spiking(quick: bool) -> Iterator[Check]:
    task = head_direction(0, scattered(6 if quick else 24), turn_duration=2000)
    claim = "Spiking: the farthest that any heading strays in 2 s (degrees)"
    yield within(claim, task.measure(nm.simulate(task))["error"].max(), high=10, basis="own")
    for limit in (0.25, 1):
        turns = limit * np.linspace(-1, 1, 10 if quick else 20)
        speeds = _spiking_speeds(turns)
        claim = f"Spiking: R squared of speed against h, from {-limit:g} to {limit:g}"
        yield within(claim, r_squared(turns, speeds), low=0.98, basis="own")
        if limit < 1:
            claim = "Spiking: the slope of that line (degrees/s), against the rate model's"
            yield near(claim, np.polyfit(turns, speeds, 1)[0], -2983, 0.1, basis="derived")
    claim = "Spiking: speed at h = 1 (degrees/s), against the rate model's"
    yield near(claim, speeds[-1], -3026, 0.1, basis="derived").known_miss(
        "The packet then passes a cell in under 30 ms, and cells that were inhibited need a good part "
        "of that time to reach their threshold, which the rate model's units do not."
    )
    yield loihi_check(head_direction())


def _checks(quick: bool) -> Iterator[Check]:
    yield from _turning()
    yield from _resting()
    yield from _spiking(quick)


def _draw(figure: Canvas) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[2, 1])
    plots.raster(nm.simulate(head_direction(-0.2)).trial(), ax=left)
    left.set_title("The left ring (below) and the right, with h = -0.2 from 400 ms")
    turns = np.linspace(-1, 1, 21)
    right.plot(turns[::2], _steady(DoubleRing(), turns[::2]).speed, label="rate")
    right.plot(turns, _spiking_speeds(turns), "o", markersize=4, label="spiking")
    right.set(title="Speed of the packet", xlabel="h", ylabel="degrees/s")
    right.legend(frameon=False)


ENTRY = Entry(
    summary="Two shifted rings hold a heading, and turn it at a speed set by their input",
    source="Xie, Hahnloser and Seung 2002, as in Xie 2002",
    notes="""
        `DoubleRing` is the rate form, and `head_direction` its portable [conversion](rate-models.md);
        `add_double_ring` adds that to your own network. The rings get the drives 1 - h and 1 + h, and the
        stronger pulls the packet its way. The spiking packet's speed is sensitive to the
        ratio of `k1` to `j1`, so with other `units` or `dt` Loihi's rounded weights can change it by a
        fifth. The source gives no K0 for its variant with K1 = 100; we use -20, since with -5 the rates
        almost diverge.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import head_direction

        task = head_direction(turn=[-0.1, 0.2])
        slow, fast = task.measure(nm.simulate(task))["speed"]  # Degrees a second.
        assert 250 < slow < 350 and -700 < fast < -500
    """,
    checks=_checks,
    draw=_draw,
    task=head_direction,
    controls={"K1 unequal to J1": _unequal_control, "unshifted weights": _unshifted_control},
    misprints=[
        "Equations 4.14 and 4.15 give only the size of the speed: positive h lowers the heading",
        "Equation 4.31 comes out negative; the input at saturation is its absolute value",
        "A larger psi is said to widen the offset between the rings, but narrows it",
    ],
)
