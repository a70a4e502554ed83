"""The checks, figure and text of ``biased-competition``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

import neuromorph as nm
from neuromorph.analysis import plots
from neuromorph.arrays import Floats
from neuromorph.catalogue import Canvas, Check, Entry, near, ordered, within
from neuromorph.theory.competing_pools import CompetingPools

from ..dynamics.attention import ONSET, STRONG_BIAS, attentional_gain, biased_competition
from ._measuring import averaged, chance_check, measure

_ANGLES = np.arange(-90, 90, 7.5)
_BARS = 0.09 + 0.03 * np.exp(-0.5 * (_ANGLES / 30) ** 2)
_VERTICAL, _HORIZONTAL, _ATTENTION = len(_ANGLES) // 2, 0, 0.03
_BIASES = (0, _ATTENTION, 0.06, 0.09)
_COMPETITION, _GAIN = "Rolls: biased competition", "Rolls: coupled modules and attentional gain"


class _LinearPools(CompetingPools):
    """Pools whose rate is proportional to their activity."""

    def rate(self, activity: ArrayLike) -> Floats:
        return 0.3 * np.asarray(activity, float)


def _contest(biases: ArrayLike, trials: int, inhibition: float = 0.8) -> Floats:
    """Return two equally driven pools' late rates, as (trial, bias of the first pool, pool)."""
    times, rates = CompetingPools(inhibition=inhibition).run(
        0.13 + np.outer(np.asarray(biases, float), [1, 0]), trials=trials, every=10
    )
    return rates[times > 400].mean(axis=0)


def _loser(rates: Floats) -> Check:
    claim = "The loser's rate (Hz)"
    return within(claim, rates[:, 0].min(axis=1).mean(), high=1, basis="own").as_main(_COMPETITION)


def _without_inhibition(quick: bool) -> Check:
    return _loser(_contest([0], 500 if quick else 4000, inhibition=0))


def _pool_checks(trials: int) -> Iterator[Check]:
    drives = np.array([0.2, 0.5])
    network = nm.Network(dt=0.01)
    cell = nm.LIF(c_m=1, tau_m=7, v_rest=0, v_threshold=1, refractory=1, current=drives)
    network.population("cells", 2, cell)
    claim = "The rate curve at 0.2 and 0.5 per ms is that of simulated cells (Hz)"
    simulated = nm.simulate(network, 2000).rates("cells")
    yield near(claim, simulated, 1000 * CompetingPools().rate(drives), 0.01, basis="derived")

    lone = CompetingPools(excitation=2, inhibition=0, background=0, noise=0)
    high = optimize.brentq(lambda a: 2 * lone.rate(a) - a, 0.5, 2)
    ends = [lone.run(nm.Schedule.pulse(0, 50, kick)).values[-1].item() for kick in (0.1, 0.3)]
    claim = "After a weak and a strong pulse, a lone pool rests at its two fixed points (Hz)"
    yield near(claim, ends, [0, 1000 * high / 2], 0.001, basis="derived")

    rates = _contest([0, 0.005, 0.02], trials)
    wins = np.mean(rates[..., 0] > rates[..., 1], axis=0)
    claim = "Rate form: with no bias the first pool wins half the trials (99% interval)"
    yield chance_check(claim, wins[0], trials)
    yield within(
        "Its share with a bias of 0.005, 4% of the input", wins[1], 0.73, 0.98, basis="own"
    )
    yield within("Its share with a bias of 0.02", wins[2], low=0.99, basis="own").as_main(
        _COMPETITION
    )
    unbiased = np.sort(rates[:, 0]).mean(axis=0)
    yield near("The unbiased winner's rate (Hz)", unbiased[1], 90, 0.1, basis="own")
    yield _loser(rates)


def _tuning(trials: int) -> dict[str, Floats]:
    """Return the tuning curve without bias, with it, and with it given to the sensory pool itself."""
    return {
        "no bias": attentional_gain(_BARS, 0, trials=trials),
        "bias to second pool": attentional_gain(_BARS, _ATTENTION, trials=trials),
        "bias added to input": attentional_gain(_BARS + _ATTENTION, 0, trials=trials),
    }


