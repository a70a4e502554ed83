"""The generator, and the promise that a trial depends on its seed, number and names alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import neuromorph as nm
from neuromorph.compile.noise import philox
from neuromorph.compile.program import Program
from neuromorph.conformance.agreement import assert_same_trial
from neuromorph.conformance.generate import random_network
from neuromorph.support.seeds import stream_key

ALPHA = 1e-4  # About 25 statistical tests follow, so a sound generator fails one in 400 such sets.


def counts(mean, cells=500, steps=range(2000), seed=0, trial=0, name="noise"):
    net = nm.Network(dt=1)
    net.population("cells", 1, nm.LIF())
    net.source(name, cells, nm.Poisson(mean if isinstance(mean, nm.Schedule) else mean * 1000))
    return Program.compile(net).stimulation(0).inputs(steps, seed, trial).counts.astype(int)


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # The known answers published with Random123.
        ([0] * 4, 0, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([2**32 - 1] * 4, 2**64 - 1, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            0x299F31D0_A4093822,
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_its_published_answers(counter, key, expected):
    assert list(philox(*counter, np.uint64(key))) == expected


@given(st.floats(1e-3, 500), st.integers(0, 2**31 - 9), st.integers(0, 2**32 - 1))
def test_a_count_is_the_poisson_quantile_of_its_own_word(mean, start, trial):
    means = mean * np.array([1, 0.5, 0.01])
    key, steps = np.uint64(stream_key(3, "poisson", "noise")), range(start, start + 7)

    def number(cell, t):
        upper = philox(cell // 2, t // 4, trial, 0, key)[t % 4] >> 16 * (cell % 2) & 0xFFFF
        return upper << 16 | philox(cell, t // 4, trial, 1, key)[t % 4] & 0xFFFF

    words = [[number(cell, t) for cell in range(3)] for t in steps]
    expected = stats.poisson.ppf((np.array(words) + 0.5) / 2**32, means)
    assert_array_equal(counts(means, 3, steps, seed=3, trial=trial), expected)


@pytest.mark.parametrize("mean", [0.001, 0.24, 2, 30, 500])
def test_counts_follow_the_poisson_distribution(mean):
    drawn = counts(mean).ravel()
    low, high = stats.poisson.ppf([1e-4, 1 - 1e-4], mean).astype(int)
    expected = np.diff([0, *stats.poisson.cdf(np.arange(low, high), mean), 1]) * drawn.size
    observed = np.bincount(np.clip(drawn, low, high) - low, minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > ALPHA


@pytest.mark.parametrize(
    "other",
    [
        *({"steps": range(lag, 2000 + lag)} for lag in (1, 2, 3, 4, 256)),
        *({"shift": shift} for shift in (1, 2, 4, 64)),
        {"trial": 1},
        {"trial": 2**16},
        {"seed": 1},
        {"name": "noise2"},
    ],
    ids=str,
)
def test_counts_are_independent_across_steps_cells_trials_seeds_and_names(other):
    other = dict(other)
    shift = other.pop("shift", 0)
    pairs = [np.minimum(x, 3).ravel() for x in (counts(1), np.roll(counts(1, **other), shift, 1))]
    assert stats.chi2_contingency(stats.contingency.crosstab(*pairs).count).pvalue > ALPHA


@pytest.mark.parametrize("axis", [0, 1])
def test_sums_over_cells_and_over_steps_have_poisson_variance(axis):
    totals = counts(0.24, cells=2000).sum(axis)
    tail = stats.chi2.sf(((totals - 480) ** 2 / 480).sum(), len(totals))
    assert ALPHA < tail < 1 - ALPHA


def test_rates_below_the_resolution_of_sixteen_bits_are_right():
    total = sum(
        counts(4e-6, cells=5001, steps=range(4000), trial=trial).sum() for trial in range(5)
    )
    assert ALPHA < stats.poisson.cdf(total, 4e-6 * 5001 * 20_000) < 1 - ALPHA


def test_a_schedule_switches_the_rate_on_its_step():
    drawn = counts(nm.Schedule([3, 5], [[50_000, 0], [0, 50_000]]), 2, range(8))
    assert_array_equal(drawn > 0, [[0, 0]] * 3 + [[1, 0]] * 2 + [[0, 1]] * 3)


@given(st.integers(0, 1000), st.lists(st.integers(1, 60), min_size=2, max_size=5))
def test_a_trial_is_the_same_alone_in_a_batch_and_in_pieces(seed, pieces):
    net, pieces = random_network(seed), [*pieces, 200]
    batch = nm.simulate(net, sum(pieces) * net.dt, trials=3, seed=seed)
    alone = nm.simulate(net, sum(pieces) * net.dt, trials=[2], seed=seed)
    with nm.Simulator(net, seed=seed) as simulator:
        simulator.reset(2)
        cut_up = [simulator.run(steps * net.dt) for steps in pieces][-1]
    assert_same_trial(net, alone.trial(2), batch.trial(2))
    assert_same_trial(net, cut_up, batch.trial(2))
    one, other = batch.trial(1), batch.trial(2)
    with pytest.raises(AssertionError):
        assert_same_trial(net, one, other)
    # The pacemaker gets no noise. Where it alone fires, only the recordings differ.
    if any(one.spike_counts(name).any() for name in net.populations if name != "pacemaker"):
        assert not np.array_equal(one.events(), other.events())


@pytest.mark.parametrize("backend", ["native", "lava"])
def test_adding_an_unrelated_population_changes_no_other(backend):
    def circuit(net, name):
        noise = net.source(f"{name} noise", 30, nm.Poisson(3000))
        cells = net.population(name, 30, nm.LIF())
        net.project(noise, cells, nm.Current(5), 5, nm.FixedInDegree(4))
        net.project(cells, cells, nm.Current(5), -20, nm.Random(0.3))

    spikes = []
    for names in (["kept"], ["before", "kept", "after"]):
        net = nm.Network(dt=1, seed=4)
        for name in names:
            circuit(net, name)
        result = nm.simulate(net, 200, backend=backend)
        spikes.append(result.spikes("kept"))
    assert len(spikes[0][0]) > 30
    assert_array_equal(*spikes)
    assert not np.array_equal(result.spikes("before"), spikes[0])


def currents(current, cells=300, steps=range(2000), dt=0.25, trial=0):
    net = nm.Network(dt)
    net.population("cells", cells, nm.LIF(current=current))
    return Program.compile(net).stimulation(0).inputs(steps, 0, trial).currents


def test_white_noise_is_gaussian_and_white():
    z = (currents(nm.WhiteNoise(mean=7, sigma=3)) - 7) * np.sqrt(0.25) / 3
    assert stats.kstest(z.ravel(), "norm").pvalue > ALPHA
    for a, b in (
        (z[1:], z[:-1]),
        (z[:, 1:], z[:, :-1]),
        (z, currents(nm.WhiteNoise(0, 1), trial=1)),
    ):
        assert stats.pearsonr(a.ravel(), b.ravel()).pvalue > ALPHA


@pytest.mark.parametrize("dt", [0.1, 0.4])
def test_white_noise_gives_the_voltage_its_predicted_spread_at_any_dt(dt):
    net = nm.Network(dt)
    cells = net.population("cells", 4000, nm.LIF(current=nm.WhiteNoise(0, sigma=100)))
    net.record(cells, every=100)
    spread = nm.simulate(net, 500).trace(cells)[1:].std()
    assert spread == pytest.approx(100 * np.sqrt(20 / 2) / 200, rel=0.025)


@pytest.mark.parametrize("shared", [True, False])
def test_a_redrawn_value_holds_for_its_period_and_follows_its_schedules(shared):
    signal = nm.Redrawn(nm.Schedule([100], [40]), nm.Schedule([100], [4]), every=2, shared=shared)
    drawn = currents(signal, cells=3, steps=range(8400))
    assert not drawn[:400].any()
    periods = drawn[400:].reshape(-1, 8, 3)
    assert not np.ptp(periods, axis=1).any()
    assert np.ptp(periods, axis=2).any() != shared
    assert stats.kstest(periods[:, 0, 0], stats.norm(40, 4).cdf).pvalue > ALPHA
    assert_array_equal(currents(signal, cells=3, steps=range(403, 500)), drawn[403:500])


def test_results_do_not_depend_on_the_number_of_threads():
    net = random_network(1)
    one, three = (nm.simulate(net, 100, trials=7, threads=n) for n in (1, 3))
    for a, b in zip(one, three, strict=True):
        assert_same_trial(net, a, b)
