"""The fits recover known curves with honest intervals, and BOLD follows its closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import neuromorph as nm
from neuromorph.analysis import (
    bold_signal,
    fit_reaction_times,
    fit_weibull,
    haemodynamic_response,
    plots,
    synaptic_activity,
)

LEVELS = [3.2, 6.4, 12.8, 25.6, 51.2]


def choices(rng, n):
    c = np.repeat(LEVELS, n)
    return c, rng.random(c.size) < 1 - np.exp(-((c / 9) ** 1.5)) / 2


def timings(rng, n):
    c = np.repeat(LEVELS, n)
    return c, (1200 - 140 * np.log2(c)) * rng.gamma(8, 1 / 8, c.size)


def test_two_strengths_give_the_weibull_curve_through_both():
    fit = fit_weibull(np.repeat([2, 8], 100), np.r_[np.arange(100) < 60, np.arange(100) < 90])
    assert_allclose(fit([2, -8]), [0.6, 0.9], atol=1e-4)
    assert fit.shape.value == pytest.approx(np.log(np.log(0.2) / np.log(0.8)) / np.log(4), 1e-3)


@pytest.mark.parametrize(
    ("fit", "data", "truth", "runs"),
    [
        (fit_reaction_times, timings, {"intercept": 1200, "slope": -140}, 1000),
        pytest.param(
            fit_weibull, choices, {"threshold": 9, "shape": 1.5}, 300, marks=pytest.mark.slow
        ),
    ],
)
@pytest.mark.parametrize(("n", "confidence"), [(40, 0.95), (200, 0.8)])
def test_intervals_cover_the_truth_as_often_as_they_say(fit, data, truth, runs, n, confidence):
    rng = np.random.default_rng(0)
    fits = [fit(*data(rng, n), confidence) for _ in range(runs)]
    low, high = stats.binom.interval(0.999, runs, confidence)
    for name, value in truth.items():
        assert (
            low <= sum(getattr(f, name).low < value < getattr(f, name).high for f in fits) <= high
        )


@given(st.floats(1e-3, 1e3), st.integers(0, 1000))
def test_fits_ignore_units_signs_zeros_and_missing_outcomes(scale, seed):
    rng = np.random.default_rng(seed)
    c, times = timings(rng, 5)
    other = fit_reaction_times([*(-scale * c), 0, 1], [*times, 5, None])
    assert other.trials == len(c)
    assert_allclose(other.slope, fit_reaction_times(c, times).slope)
    assert other.slope.value == pytest.approx(stats.linregress(np.log2(c), times).slope)


def test_the_threshold_has_the_unit_of_the_strength():
    c, correct = choices(np.random.default_rng(0), 100)
    a, b = fit_weibull(c, correct), fit_weibull(c / 100, correct)
    assert_allclose(a.threshold, np.multiply(b.threshold, 100), rtol=1e-3)


def test_what_the_data_leave_open_is_infinite():
    assert fit_weibull([1] * 20 + [2] * 20, [0, 1] * 10 + [1] * 20).shape.high == np.inf
    assert fit_weibull([1] * 20 + [2] * 20, [0, 1] * 20).threshold.high == np.inf


def test_plots_show_the_means_and_the_fit():
    rng, (left, right) = np.random.default_rng(0), Figure().subplots(1, 2)
    for plot, fit, (c, y), ax in [
        (plots.psychometric, fit_weibull, choices(rng, 30), left),
        (plots.reaction_times, fit_reaction_times, timings(rng, 30), right),
    ]:
        found = fit(c, y)
        assert plot(c, y, found, ax=ax) is ax
        assert_allclose(ax.lines[0].get_xydata().T, [LEVELS, y.reshape(5, -1).mean(axis=1)])
        assert_allclose(ax.lines[-1].get_ydata(), found(ax.lines[-1].get_xdata()))
    wilson = stats.binomtest(30, 30).proportion_ci(method="wilson")
    assert_allclose(left.collections[0].get_segments()[-1][:, 1], wilson, atol=1e-4)


@given(st.sampled_from([0.5, 3, 10, 100]))
def test_steady_activity_gives_the_integral_of_the_response(every):
    times, signal = bold_signal(np.ones(round(30_000 / every)), every)
    t = times[times <= 25_000] / 900
    a, b = (
        0.9 * special.gamma(n + 1) * special.gammainc(n + 1, t) * (np.e / n) ** n for n in (6, 12)
    )
    assert_allclose(signal[: len(t)], a - 0.2 * b, atol=every / 1000)
    assert not haemodynamic_response([-1, 0, 25_001]).any()


def recorded(intervals):
    net, synapses = nm.Network(dt=1), [nm.Current(tau=5), nm.Current(tau=10)]
    kick, cells = net.source("kick", 1, nm.SpikeTimes([0], [0])), net.population("c", 3, nm.LIF())
    for synapse, weight, every in zip(synapses, [2, -1], intervals, strict=True):
        net.project(kick, cells, synapse, weight)
        net.record(cells, "i_syn", synapse, every)
    return nm.simulate(net, 300).trial(), cells, synapses


def test_inhibition_adds_to_synaptic_activity():
    assert synaptic_activity(*recorded([1, 1])).sum() == pytest.approx(3 * (2 * 5 + 1 * 10))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_weibull([1, 2], [1]), "one entry for each trial"),
        (lambda: fit_weibull([0, 2, -2], [1, 0, 1]), "is 1, but must be at least 2"),
        (lambda: fit_weibull([1, 2], [1, 0.7]), "0.7, but must be 0, 1 or NaN"),
        (lambda: fit_weibull([1, 2], [1, 1]), "Add weaker evidence"),
        (lambda: fit_weibull([1, 2], [0, 1], 95), "confidence is 95"),
        (lambda: fit_reaction_times([1, 2], ["a", "b"]), "array of numbers in ms"),
        (lambda: fit_reaction_times([1, 2], [1, np.inf]), "finite or NaN"),
        (lambda: fit_reaction_times([1, 1, 2], [3, 4, 5]), "one trial at strength 2"),
        (lambda: bold_signal(np.ones((4, 2)), 1), r"shape \(4, 2\)"),
        (lambda: bold_signal([1], 500), "at most 100 ms"),
        (lambda: synaptic_activity(*recorded([1, 2])), "same `every`"),
        (lambda: synaptic_activity(*recorded([1, 1])[:2], nm.NMDA()), "Give a list"),
        (lambda: synaptic_activity(*recorded([1, 1])[:2], [nm.NMDA()]), "not recorded"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(nm.ModelError, match=message):
        call()