def _handed_down(quick: bool, coupling: float = 0.1) -> Check:
    """Give a module two equal stimuli, and bias only a pool of the module that it is coupled to."""
    times, rates = CompetingPools().run(
        [0.13, 0.13, 0.15, 0.13],
        modules=[0, 0, 1, 1],
        coupling=coupling * np.roll(np.eye(4), 2, axis=1),
        trials=200 if quick else 2000,
        every=10,
    )
    first, second = rates[times > 400].mean(axis=0).T[:2]
    claim = "Share of trials in which a bias to one module picks the winner in a coupled one"
    return within(claim, np.mean(first > second), low=0.9, basis="own").as_main(_GAIN)


def _not_additive(curves: Floats) -> Check:
    """Check tuning curves, one for each of `_BIASES`."""
    lifts = curves[1:] - curves[0]
    claim = "Lift of the response to horizontal bars over that to vertical, at each of those biases"
    share = lifts[:, _HORIZONTAL] / lifts[:, _VERTICAL]
    return within(claim, share, high=0.5, basis="own").as_main(_GAIN)


def _with_linear_pools(quick: bool) -> Check:
    pools, trials = _LinearPools(inhibition=0), 20 if quick else 100
    curves = [attentional_gain(_BARS, bias, pools=pools, trials=trials) for bias in _BIASES]
    return _not_additive(np.array(curves))


def _other_cells_check(trials: int) -> Check:
    """Repeat the strongest bias with other refractory times than the one that we chose."""
    peaks, widths = [], []
    for refractory in (7, 10):
        pools = CompetingPools(refractory=refractory, inhibition=0)
        plain, attended = (
            attentional_gain(_BARS, bias, pools=pools, trials=trials) for bias in (0, _BIASES[-1])
        )
        peaks.append(attended[_VERTICAL] / plain[_VERTICAL])
        widths.append(attended.sum() / plain.sum() / peaks[-1])
    claim = "With refractory times of 7 and 10 ms: factor on the peak over that on the width"
    return within(claim, np.divide(peaks, widths), low=1.1, basis="own")


def _gain_checks(trials: int) -> Iterator[Check]:
    curves = np.array([attentional_gain(_BARS, bias, trials=trials) for bias in _BIASES])
    plain, attended = curves[:2]
    claim = "Gain: the response (Hz) to vertical bars at a bias of 0, 0.03, 0.06 and 0.09"
    yield ordered(claim, list(curves[:, _VERTICAL]), "rising", basis="published").as_main(_GAIN)
    yield _not_additive(curves)
    widths = curves.sum(axis=1) / curves[:, _VERTICAL]
    claim = "Each bias multiplies the tuning width (area over peak) by"
    yield near(claim, widths[1:] / widths[0], 1, 0.1, basis="own").as_main(_GAIN)
    claim = "A bias of 0.03 multiplies the peak response by"
    yield within(claim, attended[_VERTICAL] / plain[_VERTICAL], low=1.2, basis="own")
    added = attentional_gain(_BARS + _ATTENTION, 0, trials=trials)
    claim = "Added to the input instead, it multiplies the width by"
    yield within(claim, added.sum() / added[_VERTICAL] / widths[0], low=1.5, basis="own")
    scaled = plain * (attended @ plain) / (plain @ plain)
    claim = "Squared error of the best scaling of the curve, over that of the best upward shift"
    ratio = np.mean((attended - scaled) ** 2) / np.var(attended - plain)
    yield within(claim, ratio, high=0.25, basis="own")


def _spiking_checks(trials: int) -> Iterator[Check]:
    def means(stimulus: float, bias: float, trials: int) -> dict[str, float]:
        return averaged([measure(biased_competition([stimulus, stimulus], bias), trials)])

    found = [means(40, bias, trials) for bias in (0, 15, STRONG_BIAS)]
    claim = "Spiking form: the attended pool's rate (Hz) at a bias of 0, 15 and 30 Hz"
    yield ordered(claim, [f["attended rate"] for f in found], "rising", basis="published")
    claim = "Its rival's rate (Hz), although its own input stays the same"
    yield ordered(claim, [f["rival rate"] for f in found], "falling", basis="published").as_main(
        _COMPETITION
    )
    claim = "Share of trials that the attended pool wins at 30 Hz"
    yield within(claim, found[-1]["attended wins"], low=0.85, basis="own").as_main(_COMPETITION)
    claim = "Its rate (Hz) with a bias of 15 Hz and no stimuli"
    yield within(claim, means(0, 15, trials // 2)["attended rate"], high=10, basis="own")


def _checks(quick: bool) -> Iterator[Check]:
    yield from _pool_checks(500 if quick else 4000)
    yield _handed_down(quick)
    yield from _gain_checks(50 if quick else 500)
    if not quick:
        yield _other_cells_check(200)
    yield from _spiking_checks(24 if quick else 100)


def _draw(figure: Canvas) -> None:
    left, middle, right = figure.subplots(1, 3)
    trial = nm.simulate(biased_competition(), trials=1).trial()
    plots.rates(trial, ["A", "B"], ax=left).set_title("Spiking: equal stimuli, A attended")
    left.axvspan(ONSET, trial.duration, color="0.92", zorder=0)
    biases = np.linspace(-0.012, 0.012, 9)
    rates = _contest(biases, 200)
    plots.means(1000 * biases, (rates[..., 0] > rates[..., 1]).T.astype(float), ax=middle)
    middle.set(title="Rate: 200 trials a point", xlabel="bias (0.001/ms)", ylabel="share won")
    for label, curve in _tuning(100).items():
        right.plot(_ANGLES, curve, label=label)
    right.set(title="Gain", xlabel="angle from vertical (°)", ylabel="rate (Hz)", ylim=(-5, 185))
    right.legend(frameon=False, fontsize="small", loc="upper left")


ENTRY = Entry(
    summary="A top-down bias picks the winner among competing stimuli, and scales a tuning curve",
    source="Rolls 2016; Deco and Rolls 2006",
    notes="""
        The spiking form is the module of Deco and Rolls. Each pool gets 40 Hz of extra input from
        200 ms on, and the attended one 30 Hz more throughout. The protocol is ours. A bias that
        strong can also ignite a pool that has no stimulus.

        The rate form is `CompetingPools`, which takes any number of pools and coupled modules. In
        `attentional_gain` a sensory pool and a biased pool excite each other. The source does not give
        the time constants, tuning or bias, and its claim holds only for some. Our refractory time
        is 5 ms, and the input from a bar is 0.09 plus a Gaussian of height 0.03 and SD 30°. The gain
        comes from activating the second pool, so it saturates, and the tuning curves have flat tops. With
        a refractory time of 1 ms, the two pools are either fully on or off.
    """,
    example="""
        import neuromorph as nm
        from neuromorph.networks.dynamics import attentional_gain, biased_competition
        from neuromorph.theory import CompetingPools

        task = biased_competition(stimuli=[40, 40], bias=40)
        assert task.measure(nm.simulate(task))["attended wins"].all()

        times, rates = CompetingPools().run([0.13, 0.15, 0.13], trials=10)  # (time, trial, pool), in Hz
        assert rates[-100:].mean(axis=(0, 1)).argmax() == 1
        assert attentional_gain(0.12, bias=0.03) > attentional_gain(0.12, bias=0)
    """,
    checks=_checks,
    draw=_draw,
    task=biased_competition,
    controls={
        "no shared inhibition": _without_inhibition,
        "uncoupled modules": partial(_handed_down, coupling=0),
        "a linear rate curve": _with_linear_pools,
    },
    misprints=(
        "Rolls 2016, B.95 and B.96, omit the coupling that the text sets to 1; the bias needs it.",
        "B.94 has F(I) for the other module's rate F(A).",
        "The rate curve is undefined up to an activity of 1/tau; we set it to 0 there.",
    ),
)
